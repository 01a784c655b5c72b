"""Deciding which peaks are beats."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.qrs.events import EVENT_FORMATS
from ecgrtl.golden.qrs.spec import NOISE_SHIFT, RECOVERY_SHIFT, RR_SHIFT, SIGNAL_SHIFT, QrsSpec
from ecgrtl.hdl.blocks.overflow import assume_fits
from ecgrtl.hdl.cores.qrs.streams import at_most, fields, peaks


def _towards(average: Signal, value: Value, shift: int) -> Value:
    return average + (value - average).shift_right(shift)


class Decider(wiring.Component):
    """Adaptive thresholds, the refractory period, T-wave rejection and search-back. Peaks in, events out.

    The output register doubles as the store for the best peak so far, which search-back may yet accept.

    Parameters:
        spec: The settings of the core.

    Members:
        i: In stream of peaks, each with its R position and QRS width.
        o: Out stream of events: `position`, `rr`, `width` and `beat`.

    Timing:
        A peak takes one cycle to measure its gap and one to judge it. If it first brings out the one that was held,
        that takes a cycle to leave, and the peak is measured and judged again.
    """

    latency = 2
    search_back_cycles = 3  #: Added when a peak first brings out the one that was held.

    def __init__(self, spec: QrsSpec) -> None:
        self._lengths, self._margins = spec.lengths, spec.margin_codes
        super().__init__({"i": In(peaks(spec, "position", "width")), "o": Out(fields(EVENT_FORMATS))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lengths, margins, peak, event = self._lengths, self._margins, self.i.payload, self.o.payload
        started, held = (Signal(name=name) for name in ("started", "held"))
        levels = "signal", "noise", "last_level", "held_level"
        signal, noise, last_level, held_level = (Signal.like(peak.level, name=name) for name in levels)
        last_position = Signal.like(peak.position)
        gap = Signal.like(event.rr)
        rr_sum = Signal(range((lengths.silence + 1) << RR_SHIFT), init=lengths.opening << RR_SHIFT)

        silent, overdue, possible, certain = (Signal(name=n) for n in ("silent", "overdue", "possible", "certain"))
        threshold = Signal(len(signal) + 1)
        longest_wait = rr_sum[RR_SHIFT - 1 :] - rr_sum[RR_SHIFT + 2 :]  # Twice the usual interval, less a quarter.
        midway = (signal + noise).shift_right(1)
        furthest = signal - margins.threshold
        early = gap < rr_sum[RR_SHIFT + 1 :]
        m.d.comb += [
            silent.eq(gap > lengths.silence),
            overdue.eq(Mux(started, silent | (gap > longest_wait), gap > lengths.opening)),
            threshold.eq(Mux(furthest > midway, furthest, midway) + Mux(early, margins.early, 0)),
        ]

        t_wave = (gap < lengths.t_wave) & (last_level - peak.level > margins.t_wave)
        in_time = peak.eligible & (gap >= lengths.refractory) & ~t_wave
        excess = peak.level - threshold
        m.d.comb += [
            possible.eq(Mux(started, in_time & (excess > -margins.search_back), peak.distinct)),
            certain.eq(started & possible & (overdue | (excess > 0))),
        ]

        assume_fits("the first beat is a distinct peak, whose level is above the contrast", noise)
        with m.FSM():
            with m.State("MEASURE"):
                with m.If(self.i.valid):
                    m.d.sync += gap.eq(at_most((peak.position - last_position)[:-1], EVENT_FORMATS["rr"].high))
                    m.next = "JUDGE"

            with m.State("JUDGE"):
                m.next = "MEASURE"
                with m.If(held & overdue):
                    m.next = "EMIT"  # Search-back. The peak stays on offer, and is then judged from the new beat.
                with m.Else():
                    m.d.comb += self.i.ready.eq(1)
                    with m.If(certain | (possible & (~held | (peak.level > held_level)))):
                        m.d.sync += [event.position.eq(peak.position), event.rr.eq(Mux(started, gap, 0))]
                        m.d.sync += [event.width.eq(peak.width), event.beat.eq(1)]
                        m.d.sync += [held.eq(1), held_level.eq(peak.level)]
                    with m.Elif(overdue):
                        m.d.sync += [event.position.eq(peak.position), event.rr.eq(gap)]
                        m.d.sync += [event.width.eq(0), event.beat.eq(0)]
                    with m.If(certain | (overdue & ~possible)):
                        m.next = "EMIT"
                    with m.If(~certain & peak.eligible):
                        m.d.sync += noise.eq(_towards(noise, peak.level, NOISE_SHIFT))
                    with m.If(~certain & peak.distinct & silent):
                        m.d.sync += signal.eq(_towards(signal, peak.level, RECOVERY_SHIFT))

            with m.State("EMIT"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.next = "MEASURE"
                with m.If(self.o.ready & event.beat):
                    m.d.sync += [started.eq(1), held.eq(0), last_position.eq(event.position), last_level.eq(held_level)]
                    with m.If(started):
                        m.d.sync += rr_sum.eq(rr_sum + at_most(event.rr, lengths.silence) - rr_sum[RR_SHIFT:])
                        m.d.sync += signal.eq(_towards(signal, held_level, SIGNAL_SHIFT))
                    with m.Else():
                        m.d.sync += [signal.eq(held_level), noise.eq(held_level - margins.contrast)]
        return m
