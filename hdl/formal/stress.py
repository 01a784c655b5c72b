"""Seeking counterexamples that lie too deep for a solver, by simulating extreme inputs."""

import random
from collections.abc import Sequence
from typing import Any

from amaranth import Cat
from amaranth.sim import Simulator

from ecgrtl.hdl.core import Core
from ecgrtl.hdl.formal.flags import Flag, Flagged
from ecgrtl.hdl.formal.model import free_inputs
from ecgrtl.hdl.formal.solver import Trace
from ecgrtl.hdl.ports import Port

_FEWEST_CYCLES, _MOST_CYCLES = 2000, 30_000


def stress_cycles(core: Core[Any]) -> int:
    """The cycles to simulate: enough for a corner case, which reaches every state."""
    return int(min(max(core.corner_length * core.cycles_per_sample, _FEWEST_CYCLES), _MOST_CYCLES))


def _word(port: Port, progress: float, rng: random.Random) -> int:
    """Choose an input word: at first the largest magnitude, then either extreme, and at last anything."""
    word = 0
    for _, field, offset, width in port.layout():
        if progress < 0.5:
            code = field.low or field.high
        elif progress < 0.75:
            code = rng.choice([field.low, field.high])
        else:
            code = rng.randint(field.low, field.high)
        word |= (code & ((1 << width) - 1)) << offset
    return word


def stress(core: Core[Any], flags: Sequence[Flag]) -> dict[Flag, Trace]:
    """Simulate from reset. Returns those of `flags` that were raised, each with the inputs up to that cycle."""
    flagged, cycles, rng = Flagged(core), stress_cycles(core), random.Random(0)
    top, found = flagged.top, {}

    async def bench(context: Any) -> None:
        pins = {name: int(name.endswith(("tvalid", "tready"))) for name in free_inputs(core)}
        trace = [{"rst": 1, **dict.fromkeys(pins, 0)}]
        for name, value in pins.items():
            context.set(getattr(top, name), value)
        readies = [getattr(top, f"{port.name}_tready") for port in core.inputs]
        tick, taken = context.tick().sample(Cat(flagged.flags[flag] for flag in flags), *readies), [1] * len(readies)
        for cycle in range(cycles):
            for port in (port for port, moved in zip(core.inputs, taken, strict=True) if moved):
                pins[f"{port.name}_tdata"] = word = _word(port, cycle / cycles, rng)
                context.set(getattr(top, f"{port.name}_tdata"), word)
            trace.append({"rst": 0, **pins})
            _, _, raised, *taken = await tick
            for place, flag in enumerate(flags if raised else ()):
                if (raised >> place) & 1 and flag not in found:
                    found[flag] = list(trace)

    simulator = Simulator(flagged.fragment)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return found
