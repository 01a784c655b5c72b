"""The trials that make up a co-simulation. Everything random in them follows from one seed."""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ecgrtl.golden.fixed.stages import record_stages, with_stages
from ecgrtl.golden.records.stimulus import Stimulus
from ecgrtl.golden.support.errors import InputError
from ecgrtl.hdl.core import Core
from ecgrtl.sim.trial import Modelled, Trial

#: Chances of a stall at the inputs and at the output.
FULL_RATE, MIXED, STARVED, CONGESTED = (0.0, 0.0), (0.3, 0.3), (0.7, 0.1), (0.1, 0.85)


def _generator(seed: int, name: str) -> np.random.Generator:
    """Keyed by name, so that a case runs the same alone as among others."""
    return np.random.default_rng([seed, zlib.crc32(name.encode(errors="replace"))])


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(1 << 62))


def _trial(name: str, modelled: Modelled, rng: np.random.Generator, stalls: tuple[float, float]) -> Trial:
    return Trial(name, modelled.exchange, _seed(rng), *stalls, output_stage=modelled.output_stage)


def _busy(core: Core[Any], rng: np.random.Generator) -> Modelled:
    with record_stages() as stages:
        exchange = core.busy_exchange(rng)
    return Modelled.of(core, exchange, stages)


def corner_trials(core: Core[Any], seed: int, directed: Iterable[Modelled] = (), long: bool = False) -> Iterator[Trial]:
    """The core's corner cases, then each pattern of stalls, resets with data in flight, and the `directed` inputs."""
    rng = _generator(seed, core.spec.core)
    for (name, exchange), stages in with_stages(core.corner_cases(rng)):
        yield _trial(name, Modelled.of(core, exchange, stages), rng, MIXED)

    busy = _busy(core, rng)
    for name, stalls in {
        "full rate": FULL_RATE,
        "starved input": STARVED,
        "congested output": CONGESTED,
    }.items():
        yield _trial(name, busy, rng, stalls)

    samples = len(busy.exchange.inputs[core.inputs[0].name])
    for name, stalls in {"reset while congested": CONGESTED, "reset in mid-stream": FULL_RATE}.items():
        cut = int(rng.integers(samples // 4, samples // 2 + 1)) | 1
        yield replace(_trial(name, _busy(core, rng), rng, stalls), abandon_after=cut)
        yield _trial(name, busy, rng, MIXED)

    for number, modelled in enumerate(directed, 1):
        yield _trial("limits and ties" + (f", part {number}" if number > 1 else ""), modelled, rng, MIXED)
    for (name, exchange), stages in with_stages(core.long_cases(rng) if long else ()):
        yield _trial(name, Modelled.of(core, exchange, stages), rng, MIXED)


def record_trials(core: Core[Any], stimulus: Stimulus, seed: int, stall: float) -> Iterator[Trial]:
    """A whole record from one reset, in pieces that keep memory bounded."""
    name = stimulus.name
    rng = _generator(seed, name)
    index = None
    chunks = stimulus.chunks()
    for index, (exchange, stages) in enumerate(with_stages(core.exchanges(chunks))):
        yield replace(_trial(name, Modelled.of(core, exchange, stages), rng, (stall, stall)), reset=index == 0)
    if index is None:
        raise InputError(f"the exchanges() of {type(core).__name__} yields nothing for {name}")
