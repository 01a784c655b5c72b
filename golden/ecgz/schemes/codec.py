"""The `codec` scheme, whose frames are the bytes that the `codec` core gives."""

from collections.abc import Iterable, Sequence
from typing import ClassVar

from ecgrtl.golden.arrays import Ints
from ecgrtl.golden.codec.fixed_model import BodyCoder
from ecgrtl.golden.codec.spec import FINEST_STEP, CodecSpec
from ecgrtl.golden.ecgz.leads import Leads, Stretch
from ecgrtl.golden.ecgz.rate_control import find_steps
from ecgrtl.golden.ecgz.scheme import Bound, Coded, Encoding, Scheme


class CodecScheme(Scheme[CodecSpec]):
    name = "codec"
    spec_type = CodecSpec
    defaults: ClassVar = {"step": 0}
    not_stored = ("step", "channel")

    @property
    def frame_length(self) -> int:
        return self.spec.frame_length

    def encode(self, leads: Leads, rows: Iterable[Sequence[Stretch]], bound: Bound | None) -> Encoding:
        coder = BodyCoder(self.spec)
        steps = find_steps(leads, self.spec, *bound) if bound else [self.spec.step_code] * len(leads.record.leads)

        def coded(stretch: Stretch, step: int) -> Coded:
            body = coder.encode(stretch.samples, step)
            return Coded(body, coder.decode(body, len(stretch.samples)))

        frames = (list(map(coded, row, steps)) for row in rows)
        return Encoding([step / FINEST_STEP for step in steps], frames, [coder.transform])

    def decode(self, body: bytes, count: int) -> Ints:
        return BodyCoder(self.spec).decode(body, count)


SCHEME = CodecScheme
