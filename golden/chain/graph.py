"""A chain as nodes in signal order, each with its formats and its rate."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

from ecgrtl.golden.chain.operations.plain import MAX_PERIOD
from ecgrtl.golden.chain.stage import INPUT, NamedStage, Step, Wire
from ecgrtl.golden.chain.words import Node, Word, stage_nodes
from ecgrtl.golden.chain.worst_case import Responses
from ecgrtl.golden.fixed.formats import QFormat, covering
from ecgrtl.golden.spec import MODEL_BITS
from ecgrtl.golden.support.errors import InputError, unknown_name

MAX_NODES = 512


@contextmanager
def in_stage(name: str) -> Iterator[None]:
    """Put the stage's name in front of any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"stage {name!r}: {error}") from None


@dataclass(frozen=True, eq=False)
class Graph:
    input: Wire
    nodes: tuple[Node, ...]
    bands: Mapping[str, Sequence[Wire]]  #: What each stage gives, by its name: one wire, or one for each band.
    reads: Mapping[str, tuple[str, ...]]  #: The stages or bands that each stage reads.
    last: str

    @property
    def outputs(self) -> Sequence[Wire]:
        return self.bands[self.last]

    @cached_property
    def output_format(self) -> QFormat:
        return covering([wire.format for wire in self.outputs])

    @property
    def period(self) -> int:
        """Input samples after which the pattern of every decimator repeats."""
        return math.lcm(*(node.output.period for node in self.nodes))

    @cached_property
    def output_order(self) -> list[tuple[int, int]]:
        """The words that leave in one period, each as the input sample that completes it and the number of its band."""
        period, bands = math.lcm(*(wire.period for wire in self.outputs)), enumerate(self.outputs)
        return sorted((sample, n) for n, wire in bands for sample in range(wire.first, period, wire.period))

    def nodes_of(self, stage: str) -> list[Node]:
        return [node for node in self.nodes if node.stage == stage]

    def word_of(self, stage: str) -> QFormat:
        return covering([node.output.format for node in self.nodes_of(stage)])

    def memory_of(self, wire: Wire) -> int:
        """How many earlier input samples a value depends on."""
        memory = {INPUT: 0}
        for node in self.nodes:
            earlier = max(memory[each.name] + node.output.first - each.first for each in node.inputs)
            memory[node.name] = earlier + node.arithmetic.memory * node.inputs[0].period
        return memory[wire.name]


def _stage_of(name: str) -> str:
    return name.partition(".")[0]


def _in_signal_order(stages: Sequence[NamedStage]) -> list[NamedStage]:
    """Spell out what each stage reads, and put it after those stages."""
    names = [INPUT, *(stage.name for stage in stages)]
    by_name = {stage.name: stage._replace(reads=stage.reads or (names[n],)) for n, stage in enumerate(stages)}
    for stage in by_name.values():
        for source in stage.reads:
            if _stage_of(source) not in names:
                with in_stage(stage.name):
                    raise unknown_name("stage to read from", source, names)
    sources = {name: [_stage_of(each) for each in stage.reads] for name, stage in by_name.items()}
    try:
        order = list(TopologicalSorter(sources).static_order())
    except CycleError as error:
        loop = error.args[1]
        raise InputError(
            f"stage {loop[0]!r} is in a loop, {' → '.join(loop)}; change a `from`, since only an iir has feedback"
        ) from None
    is_sorted = all(names.index(source) < names.index(name) for name in sources for source in sources[name])
    return [by_name[name] for name in (names if is_sorted else order) if name != INPUT]


def _steps(stage: NamedStage, bands: Mapping[str, Sequence[Wire]], coef_bits: int) -> list[Step]:
    """A stage with one input, which reads a stage with several bands, works on each of them."""
    if unknown := [source for source in stage.reads if source not in bands]:
        raise unknown_name("band to read from", unknown[0], bands)
    first, *others = sources = [bands[source] for source in stage.reads]
    if not others and len(first) > 1:
        suffixes = {wire.name: wire.name.partition(".")[2] for wire in first}
        each_band = (stage.settings.steps(f"{stage.name}.{end}", (name,), coef_bits) for name, end in suffixes.items())
        return [step for steps in each_band for step in steps]
    if several := next((wires for wires in sources if len(wires) > 1), None):
        raise InputError(f"it takes one band on each side; name one of {', '.join(wire.name for wire in several)}")
    wires = [wire for (wire,) in sources]
    if len({wire.period for wire in wires}) > 1:
        fast, slow = sorted(wires, key=lambda wire: wire.period)
        raise InputError(
            f"its inputs have unequal rates: {fast.name} has a value for every {fast.period} samples, and {slow.name} "
            f"for every {slow.period}; decimate them to one rate first"
        )
    return list(stage.settings.steps(stage.name, tuple(wire.name for wire in wires), coef_bits))


def _check_size(nodes: Sequence[Node]) -> None:
    outputs = covering([node.output.format for node in nodes if node.is_output])
    if (bits := max(outputs.bits, *(node.point.working_bits for node in nodes))) > MODEL_BITS:
        raise InputError(
            f"it needs a word of {bits} bits, and the most is {MODEL_BITS}; give it or the stages before it fewer "
            "bits or a smaller frac, or lower coef_bits or data_bits"
        )
    if max(node.output.period for node in nodes) > MAX_PERIOD:
        raise InputError(f"it gives less than one value for every {MAX_PERIOD:,} samples; decimate less")


def build_graph(stages: Sequence[NamedStage], sample: QFormat, usual: Word, coef_bits: int) -> Graph:
    """Lay a chain out. `usual` holds the chain's own rounding and overflow, and its `data_bits`."""
    source = Wire(INPUT, sample, sample.range, Responses.source(sample.low, sample.high, 1, 1))
    bands: dict[str, Sequence[Wire]] = {INPUT: [source]}
    nodes: list[Node] = []
    ordered = _in_signal_order(stages)
    for stage in ordered:
        given = stage.settings
        word = Word(given.bits, given.frac, given.rounding or usual.rounding, given.overflow or usual.overflow)
        with in_stage(stage.name):
            steps = {step.name: step for step in _steps(stage, bands, coef_bits)}
            if len(nodes) + len(steps) > MAX_NODES:
                raise InputError(f"a chain may have {MAX_NODES} sections, bands and stages in all")
            order = TopologicalSorter({name: step.inputs for name, step in steps.items()}).static_order()
            in_order = [steps[name] for name in order if name in steps]
            wires = {wire.name: wire for source in stage.reads for wire in bands[source]}
            own = stage_nodes(stage.name, in_order, wires, word)
            if not word.bits and usual.bits and covering([node.output.format for node in own]).bits > usual.bits:
                own = stage_nodes(stage.name, in_order, wires, replace(word, bits=usual.bits))
            _check_size(own)
        nodes += own
        results = {node.name: node.output for node in own}
        bands[stage.name] = [results[name] for name, step in steps.items() if step.is_output]
        bands |= {wire.name: [wire] for wire in bands[stage.name]}
    return Graph(source, tuple(nodes), bands, {stage.name: stage.reads for stage in ordered}, stages[-1].name)
