"""The map of RR interval against QRS width."""

from amaranth import Module, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.fixed.formats import Range
from ecgrtl.golden.qrs.events import EVENT_FORMATS
from ecgrtl.golden.rhythm.spec import MEMORY, Borders, RhythmSpec
from ecgrtl.hdl.blocks.moving import moving_sum
from ecgrtl.hdl.blocks.multiples import Multiples, split_shift
from ecgrtl.hdl.cores.qrs.streams import at_most


class BeatMap(wiring.Component):
    """Says on which side of each border a beat falls.

    Parameters:
        spec: The settings of the core.

    Members:
        rr, width: In. The beat's RR interval and QRS width.
        learn: In. Moves the map's centre towards that beat.
        r_on_t, pvc, early: Out. The interval is no longer than that border.
        late, dropped: Out. It is longer than that border.
        wide: Out. The complex is wider than its border.

    Timing:
        The outputs follow the inputs in the same cycle. `learn` takes effect in the next.
    """

    def __init__(self, spec: RhythmSpec) -> None:
        self._spec = spec
        beat = {name: In(EVENT_FORMATS[name].bits) for name in ("rr", "width")}
        super().__init__({**beat, "learn": In(1), **{side: Out(1) for side in Borders._fields}})

    def _borders(self, m: Module, name: str, value: Value, largest: int, codes: tuple[float, ...]) -> list[Value]:
        """The mean of `value` over the normal beats, times each of `codes`.

        A whole number exceeds a border exactly when it exceeds the border's whole part, so only that is given.
        """
        total = Signal(range(MEMORY * largest + 1), name=f"{name}_sum")
        moving_sum(m, total, value, MEMORY, self.learn)
        reach = Range(0, (1 << len(total)) - 1)
        operand = Signal(signed(reach.bits), name=f"{name}_centre")
        m.d.comb += operand.eq(total)
        multiples = Multiples(m, operand, reach)
        frac = (MEMORY << self._spec.border_frac).bit_length() - 1
        terms = map(split_shift, map(int, codes))
        return [multiples[odd].shift_left(shift).as_unsigned()[frac:-1] for odd, shift in terms]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        codes, longest = self._spec.border_codes, self._spec.limits.asystole
        r_on_t, pvc, early, late, dropped = self._borders(m, "rr", at_most(self.rr, longest), longest, codes[:-1])
        (wide,) = self._borders(m, "width", self.width, EVENT_FORMATS["width"].high, codes[-1:])
        m.d.comb += [
            self.r_on_t.eq(~(self.rr > r_on_t)),
            self.pvc.eq(~(self.rr > pvc)),
            self.early.eq(~(self.rr > early)),
            self.late.eq(self.rr > late),
            self.dropped.eq(self.rr > dropped),
            self.wide.eq(self.width > wide),
        ]
        return m
