"""What the program keeps in its RAM, and the routines that all its parts use."""

from amaranth.utils import ceil_log2

from ecgrtl.golden.beatcodec import constants as c
from ecgrtl.golden.beatcodec.spec import BeatcodecSpec
from ecgrtl.golden.codec.contexts import PAGE, SLOTS
from ecgrtl.golden.codec.spec import STEP_FRAC
from ecgrtl.hdl.cores.beat_engine.runtime import Runtime
from ecgrtl.hdl.cores.beat_engine.streams import Output
from ecgrtl.hdl.engine.language import Memory, address, select, send

LAST_BYTE = 1 << 8

#: What the set of probabilities, and the page, weigh in a symbol. The sign's slot is its lowest field.
SET, PAGE_NUMBER = PAGE, PAGE * PAGE // SLOTS


class Lead:
    """One lead's record. `State.select_lead` says whose is meant."""

    def __init__(self, spec: BeatcodecSpec, ring: int) -> None:
        layout, memory = spec.layout, Memory(based=True)
        block, word, table = layout.block, memory.word, memory.table
        # These run on across key frames: the step, and the account of its rate control.
        self.step = word()
        self.blocks, self.intervals, self.signal_mean, self.spent = word(), word(), word(), word()
        self.allowed, self.usual, self.recent, self.debt = word(), word(), word(), word()
        self.lasting = memory.size

        self.first, self.latest, self.previous = word(), word(), word()
        self.sum_ahead, self.sum_behind, self.last_residual = word(), word(), word()
        self.mean, self.last_error, self.total_activity = word(), word(), word()
        self.samples = table(ring)  # Less the run's first.
        self.predicted, self.activity = table(c.RING_BLOCKS * block), table(c.RING_BLOCKS * block)
        self.filter_size = c.ORDER + 1 + c.ORDER + 1 + c.MAX_LEADS  # Two sets of these three follow.
        self.inputs, self.own_weights, self.cross_weights = table(c.ORDER + 1), table(c.ORDER + 1), table(c.MAX_LEADS)
        table(self.filter_size)

        # The lines of the finest level. Those of each coarser one, and of the approximation, lie `level_size` further.
        start, pairs = memory.size, c.SYNTHESIS_HISTORY + block // 2
        self.analysis = table(c.LEAD_IN + c.HISTORY + block)
        self.details = table(c.RING_BLOCKS * block // 2)
        self.values, self.synthesis = table(pairs), table(2 * pairs)
        self.level_size = memory.size - start
        table(layout.levels * self.level_size)
        self.size = memory.size


class State:
    def __init__(self, spec: BeatcodecSpec, memory: Memory, runtime: Runtime) -> None:
        self.clear, self.log2 = runtime.clear, runtime.log2
        self.layout = layout = spec.layout
        self.finer = layout.template_frac - STEP_FRAC  #: Fraction bits that a template has over the transform.
        self.several_leads = spec.leads > 1
        self.ring = 1 << ceil_log2(spec.lookback + layout.block + spec.lookahead)
        self.own = Lead(spec, self.ring)
        word, table = memory.word, memory.table

        start = memory.size  # From here on, it is cleared at each key frame.
        self.block, self.template, self.phase, self.usual_rr = word(), word(), word(), word()
        self.check, self.miss_count = word(), word()
        self.received, self.ended, self.arrived = word(), word(), word()  # `arrived` also counts what pads the run.
        self.peaks, self.peaks_in, self.peaks_out = table(c.RING_BLOCKS), word(), word()
        self.uses, self.last_used = table(spec.templates), table(spec.templates)
        self.past_cursor, self.past_half, self.past_shift = (table(c.RING_BLOCKS) for _ in range(3))
        self.across = table(layout.block * spec.leads)
        self.run_start, self.run_size = start, memory.size - start

        self.lead = word()
        self.neighbour, self.differences, self.decoded = (table(layout.block) for _ in range(3))
        self.sign_shift = ceil_log2(PAGE_NUMBER * len(spec.prior_pages))
        self.records = table(spec.leads * self.own.size)
        self.template_size = spec.leads * layout.template_length
        self.templates = table(spec.templates * self.template_size)

    def select_lead(self, lead: int) -> None:
        self.lead = lead
        select(address(self.records, lead * self.own.size))

    def code(self, context: int, value: int) -> None:
        """Send a value to the coder. `context` is the weighted sum of the page, the set and the sign's slot."""
        send(Output.SYMBOL, ((2 * abs(value) + (value < 0)) << self.sign_shift) + context)

    def behind(self) -> int:
        """The place in a ring of blocks of the one that is coming out of the inverse transform."""
        return (self.block - c.DELAY_BLOCKS) & (c.RING_BLOCKS - 1)
