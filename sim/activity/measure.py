"""Feeding a record to a core's gates at the pace of its sampling rate."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecgrtl.golden.records import Record
from ecgrtl.golden.records.core_input import CoreInput
from ecgrtl.golden.spec import Spec
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.errors import InputError, ToolError
from ecgrtl.hdl.core import BenchLimits, Core, Exchange, Wait
from ecgrtl.hdl.cores import describe
from ecgrtl.hdl.ports import Port, Transfers
from ecgrtl.hdl.synth.ice40 import CLOCK_MHZ
from ecgrtl.hdl.synth.targets import gate_netlist
from ecgrtl.sim.activity import gates
from ecgrtl.sim.activity.netlist import HIGH, read_netlist

#: How much of a record is run. That is a dozen beats at 360 Hz.
SAMPLES = 4096

_RESET_CYCLES = 4

#: Cores clear their RAMs after reset. That is not counted, and is given this many cycles.
_START_UP_CYCLES = 1 << 17

#: A core that ends further behind than this share of the signal's duration is not keeping up.
_MOST_LAG = 0.1


@dataclass(frozen=True)
class Activity:
    """What switches for each sample, over all the cycles from one sample to the next."""

    toggles: float  #: Changes of level at the inputs, and at the output of every gate, flip-flop and RAM.
    clock_toggles: float  #: Those at the clock pins of the flip-flops, with no clock gating.
    ram_reads: float
    ram_writes: float
    busy_cycles: float  #: Cycles in which anything but the clock changed. The rest could be gated.


def check_clock(clock_mhz: float) -> None:
    if not 0 < clock_mhz <= 10_000:
        raise InputError(f"the clock must be above 0 and at most 10000 MHz, not {clock_mhz:g}")


def switching_activity(spec: Spec, record: Record, clock_mhz: float = CLOCK_MHZ, scaled: bool = False) -> Activity:
    """Synthesise the core to plain gates, and run the start of a record through them in real time.

    The outputs are compared with the model's, so the activity is that of a design that works.

    Args:
        scaled: Scale a record from a narrower ADC up to the input's width, as co-simulation does.
    """
    check_clock(clock_mhz)
    core, lead = describe(spec), CoreInput.scan(record.head(SAMPLES))
    bits = core.sample_format.bits
    samples = lead.stimulus(bits) if scaled else lead.samples(bits)
    if not len(samples):
        raise InputError(f"{record.name} has no samples")
    duration = round(len(samples) * clock_mhz * 1e6 / record.fs)

    bench = _Bench(core, core.exchange(samples))
    bench.reset()
    if not bench.feed(duration):
        raise InputError(
            f"the {spec.core} core cannot keep up with {record.fs:g} Hz at {clock_mhz:g} MHz; raise the clock"
        )
    bench.drain()

    counts = bench.state.counts / len(samples)
    return Activity(
        toggles=float(counts[gates.TOGGLES]),
        clock_toggles=2 * len(bench.netlist.flip_flops) * duration / len(samples),
        ram_reads=float(counts[gates.READS]),
        ram_writes=float(counts[gates.WRITES]),
        busy_cycles=float(counts[gates.BUSY_CYCLES]),
    )


class _Bench:
    """Samples come evenly spaced, other inputs as soon as they may, and the output is always ready."""

    def __init__(self, core: Core[Any], exchange: Exchange) -> None:
        self._core, self._exchange = core, exchange
        self.netlist, self._pins = read_netlist(gate_netlist(core.spec))
        self.state = gates.State.of(self.netlist)
        self._seen = self.netlist.levels.copy()
        self._sent = {port.name: 0 for port in core.inputs}
        self._outputs: list[tuple[int, bool]] = []
        self._has_output = core.output in core.ports
        self._waits: dict[tuple[str, int], list[Wait]] = defaultdict(list)
        for wait in exchange.waits:
            self._waits[wait.port, wait.number].append(wait)
        # The bench's own side of the output's handshake is always high.
        self._handshakes = np.array(
            [[self._net(port, "tvalid"), self._net(port, "tready") if port.is_input else HIGH] for port in core.ports]
        )

    @property
    def _cycle(self) -> int:
        return int(self.state.counts[gates.CYCLES])

    def reset(self) -> None:
        if self._has_output:
            self._set(f"{self._core.output.name}_tready", 1)
        for level, cycles in ((1, _RESET_CYCLES), (0, _START_UP_CYCLES)):
            self._set("rst", level)
            gates.run(self.netlist, self.state, cycles, self._handshakes[:0], self._seen)
        self.state.counts[:] = 0

    def feed(self, duration: int) -> bool:
        """Spread the first port's transfers over `duration` cycles. Returns whether the core took them in time."""
        paced = self._core.inputs[0].name
        count, deadline = len(self._exchange.inputs.get(paced) or ()), math.ceil(duration * (1 + _MOST_LAG))
        while self._cycle < duration or self._sent[paced] < count:
            if self._cycle >= deadline:
                return False
            due = self._sent[paced] * duration // max(count, 1) if self._sent[paced] < count else duration
            for port in self._core.inputs:
                self._offer(port, in_time=port.name != paced or self._cycle >= due)
            self._run((due if self._cycle < due else deadline) - self._cycle)
        return True

    def drain(self) -> None:
        """Wait for the last outputs, and compare them all with the model's."""
        if not self._has_output:
            return
        for port in self._core.inputs:
            self._set(f"{port.name}_tvalid", 0)
        expected, timeout = self._exchange.expected, BenchLimits(self._core.latency).timeout
        while len(self._outputs) < len(expected) and self._run(timeout):
            pass
        words, lasts = [word for word, _ in self._outputs], [last for _, last in self._outputs]
        outputs = self._core.in_model_order(Transfers(np.array(words, np.uint64), np.array(lasts, bool)), expected)
        if not (np.array_equal(outputs.data, expected.data) and np.array_equal(outputs.last, expected.last)):
            raise ToolError(f"the gates of the {self._core.spec.core} core disagree with its model; run `ecgrtl cosim`")

    def _offer(self, port: Port, in_time: bool) -> None:
        transfers, number = self._exchange.inputs.get(port.name), self._sent[port.name]
        held = any(self._sent[wait.other] < wait.after for wait in self._waits.get((port.name, number), ()))
        if transfers and number < len(transfers) and in_time and not held:
            self._set(f"{port.name}_tdata", transfers.data[number])
            if port.has_last:
                self._set(f"{port.name}_tlast", transfers.last[number])
            self._set(f"{port.name}_tvalid", 1)
        else:
            self._set(f"{port.name}_tvalid", 0)

    def _run(self, cycles: int) -> bool:
        """Run until a transfer crosses any port, for `cycles` at most. Returns whether one did."""
        if not gates.run(self.netlist, self.state, cycles, self._handshakes, self._seen):
            return False
        for port, nets in zip(self._core.ports, self._handshakes, strict=True):
            if not self._seen[nets].all():
                continue
            if port.is_input:
                self._sent[port.name] += 1
            else:
                last = port.has_last and bool(self._seen[self._net(port, "tlast")])
                self._outputs.append((self._word(self._pins[f"{port.name}_tdata"]), last))
        return True

    def _word(self, nets: Ints) -> int:
        return int.from_bytes(np.packbits(self._seen[nets], bitorder="little").tobytes(), "little")

    def _net(self, port: Port, signal: str) -> int:
        return int(self._pins[f"{port.name}_{signal}"][0])

    def _set(self, pin: str, word: Any) -> None:
        gates.set_pins(self.netlist, self.state, self._pins[pin], np.uint64(word))
