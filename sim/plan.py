"""The trials that make up a co-simulation. Everything random in them follows from one seed."""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ecgrtl.golden.records.core_input import CoreInput
from ecgrtl.hdl.core import Core
from ecgrtl.sim.trial import Trial

#: Chances of a stall at the inputs and at the output.
FULL_RATE, MIXED, STARVED, CONGESTED = (0.0, 0.0), (0.3, 0.3), (0.7, 0.1), (0.1, 0.85)


def _generator(seed: int, name: str) -> np.random.Generator:
    """Keyed by name, so that a case runs the same alone as among others."""
    return np.random.default_rng([seed, zlib.crc32(name.encode(errors="replace"))])


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(1 << 62))


def corner_trials(core: Core[Any], seed: int) -> Iterator[Trial]:
    """The core's corner cases, then each pattern of stalls, then resets with data in flight."""
    rng = _generator(seed, core.spec.core)
    for name, exchange in core.corner_cases(rng):
        yield Trial(name, exchange, _seed(rng), *MIXED)

    busy = core.busy_exchange(rng)
    for name, stalls in {
        "full rate": FULL_RATE,
        "starved input": STARVED,
        "congested output": CONGESTED,
    }.items():
        yield Trial(name, busy, _seed(rng), *stalls)

    samples = len(busy.inputs[core.inputs[0].name])
    for name, stalls in {"reset while congested": CONGESTED, "reset in mid-stream": FULL_RATE}.items():
        cut = int(rng.integers(samples // 4, samples // 2 + 1)) | 1
        yield Trial(name, core.busy_exchange(rng), _seed(rng), *stalls, abandon_after=cut)
        yield Trial(name, busy, _seed(rng), *MIXED)


def record_trials(core: Core[Any], lead: CoreInput, seed: int, stall: float) -> Iterator[Trial]:
    """A whole lead from one reset, in pieces that keep memory bounded."""
    name = lead.record.name
    rng = _generator(seed, name)
    for index, exchange in enumerate(core.exchanges(lead.chunks(core.sample_format.bits))):
        yield Trial(name, exchange, _seed(rng), stall, stall, reset=index == 0)
