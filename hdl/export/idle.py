"""The logic of the `idle` pin, derived from a design's own statements.

Each block gets a signal `busy`, which is high when the coming clock edge may change one of its registers or RAMs, or
one in a block below it. Comparing every register with its next value would cost more than a stopped clock saves, so a
register counts as changing whenever it is enabled. Only two kinds are compared: single bits, and those which a short
simulation shows to be enabled while the design has nothing to do.

Whichever test a register gets, `busy` is high if it changes. The choice decides only the area, and how often `idle`
is high.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any

from amaranth import Cat, Const, Signal, Value
from amaranth.hdl import Fragment, MemoryInstance
from amaranth.sim import Simulator

from ecgrtl.golden.support.errors import InputError
from ecgrtl.hdl.blocks.streams import extended
from ecgrtl.hdl.internals import Assign, Statement, Switch, assigned_signals, memory_ports

#: The simulation waits for each of these numbers of cycles in turn, until the design has cleared its RAMs and settled.
_WAITS = 32, 256, 1024
_WATCHED_CYCLES = 16


def _when(condition: Value, *statements: Any) -> Any:
    return Switch(condition, [(1, list(statements), None)])


class Watcher:
    """Adds `busy` to an elaborated design, in place.

    Args:
        compared: The numbers of the registers and read ports that are judged by their values and not their enables.
            They are numbered in the order in which they are met, which is the same in each elaboration of a design.
    """

    def __init__(self, fragment: Fragment, compared: Collection[int] = ()) -> None:
        self._compared = compared
        #: For each register and read port in order, its enable and, for a register, its value.
        self.storage: list[tuple[Value, Value]] = []
        self.busy = self._watch(fragment)

    def _watch(self, fragment: Fragment) -> Value:
        if fragment.domains or fragment.statements.keys() - {"comb", "sync"}:
            raise InputError("an idle pin needs a core whose only clock domain is the sync that it is given")
        signs = list(self._registers(fragment))
        for child, *_ in fragment.subfragments:
            signs += self._memory(child, fragment) if isinstance(child, MemoryInstance) else [self._watch(child)]
        if not (signs := [sign for sign in signs if not isinstance(sign, Const)]):
            return Const(0)
        busy = Signal(name="busy")
        fragment.add_statements("comb", busy.eq(Cat(signs).any()))
        return busy

    def _registers(self, fragment: Fragment) -> Iterable[Value]:
        """Copy the conditions round the clocked assignments, with a flag in place of each assignment.

        A later assignment to a whole register overrides an earlier one, so they share a flag. An assignment to a
        part has its own.
        """
        flags: dict[int, tuple[Signal, bool]] = {}

        def flagged(assign: Assign) -> Any:
            target, bits = assign.lhs, len(assign.lhs)
            if (key := id(target if isinstance(target, Signal) else assign)) not in flags:
                flag = Signal(name=f"{assigned_signals(target)[0].name}_changes")
                flags[key] = flag, bits == 1 or len(self.storage) in self._compared
                self.storage.append((flag, Cat(assigned_signals(target))))
            flag, by_value = flags[key]
            value = extended(assign.rhs, max(bits, len(assign.rhs)))[:bits]
            return flag.eq(value != target.as_unsigned() if by_value else 1)

        if copies := list(_with_leaves(fragment.statements.get("sync", ()), flagged)):
            fragment.add_statements("comb", *copies)
        return (flag for flag, _ in flags.values())

    def _memory(self, memory: MemoryInstance, parent: Fragment) -> Iterator[Value]:
        writes, reads = memory_ports(memory)
        if any(port.domain != "sync" for port in (*writes, *reads)):
            raise InputError("an idle pin needs a core whose only clock domain is the sync that it is given")
        writing = Cat(port.enable for port in writes).any()
        yield writing
        for port in reads:
            if len(self.storage) in self._compared:
                # The next word is not known until it is read. It is the same if the address is, and none was written.
                address, up_to_date = Signal(len(port.address), name="last_address"), Signal(name="up_to_date")
                parent.add_statements("sync", _when(port.enable, address.eq(port.address)))
                parent.add_statements("sync", up_to_date.eq(port.enable & ~writing))
                yield (port.enable != up_to_date) | (port.enable & (address != port.address))
            else:
                yield port.enable.bool()
            self.storage.append((port.enable, Const(0)))


def _with_leaves(body: Iterable[Any], leaf: Callable[[Assign], Any]) -> Iterator[Any]:
    """Copy the conditions of `body`, with `leaf` of each assignment in its place."""
    for each in body:
        if isinstance(each, Switch):
            cases = [(key, Statement.cast(list(_with_leaves(inner, leaf))), at) for key, inner, at in each.cases]
            if any(inner for _, inner, _ in cases):
                yield Switch(each.test, cases)
        elif isinstance(each, Assign) and len(each.lhs):
            yield leaf(each)


def enabled_at_rest(fragment: Fragment, sink_ready: Value | None) -> frozenset[int]:
    """Simulate a design that is offered nothing, and number what stays enabled but keeps its value.

    It changes `fragment`, so give it an elaboration of its own.
    """
    storage = Watcher(fragment).storage
    cycles: list[list[tuple[int, int]]] = []

    async def bench(context: Any) -> None:
        if sink_ready is not None:
            context.set(sink_ready, 1)
        for wait in _WAITS:
            await context.tick().repeat(wait)
            cycles.clear()
            for _ in range(_WATCHED_CYCLES):
                cycles.append([(context.get(enable), context.get(value)) for enable, value in storage])
                await context.tick()
            if all(cycle == cycles[0] for cycle in cycles):
                break

    if storage:
        simulator = Simulator(fragment)
        simulator.add_clock(1e-6)
        simulator.add_testbench(bench)
        simulator.run()
    histories = enumerate(zip(*cycles, strict=True))
    return frozenset(number for number, history in histories if history[0][0] and len(set(history)) == 1)
