"""What a simulator is asked to do, and what it brings back. Every backend speaks these."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ecgrtl.golden.fixed.stages import Stage, Stages
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.hdl.core import BenchLimits, Core, Exchange
from ecgrtl.hdl.ports import Port, Transfers

CLOCK_PERIOD_NS = 10

#: A trial ends once this many outputs too many have come, in case they never stop.
SURPLUS_LIMIT = 8

#: A co-simulation has many trials, so each is watched for no more than this after its last output.
_LONGEST_DRAIN = 4096

TIMEOUT = "time-out: nothing moved on any port"
VALID_DROPPED = "handshake: m_axis_tvalid fell before m_axis_tready rose"
DATA_CHANGED = "handshake: the output changed while it waited for m_axis_tready"


@dataclass(frozen=True)
class Design:
    """The module under test."""

    verilog: str
    module: str
    inputs: tuple[Port, ...]
    output: Port
    latency: int
    system_verilog: bool = False
    back_pressure: bool = True  #: Whether its output can be stalled.
    unchecked: tuple[str, ...] = ()  #: What its ports do not let a bench check.

    @property
    def timeout(self) -> int:
        """Cycles with no transfer after which the design counts as hung."""
        return BenchLimits(self.latency).timeout

    @property
    def drain(self) -> int:
        """Cycles to keep watching, once everything has crossed, for outputs that should not come."""
        return BenchLimits(self.latency).drain(_LONGEST_DRAIN)

    @property
    def file_name(self) -> str:
        return f"{self.module}.{'sv' if self.system_verilog else 'v'}"


class Modelled(NamedTuple):
    """An exchange, and the rounded stage of the model whose codes are its outputs, if there is one."""

    exchange: Exchange
    output_stage: Stage | None

    @classmethod
    def of(cls, core: Core[Any], exchange: Exchange, stages: Stages) -> "Modelled":
        outputs = next(iter(core.output.codes(exchange.expected.data).values()))
        rounded = (stage for stage in reversed(stages.values()) if stage.point in core.points)
        return cls(exchange, next((stage for stage in rounded if np.array_equal(stage.codes, outputs)), None))


@dataclass(frozen=True, eq=False)
class Trial:
    """One exchange, and the conditions under which it is run."""

    case: str
    exchange: Exchange
    seed: int = 0
    source_stall: float = 0.0  #: The chance in each cycle that an input withholds its next transfer.
    sink_stall: float = 0.0  #: The chance in each cycle that the output is not ready.
    reset: bool = True  #: Start with one cycle of reset; otherwise go on from the trial before.
    abandon_after: int | None = None  #: Stop once this many samples are in, leaving the design full.
    output_stage: Stage | None = None  #: Gives a report the outputs before rounding.


@dataclass(frozen=True, eq=False)
class Capture:
    """What came out in one trial. Cycles count from the start of the simulation."""

    outputs: Transfers
    output_cycles: Ints
    last_input_cycle: int
    end_cycle: int
    fault: str | None = None

    @classmethod
    def of_fault(cls, fault: str) -> "Capture":
        return cls(Transfers(np.empty(0, np.uint64), np.empty(0, bool)), np.empty(0, np.int64), 0, 0, fault)
