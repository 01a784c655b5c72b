"""The `codec` scheme, whose frames are the bytes that the `codec` core gives."""

from collections.abc import Iterable, Mapping, Sequence

from ecgrtl.golden.codec.fixed_model import BodyCoder
from ecgrtl.golden.codec.spec import FINEST_STEP, CodecSpec
from ecgrtl.golden.ecgz.leads import Bound, Leads, Stretch
from ecgrtl.golden.ecgz.rate_control import find_steps
from ecgrtl.golden.ecgz.scheme import Coded, Decoder, Encoding, Scheme
from ecgrtl.golden.records.record import Record


class CodecScheme(Scheme[CodecSpec]):
    name = "codec"
    spec_type = CodecSpec
    not_stored = ("step", "channel")

    @classmethod
    def settings_for(cls, record: Record, settings: Mapping[str, object]) -> Mapping[str, object]:
        return {"step": 0, **settings}

    @property
    def frame_length(self) -> int:
        return self.spec.frame_length

    def encode(self, leads: Leads, rows: Iterable[Sequence[Stretch]], bound: Bound | None) -> Encoding:
        coder = BodyCoder(self.spec)
        steps = find_steps(leads, self.spec, bound) if bound else [self.spec.step_code] * len(leads.record.leads)

        def coded(stretch: Stretch, step: int) -> Coded:
            body = coder.encode(stretch.samples, step)
            return Coded(body, coder.decode(body, len(stretch.samples)))

        frames = (list(map(coded, row, steps)) for row in rows)
        return Encoding([step / FINEST_STEP for step in steps], frames, [coder.transform])

    def decoder(self, leads: int = 1, strict: bool = False) -> Decoder:
        coder = BodyCoder(self.spec)
        return lambda body, count, follows: coder.decode(body, count) if not strict or coder.fits(body, count) else None


SCHEME = CodecScheme
