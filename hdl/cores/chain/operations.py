"""The RTL of each operation, for both architectures. To add an operation, register one function here."""

from dataclasses import dataclass
from functools import singledispatch

from amaranth import Const, Module, Mux, Signal, Value, signed

from ecgrtl.golden.chain.operations import plain
from ecgrtl.golden.chain.operations.filters import Filter, Section
from ecgrtl.golden.chain.stage import Arithmetic
from ecgrtl.golden.chain.words import Node
from ecgrtl.hdl.blocks.moving import delayed
from ecgrtl.hdl.blocks.overflow import assign_exact, assume_fits
from ecgrtl.hdl.cores.chain.products import Line, Product, Products


@dataclass(frozen=True)
class Site:
    """Where one node's logic goes, and what it has to work with."""

    m: Module
    node: Node
    inputs: list[Value]
    step: Value  #: High for one cycle for each new value of the inputs. The node's state then moves on.
    result: Signal  #: The node's register, which holds its last rounded result.
    products: Products


@singledispatch
def exact_result(operation: Arithmetic, site: Site) -> Value:
    """Build an operation's logic. Returns its result before rounding, which is valid while `site.step` is high."""
    raise NotImplementedError(f"{type(operation).__name__} has no RTL")


def lines_of(node: Node, x: Value, result: Value) -> list[Line]:
    """List a node's FIR filters. A section's poles are one of them, on its own result, which is one value old."""
    operation = node.arithmetic
    if isinstance(operation, Section):
        shift_x, shift_y = operation.alignment(node.inputs[0].format, node.output.format)
        feedback = [-code for code in operation.poles]
        return [Line("forward", x, operation.taps.codes, shift_x), Line("feedback", result, feedback, shift_y)]
    return [Line("partial_sum", x, operation.taps.codes)] if isinstance(operation, Filter) else []


@exact_result.register
def _filter(operation: Filter, site: Site) -> Value:
    return site.products.filtered(*lines_of(site.node, site.inputs[0], site.result))


@exact_result.register
def _teager(operation: plain.Teager, site: Site) -> Value:
    (latest,) = site.inputs
    centre = delayed(site.m, "centre", latest, operation.lag, site.step)
    earliest = delayed(site.m, "earliest", centre, operation.lag, site.step)
    return site.products.summed(Product(centre, centre), Product(latest, earliest, subtract=True))


@exact_result.register
def _square(operation: plain.Square, site: Site) -> Value:
    return site.products.summed(Product(site.inputs[0], site.inputs[0]))


@exact_result.register
def _multiply(operation: plain.Multiply, site: Site) -> Value:
    return site.products.summed(Product(*site.inputs))


@exact_result.register
def _abs(operation: plain.Abs, site: Site) -> Value:
    (x,) = site.inputs
    return Mux(x[-1], -x, x)


@exact_result.register
def _moving_sum(operation: plain.MovingSum, site: Site) -> Value:
    (x,) = site.inputs
    total = Signal(signed(site.node.point.source.bits), name="total")
    assume_fits("it is the sum of no more values than its word was sized for", total)
    updated = total + (x - delayed(site.m, "leaving", x, operation.length, site.step))
    with site.m.If(site.step):
        assign_exact(site.m, total, updated)
    return updated


@exact_result.register
def _delay(operation: plain.Delay, site: Site) -> Value:
    return delayed(site.m, "delay", site.inputs[0], operation.samples, site.step)


@exact_result.register
def _decimate(operation: plain.Decimate, site: Site) -> Value:
    return site.inputs[0]  # Every node drops the results that it does not keep.


@exact_result.register
def _threshold(operation: plain.Threshold, site: Site) -> Value:
    (x,) = site.inputs
    level = operation.level_code(site.node.inputs[0].format)
    return Mux((x >= level) | (x <= -level), x, Const(0, signed(1)))


@exact_result.register
def _add(operation: plain.Add, site: Site) -> Value:
    shifts = plain.alignment(*(wire.format for wire in site.node.inputs))
    a, b = (value.shift_left(shift) for value, shift in zip(site.inputs, shifts, strict=True))
    return a + b if operation.sign > 0 else a - b
