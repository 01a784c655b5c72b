"""Finding the peaks of the level."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.qrs.spec import QrsSpec
from ecgrtl.hdl.blocks.overflow import assert_at_most, may_wrap
from ecgrtl.hdl.blocks.streams import fires, pipeline, words
from ecgrtl.hdl.cores.qrs.streams import peaks


class PeakFinder(wiring.Component):
    """Finds each level that nothing exceeds for a refractory period.

    Parameters:
        spec: The settings of the core.

    Members:
        i: In stream of levels.
        o: Out stream of peaks: `level`, `lowest`, `eligible`, `distinct`, and as `position` the start of the window,
            in band-passed samples, that holds the complex beneath the peak.

    Timing:
        It takes a level in every cycle. A peak leaves one cycle after the level that ends its refractory period.
    """

    latency = 1

    def __init__(self, spec: QrsSpec) -> None:
        self._lengths, self._margins = spec.lengths, spec.margin_codes
        super().__init__({"i": In(words(spec.level_format)), "o": Out(peaks(spec, "position"))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        refractory, level, peak = self._lengths.refractory, self.i.payload, self.o.payload
        highest = Signal.like(level)
        lowest = Signal.like(level)
        rose = Signal()
        age = Signal(range(refractory + 1), init=refractory)
        previous = Signal.like(level)  # The level of the last peak.
        # Late after a peak that ties with the last one, the level may be that of a fast rhythm's next beat.
        tie, change = self._margins.tie, highest - previous
        may_be_next = Signal()
        stands_out = highest - lowest > self._margins.steady_contrast
        m.d.comb += may_be_next.eq((age >= self._lengths.late) & (change >= -tie) & (change <= tie) & stands_out)
        rise = level - highest
        higher = rise > Mux(may_be_next, tie, 0)
        pipeline(m, self.i, self.o, keep=~higher & (age == refractory - 1))

        # A peak is always confirmed at the same age, so its window starts a fixed time ago.
        before_first = (-self._lengths.lookback - 1) % (1 << len(peak.position))
        window_start = Signal(len(peak.position), init=before_first)
        may_wrap("positions count round", window_start)
        assert_at_most(m, age, refractory)
        with m.If(fires(self.i)):
            m.d.sync += window_start.eq(window_start + 1)
            with m.If(age == refractory):
                m.d.sync += [age.eq(0), highest.eq(level), lowest.eq(level), rose.eq(rise > -tie), previous.eq(highest)]
            with m.Elif(higher):
                m.d.sync += [age.eq(0), highest.eq(level), rose.eq(1)]
            with m.Else():
                m.d.sync += age.eq(age + 1)
                with m.If(level < lowest):
                    m.d.sync += lowest.eq(level)

        eligible = rose & (highest > self._margins.floor)
        m.d.comb += [
            peak.position.eq(window_start),
            peak.level.eq(highest),
            peak.lowest.eq(lowest),
            peak.eligible.eq(eligible),
            peak.distinct.eq(eligible & (highest - lowest > self._margins.contrast)),
        ]
        return m
