"""The `beatcodec` scheme, whose frames are the bytes that the `beatcodec` core gives. Each holds up to twelve leads."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from ecgrtl.golden.beatcodec.constants import MAX_LEADS
from ecgrtl.golden.beatcodec.decoder import BodyDecoder
from ecgrtl.golden.beatcodec.fixed_model import FixedBeatEncoder
from ecgrtl.golden.beatcodec.spec import BeatcodecSpec
from ecgrtl.golden.codec.spec import FINEST_STEP
from ecgrtl.golden.ecgz.leads import Bound, Leads, Stretch, columns
from ecgrtl.golden.ecgz.rate_control import find_joint_steps
from ecgrtl.golden.ecgz.scheme import Coded, Decoder, Encoding, Scheme
from ecgrtl.golden.records.record import Record
from ecgrtl.golden.support.errors import InputError

_TARGETS = ("target_prdn", "target_rms")


class BeatcodecScheme(Scheme[BeatcodecSpec]):
    name = "beatcodec"
    spec_type = BeatcodecSpec
    not_stored = ("step", "channel", "leads", "coef_bits", *_TARGETS)

    @classmethod
    def settings_for(cls, record: Record, settings: Mapping[str, object]) -> Mapping[str, object]:
        """A rate outside the core's range only makes the templates too long or too short."""
        rates = BeatcodecSpec.setting("fs")
        steered = any(BeatcodecSpec.setting(name).check(name, settings.get(name, 0)) for name in _TARGETS)
        return {"fs": min(max(record.fs, rates.low), rates.high), **({} if steered else {"step": 0}), **settings}

    def stored_settings(self) -> Mapping[str, object]:
        """The settings that differ from the format's defaults. Leaving out the rest shortens the header."""
        return {name: value for name, value in super().stored_settings().items() if name in self.spec.changes()}

    @property
    def frame_length(self) -> int:
        return self.spec.frame_length

    @property
    def key_frames(self) -> int:
        return self.spec.key_frames

    def groups(self, leads: int) -> list[range]:
        return [range(first, min(first + MAX_LEADS, leads)) for first in range(0, leads, MAX_LEADS)]

    def encode(self, leads: Leads, rows: Iterable[Sequence[Stretch]], bound: Bound | None) -> Encoding:
        spec, count = self.spec, len(leads.record.leads)
        if bound and spec.steered:
            raise InputError("a bound is kept by a search for the step, and a target by steering it; give only one")

        def attempt(steps: tuple[int, ...]) -> tuple[list[float], list[float]]:
            errors, sizes = [0.0] * count, [0.0] * count
            to_encode, originals = columns(([row, row] for row in leads.frames(spec.frame_length)), 2)
            for row, stretches in zip(self._rows(to_encode, steps), originals, strict=True):
                for group, (body, decoded, shares) in zip(self.groups(count), row, strict=True):
                    for lead, samples, share in zip(group, decoded.T, shares, strict=True):
                        errors[lead] += stretches[lead].error_energy(samples)
                        sizes[lead] += share * len(body)
            return errors, sizes

        steps = find_joint_steps(leads, bound, spec.step_format.high, attempt) if bound else [spec.step_code] * count
        return Encoding([None if spec.steered else step / FINEST_STEP for step in steps], self._rows(rows, steps), [])

    def decoder(self, leads: int = 1, strict: bool = False) -> Decoder:
        return BodyDecoder(self.spec.replace(leads=leads)).decode

    def _rows(self, rows: Iterable[Sequence[Stretch]], steps: Sequence[int]) -> Iterator[Sequence[Coded]]:
        groups = self.groups(len(steps))
        parted = columns(([row[group.start : group.stop] for group in groups] for row in rows), len(groups))
        streams = (
            self._frames(part, steps[group.start : group.stop]) for part, group in zip(parted, groups, strict=True)
        )
        return zip(*streams, strict=True)

    def _frames(self, rows: Iterable[Sequence[Stretch]], steps: Sequence[int]) -> Iterator[Coded]:
        encoder = FixedBeatEncoder(self.spec.replace(leads=len(steps)))
        encoder.load_codes(steps)
        pieces = (np.column_stack([stretch.samples for stretch in row]) for row in rows)
        for body, decoded, lead_bytes in encoder.all_frames(pieces):
            yield Coded(body, decoded, ((lead_bytes + 1) / (lead_bytes + 1).sum()).tolist())


SCHEME = BeatcodecScheme
