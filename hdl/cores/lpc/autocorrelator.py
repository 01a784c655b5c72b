"""A block's autocorrelation, scaled so that lag 0 lies from a half to one."""

from itertools import pairwise

from amaranth import Array, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.lpc.spec import LpcSpec
from ecgrtl.hdl.blocks.counter import count_modulo
from ecgrtl.hdl.blocks.overflow import assign_exact, assume_fits, may_wrap
from ecgrtl.hdl.blocks.streams import fires, shape_of, words


class Autocorrelator(wiring.Component):
    """Computes the autocorrelation of each block. Its sums rotate through one multiply-accumulate unit.

    Parameters:
        spec: The settings of the core.

    Members:
        i: In stream of samples.
        o: Out stream of lags 0 to `spec.order` after each block, in `spec.work_format`.

    Timing:
        A sample takes one cycle to store and one for each lag. After a block's last sample, each lag is scaled by a
        shift a cycle, for at most its width, and takes one more to leave.
    """

    def __init__(self, spec: LpcSpec) -> None:
        self._spec = spec
        self.cycles_per_sample = spec.order + 2
        self.latency = self.cycles_per_sample + (spec.order + 1) * (spec.lag_format.bits + 1)
        super().__init__({"i": In(words(spec.input_format)), "o": Out(words(spec.work_format))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        spec, bits = self._spec, self._spec.lag_format.bits
        line = [Signal(shape_of(spec.input_format), name=f"delayed{age}") for age in range(spec.order + 1)]
        sums = [Signal(shape_of(spec.lag_format), name=f"sum{n}") for n in range(spec.order + 1)]
        turning = Signal()
        lag = count_modulo(m, spec.order + 1, turning, "lag")
        position = count_modulo(m, spec.block_length, fires(self.i), "position")
        shifted = Signal(range(bits))
        scale = Signal(range(bits))
        m.d.comb += self.o.payload.eq(sums[0].shift_right(bits - 1 - spec.work_frac))

        def turn(tail: Value) -> None:
            m.d.comb += turning.eq(1)
            m.d.sync += [head.eq(behind) for head, behind in pairwise(sums)]
            assign_exact(m, sums[-1], tail)

        may_wrap("scaling shifts out copies of the sign", sums[0])
        assume_fits("no lag is shifted further than lag 0 was", shifted)
        with m.FSM():
            with m.State("take"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(self.i.valid):
                    m.d.sync += [older.eq(newer) for older, newer in zip(line, [self.i.payload, *line], strict=False)]
                    m.next = "multiply"
            with m.State("multiply"):
                turn(sums[0] + line[0] * Array(line)[lag])
                with m.If((lag == spec.order) & (position == 0)):
                    m.next = "scale"
                with m.Elif(lag == spec.order):
                    m.next = "take"
            with m.State("scale"):
                m.d.sync += [delayed.eq(0) for delayed in line]
                with m.If(((lag == 0) & (sums[0][-2] | (shifted == bits - 1))) | ((lag != 0) & (shifted == scale))):
                    m.d.sync += [scale.eq(shifted), shifted.eq(0)]
                    m.next = "give"
                with m.Else():
                    m.d.sync += [sums[0].eq(sums[0] << 1), shifted.eq(shifted + 1)]
            with m.State("give"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    turn(0)
                    m.next = "scale"
                    with m.If(lag == spec.order):
                        m.next = "take"
        return m
