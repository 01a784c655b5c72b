"""Choosing the word of each node of a stage, from what the stage gives and from the worst case."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecgrtl.golden.chain.operations.filters import Section
from ecgrtl.golden.chain.stage import Arithmetic, Step, Wire
from ecgrtl.golden.chain.worst_case import Responses, tightest
from ecgrtl.golden.fixed.formats import QFormat, QuantisationPoint, Range, covering
from ecgrtl.golden.fixed.quantiser import rounding_terms
from ecgrtl.golden.spec import MODEL_BITS

#: By default, an `iir` adds this share of the RMS noise that its input already brings to its output: 24 dB less.
_NEGLIGIBLE = 1 / 16


@dataclass(frozen=True, eq=False)
class Node:
    """One calculation and its rounding. The fixed-point model and the RTL each build their own version of it."""

    stage: str
    arithmetic: Arithmetic
    inputs: tuple[Wire, ...]
    point: QuantisationPoint
    exact: Range  #: The worst case before rounding, in the point's source format.
    output: Wire
    is_output: bool  #: Whether later stages can read it.
    may_overflow: bool
    has_default_word: bool = False  #: Whether its stage left both `bits` and `frac` open.

    @property
    def name(self) -> str:
        return self.output.name


@dataclass(frozen=True)
class Word:
    """What a stage asks of its word. With no `bits` it holds the worst case, and with no `frac` it is exact."""

    bits: int | None
    frac: int | None
    rounding: str
    overflow: str


def stage_nodes(stage: str, steps: Sequence[Step], wires: Mapping[str, Wire], word: Word) -> list[Node]:
    """Give each step its formats. The steps must be in signal order."""

    def laid_out(bits: int | None, frac: int | None, overflow: str = "saturate") -> list[Node]:
        known, nodes = dict(wires), []
        for step in steps:
            build = _section_node if isinstance(step.arithmetic, Section) else _node
            inputs = tuple(known[name] for name in step.inputs)
            nodes.append(build(stage, step, inputs, Word(bits, frac, word.rounding, overflow)))
            known[step.name] = nodes[-1].output
        return nodes

    if word.frac is not None:
        return laid_out(word.bits, word.frac, word.overflow if word.bits else "saturate")
    is_recursive = isinstance(steps[0].arithmetic, Section)
    natural = laid_out(None, _quiet_frac(steps, wires, word.rounding) if is_recursive else None)
    if word.bits is None:
        return [replace(node, has_default_word=True) for node in natural]

    # Only `bits` is given. Rounding adds to the worst case of later steps, so one or two more bits may have to go.
    widest = covering([node.output.format for node in natural])
    finest = word.bits - (widest.bits - widest.frac)
    finest = finest if is_recursive else min(finest, widest.frac)
    trials = (laid_out(word.bits, frac) for frac in range(finest, finest - 3, -1))
    return next((nodes for nodes in trials if all(map(_holds_worst_case, nodes))), None) or laid_out(word.bits, finest)


def _holds_worst_case(node: Node) -> bool:
    """A value that only the carry of its rounding takes past the limit still counts as held. It saturates."""
    return _rounded(node.exact, node.point.dropped_bits, "floor").bits <= node.point.target.bits


def _rounded(exact: Range, dropped: int, rounding: str) -> Range:
    if dropped <= 0:
        return exact * (1 << -dropped)
    bias, to_even = rounding_terms(dropped, rounding)
    return Range(*((end + bias + (to_even & (end >> dropped))) >> dropped for end in (exact.low, exact.high)))


def _rounding_error(frac: int, rounding: str, period: int, saturating: bool = False) -> Responses:
    step = 2.0**-frac
    high = 0 if rounding == "floor" else step / 2
    return Responses.source(-step if saturating else high - step, high, step, period)


def _new_source(codes: Range, word: QFormat, period: int) -> Responses:
    """Make a source of a signal that is not linear in the input.

    Its noise is not known. Its 24 highest bits are taken to be signal, as after the square of a 12-bit sample.
    """
    low, high = word.real([float(codes.low), float(codes.high)])
    return Responses.source(low, high, 2.0 ** (max(codes.bits - 24, 0) - word.frac), period)


def _limited(reach: Range, target: QFormat, overflow: str) -> Range:
    return target.range if overflow == "wrap" and reach.bits > target.bits else tightest([reach, target.range])


def _node(stage: str, step: Step, inputs: tuple[Wire, ...], word: Word) -> Node:
    arithmetic, (factor, phase) = step.arithmetic, step.arithmetic.kept
    (exact, exact_frac), responses = arithmetic.exact(*inputs), arithmetic.responses(*inputs)
    if responses:
        exact = tightest([exact, responses.codes(exact_frac)])
    frac = exact_frac if word.frac is None else word.frac
    reach = _rounded(exact, exact_frac - frac, word.rounding)
    target = QFormat(word.bits or max(reach.bits, 2), frac)
    if frac > exact_frac and not step.is_output:  # Within a stage, low bits that are always zero are left out.
        zeros = min(frac - exact_frac, target.bits - 2) if reach.bits <= target.bits else 0
        target, frac = QFormat(target.bits - zeros, frac - zeros), frac - zeros
        reach = _rounded(exact, exact_frac - frac, word.rounding)

    point = QuantisationPoint(step.name, QFormat(exact.bits, exact_frac), target, word.rounding, word.overflow)
    codes, period = _limited(reach, target, word.overflow), inputs[0].period * factor
    may_overflow = reach.bits > target.bits
    only_by_carry = word.overflow == "saturate" and _rounded(exact, point.dropped_bits, "floor").bits <= target.bits
    if not responses or (may_overflow and not only_by_carry):
        responses = _new_source(codes, target, period)
    elif frac < exact_frac:
        responses += _rounding_error(frac, word.rounding, period, may_overflow)
    first = max(wire.first for wire in inputs) + phase * inputs[0].period
    output = Wire(step.name, target, codes, responses, first)
    return Node(stage, arithmetic, inputs, point, exact, output, step.is_output, may_overflow)


def _section_node(stage: str, step: Step, inputs: tuple[Wire, ...], word: Word) -> Node:
    """The rounding error is fed back with the result, so it passes through the poles as well."""
    section, (x,), frac = step.arithmetic, inputs, word.frac
    assert isinstance(section, Section)
    assert frac is not None
    forward = section.responses(x) + _rounding_error(frac, word.rounding, x.period)
    responses = forward.filtered(section.feedback_response)
    reach = responses.codes(frac)
    target = QFormat(word.bits or max(reach.bits, 2), frac)
    may_overflow = reach.bits > target.bits or not section.is_stable
    codes = target.range if may_overflow else reach

    shift_x, shift_y = section.alignment(x.format, target)
    dropped = section.taps.format.frac + shift_y
    exact = x.range.filtered(section.taps.codes) * (1 << shift_x) - codes.filtered(section.poles) * (1 << shift_y)
    if may_overflow:
        responses = _new_source(codes, target, x.period)
    else:
        exact = tightest([exact, (codes + Range(-1, 1)) * (1 << dropped)])
    point = QuantisationPoint(step.name, QFormat(exact.bits, frac + dropped), target, word.rounding, word.overflow)
    output = replace(x, name=step.name, format=target, range=codes, responses=responses)
    return Node(stage, section, inputs, point, exact, output, step.is_output, may_overflow)


def _quiet_frac(steps: Sequence[Step], wires: Mapping[str, Wire], rounding: str) -> int:
    """The fewest fraction bits with which an `iir`'s own noise is negligible, as far as its sums fit the models."""
    signals = {name: wire.responses for name, wire in wires.items()}
    errors: dict[str, Responses] = {}  # The responses from each section's rounding, with a step of 1.
    needed, most = [], []
    for step in steps:
        section, (reads,) = step.arithmetic, step.inputs
        assert isinstance(section, Section)
        own = _rounding_error(0, rounding, signals[reads].period)
        own += errors[reads].filtered(section.rounded) if reads in errors else Responses({}, own.period)
        error = errors[step.name] = own.filtered(section.feedback_response)
        signal = signals[step.name] = signals[reads].filtered(section.rounded).filtered(section.feedback_response)
        integer_bits = math.frexp(max(np.abs(signal.span)))[1] + 1
        most.append(MODEL_BITS - 2 - section.taps.format.bits - integer_bits)
        if step.is_output:
            bias = abs(sum(response.sum() for response in error.of.values())) / 2 if rounding == "floor" else 0
            wanted = _NEGLIGIBLE * signal.noise
            needed.append(math.ceil(math.log2(math.hypot(error.noise, bias) / wanted)) if wanted else 0)
    return min(max(needed), *most)
