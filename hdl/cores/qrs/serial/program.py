"""The serial detector's program, from a sample to a measured peak."""

from amaranth.utils import ceil_log2

from ecgrtl.golden.qrs.events import EVENT_FORMATS
from ecgrtl.golden.qrs.spec import STEEP_SHIFT, QrsSpec
from ecgrtl.hdl.cores.qrs.serial import variables as v
from ecgrtl.hdl.cores.qrs.serial.assembler import PAGES, Action, Assembler, Op, Source, Word
from ecgrtl.hdl.cores.qrs.serial.decisions import Decisions


class Program(Assembler):
    """The instructions for one spec, and the sizes of the machine that they need."""

    def __init__(self, spec: QrsSpec) -> None:
        self._lengths = lengths = spec.lengths
        self._margins = spec.margin_codes
        super().__init__(lengths.refractory)
        # Four delay lines lie end to end in one ring. The magnitudes in which a peak is measured have a ring each.
        self._samples = Word(1, 0)
        self._differences = self._samples[lengths.slope + 1]
        self._slopes = self._differences[lengths.lowpass + 1]
        self._bands = self._slopes[max(lengths.highpass, 2 * lengths.lag) + 1]
        self._slope_sizes, self._band_sizes = Word(2, 0), Word(3, 0)
        shared = -self._bands[2 * lengths.lag + lengths.smoothing + 1].offset
        self.page_bits = ceil_log2(max(shared, lengths.lookback + 1, v.COUNT))

        times = max(spec.longest_search + lengths.silence, 16 * lengths.silence, EVENT_FORMATS["rr"].high)
        self.word_bits = max(times.bit_length(), spec.slope_point.source.bits, spec.data_bits)

        #: The samples that fill the filters, before the one that gives the first level.
        self.warm_up = lengths.slope + lengths.highpass + 2 * lengths.lag
        decisions = Decisions(self, spec, self.word_bits)
        self._clear()
        decisions.initialise()
        self._band_pass()
        self._envelope()
        self._search()
        self.label("peak")
        decisions.judge()
        self._open_search()
        self._measure()

    def _clear(self) -> None:
        self.sum(0)
        for page in range(PAGES):
            for offset in range(0, 1 << self.page_bits, self.window):
                self.emit(Op.FILL, Word(page, offset))
        self.store(v.AGE, value=self.window)

    def _band_pass(self) -> None:
        lengths = self._lengths
        self.label("next sample")
        self.do(Action.ADVANCE)
        self.below(v.SEEN, self.warm_up + lengths.smoothing + 1)
        with self.if_flag():
            self.sum(None, 1)
            self.store(v.SEEN)
        self.below(None, lengths.slope + 1)
        self.label("sample")
        self.read(Source.SAMPLE)
        self.store(self._samples)
        self.sum(None, minus=self._samples[lengths.slope])
        with self.if_flag():
            self.sum(0)
        self.store(self._differences)
        self.sum(None, v.LOWPASS, minus=self._differences[lengths.lowpass])
        self.store(v.LOWPASS)
        self.read(Source.SLOPE)
        self.store(self._slopes)
        self.sum(None, minus=self._slopes[lengths.highpass])
        self.store(self._bands)
        self.below(v.SEEN, self.warm_up + 1)
        self.jump_if("next sample")

    def _teager(self, age: int) -> None:
        later, centre, earlier = (self._bands[age + steps * self._lengths.lag] for steps in range(3))
        for first, second in (centre, centre), (later, earlier):
            self.sum(first)
            self.emit(Op.MULTIPLY, second)

    def _envelope(self) -> None:
        """The energy that leaves the moving sum is computed again, which takes less RAM than keeping it would."""
        lengths = self._lengths
        band, slope = self._bands[2 * lengths.lag], self._slopes[2 * lengths.lag]
        self.at_least(None, self.warm_up + lengths.smoothing + 1)
        with self.if_flag():
            self._teager(lengths.smoothing)
        self.sum(band)
        self.do(Action.LEAVE)
        self.emit(Op.NEGATIVE)
        with self.if_flag():
            self.sum(0, minus=band)
        self.store(self._band_sizes)

        self._teager(0)
        self.sum(slope, slope)  # Twice the magnitude, and one more if it falls.
        self.do(Action.ENTER)
        self.emit(Op.NEGATIVE)
        with self.if_flag():
            self.sum(1, minus=slope)
            self.sum(None, minus=slope)
        self.store(self._slope_sizes)

    def _search(self) -> None:
        """Look for a level that nothing exceeds for a refractory period, and fall through once there is one."""
        self.at_least(v.AGE, self.window)
        self.read(Source.LEVEL)
        self.jump_if("open search")
        self.below(None, v.LOWEST)
        with self.if_flag():
            self.store(v.LOWEST)
        self.store(v.SCRATCH)
        self._level_to_beat()
        self.below(None, v.SCRATCH)
        with self.if_flag():
            self.store(v.LEVEL, v.ROSE, value=v.SCRATCH)
            self.store(v.AGE, value=0)
        self.jump_if("next sample")
        self.sum(v.AGE, 1)
        self.store(v.AGE)
        self.below(None, self.window - 1)
        self.jump_if("next sample")
        self.below(None, self.window)
        self.jump_if("measure")

    def _level_to_beat(self) -> None:
        """Load the peak's level, with a margin if the level now may be that of a fast rhythm's next beat."""
        tie = self._margins.tie
        self.at_least(v.AGE, self._lengths.late)
        with self.if_flag():
            self.sum(v.LEVEL, tie, minus=v.PREVIOUS)
            self.below(None, 2 * tie + 1)
            self.sum(v.LOWEST, self._margins.steady_contrast)
            self.below(None, v.LEVEL)
        self.sum(v.LEVEL)
        with self.if_flag():
            self.sum(None, tie)

    def _open_search(self) -> None:
        """Start from this level. It counts as having risen if it ties with the last peak."""
        self.label("open search")
        self.store(v.LOWEST)
        self.sum(None, self._margins.tie)
        self.store(v.SCRATCH)
        self.store(v.AGE, v.ROSE, value=0)
        self.store(v.PREVIOUS, value=v.LEVEL)
        self.below(None, v.SCRATCH)
        self.store(v.LEVEL, value=v.LOWEST)
        with self.if_flag():
            self.store(v.ROSE)
        self.emit(Op.JUMP, "next sample")

    def _measure(self) -> None:
        """The window is whole a sample before the peak is confirmed. Measuring it then keeps the latency short."""
        oldest = self._lengths.lookback - 1
        self.label("measure")
        self.sum(0)
        self.emit(Op.MAXIMUM, self._band_sizes[oldest])
        self.at_least(None, 1)
        with self.if_flag():
            self.read(Source.TALLY)
        self.store(v.R_AGE)

        self.sum(0)
        self.emit(Op.MAXIMUM, self._slope_sizes[oldest])
        self.sum(None, halvings=STEEP_SHIFT + 1)
        self.store(v.SCRATCH)
        self.sum(None, v.SCRATCH, 1)
        self.emit(Op.COUNT, self._slope_sizes[oldest])
        self.read(Source.TWO_WAY)
        self.store(v.TWO_WAY)
        self.read(Source.TALLY)
        self.sum(None, self._lengths.edges)
        if self._lengths.edges + self.window > (widest := EVENT_FORMATS["width"].high):
            self.at_least(None, widest)
            with self.if_flag():
                self.sum(widest)
        self.store(v.WIDTH)
        self.emit(Op.JUMP, "next sample")
