"""Feeding a record to a netlist at the pace of its sampling rate, and holding its outputs to the model's."""

import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ecgrtl.golden.support.errors import InputError, ToolError
from ecgrtl.golden.support.files import cached_folder, source_digest
from ecgrtl.hdl.core import Core, Exchange, Wait
from ecgrtl.hdl.ports import Port, Transfers
from ecgrtl.sim.activity import gates
from ecgrtl.sim.activity.gates import Counts
from ecgrtl.sim.activity.netlist import HIGH, Circuit
from ecgrtl.sim.activity.uart import FRAME_BITS, TX_PIN, received_bytes

_RESET_CYCLES = 4

#: Cores clear their RAMs after reset. That is not counted, and is given this many cycles.
_START_UP_CYCLES = 1 << 17

#: A core that ends further behind than this share of the signal's duration is not keeping up.
_MOST_LAG = 0.1


class NetlistMismatch(ToolError):
    """A netlist whose outputs are not those of its model."""


class TooSlow(InputError):
    """A clock at which a netlist falls behind its samples."""


class _Outcome(NamedTuple):
    counts: Counts
    outputs: Transfers
    kept_up: bool


class _Bench:
    """Samples come evenly spaced, other inputs as soon as they may, and the output is always ready."""

    def __init__(self, core: Core[Any], circuit: Circuit, exchange: Exchange) -> None:
        self._core, self._circuit, self._exchange = core, circuit, exchange
        self._gates, self._pins = gates.Simulator(circuit), circuit.pins
        self._driven: dict[str, int] = {}
        self._sent = {port.name: 0 for port in core.inputs}
        self._outputs: list[tuple[int, bool]] = []
        self._waits: dict[tuple[str, int], list[Wait]] = defaultdict(list)
        for wait in exchange.waits:
            self._waits[wait.port, wait.number].append(wait)
        # The bench's own side of the output's handshake is always high.
        rows = [
            [self._net(port, "tvalid"), self._net(port, "tready") if port.is_input else HIGH, 1] for port in core.ports
        ]
        # A UART's line is watched for the level that it does not have, and rests high.
        self._cycles_per_bit = 0 if core.output in core.ports else core.spec.cycles_per_bit
        self._line_edges: list[int] = []
        self._watched = np.array(rows + ([[self._pins[TX_PIN][0], HIGH, 0]] if self._cycles_per_bit else []))

    def play(self, duration: int) -> _Outcome:
        self._reset()
        kept_up = self._feed(duration)
        for port in self._core.inputs:
            self._set(f"{port.name}_tvalid", 0)
        limits, owed = self._core.bench_limits, len(self._exchange.expected)
        byte_time = FRAME_BITS * self._cycles_per_bit
        while kept_up and self._fewest_outputs() < owed and self._run(limits.timeout + byte_time):
            pass
        counts = Counts(*(each.copy() for each in self._gates.counts))
        end = self._cycle + limits.drain(most=duration) + byte_time  # Anything that comes now is an output too many.
        while kept_up and self._cycle < end:
            self._run(end - self._cycle)
        if counts.toggles[self._circuit.resets[:, 0]].any():
            raise NetlistMismatch("the netlist resets a flip-flop while its reset pin is at rest")
        return _Outcome(counts, self._received(), kept_up)

    @property
    def _cycle(self) -> int:
        return int(self._gates.counts.cycles[gates.ALL])

    def _reset(self) -> None:
        packaging = self._core.packaging
        if self._core.output in self._core.ports:
            self._set(f"{self._core.output.name}_tready", 1)
        self._set(packaging.reset_pin, not packaging.active_low)
        for cycles in (0, *[1] * _RESET_CYCLES):
            self._gates.run(cycles)
            for _, _, q, value in self._active_resets():
                self._gates.set_nets([q], int(value))
        self._set(packaging.reset_pin, packaging.active_low)
        self._gates.run(_START_UP_CYCLES)
        if len(self._active_resets()):
            raise NetlistMismatch("the netlist holds a flip-flop in reset")
        for counter in self._gates.counts:
            counter[:] = 0

    def _active_resets(self) -> Any:
        resets = self._circuit.resets
        return resets[self._gates.levels[resets[:, 0]] == resets[:, 1]]

    def _feed(self, duration: int) -> bool:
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
        """Run until a transfer crosses any port or the UART's line moves, for `cycles` at most. Returns whether so."""
        if not self._gates.run(cycles, self._watched):
            return False
        seen = self._gates.seen
        met = [seen[first] & seen[second] == level for first, second, level in self._watched.tolist()]
        for port, crossed in zip(self._core.ports, met, strict=False):
            if crossed and port.is_input:
                self._sent[port.name] += 1
            elif crossed:
                bits = np.packbits(seen[self._pins[f"{port.name}_tdata"]], bitorder="little")
                last = port.has_last and bool(seen[self._net(port, "tlast")])
                self._outputs.append((int.from_bytes(bits.tobytes(), "little"), last))
        if self._cycles_per_bit and met[-1]:
            self._line_edges.append(self._cycle)
            self._watched[-1, 2] ^= 1
        return True

    def _fewest_outputs(self) -> int:
        """Count the outputs without decoding the line, which has at most an edge for each bit of a frame."""
        return len(self._outputs) + len(self._line_edges) // (FRAME_BITS + 1)

    def _received(self) -> Transfers:
        if self._cycles_per_bit:
            return self._core.output.transfers(np.array(received_bytes(self._line_edges, self._cycles_per_bit), int))
        words, lasts = [word for word, _ in self._outputs], [last for _, last in self._outputs]
        return Transfers(np.array(words, np.uint64), np.array(lasts, bool))

    def _net(self, port: Port, signal: str) -> int:
        return int(self._pins[f"{port.name}_{signal}"][0])

    def _set(self, pin: str, word: Any) -> None:
        if self._driven.get(pin) != int(word):
            self._driven[pin] = int(word)
            self._gates.set_nets(self._pins[pin], int(word))


def _job(core: Core[Any], circuit: Circuit, exchange: Exchange, duration: int) -> Iterator[str | bytes]:
    """All that the outcome of a run depends on."""
    yield source_digest()
    yield repr((duration, core.spec, core.packaging, core.bench_limits, exchange.waits, len(exchange.expected)))
    yield from (array.tobytes() for array in (*circuit.netlist, circuit.levels, circuit.contents, circuit.resets))
    for name, nets in circuit.pins.items():
        yield from (name, nets.tobytes())
    for name, transfers in exchange.inputs.items():
        yield from (name, transfers.data.tobytes(), transfers.last.tobytes())


def _cached_outcome(core: Core[Any], circuit: Circuit, exchange: Exchange, duration: int) -> _Outcome:
    def build(folder: Path) -> None:
        counts, outputs, kept_up = _Bench(core, circuit, exchange).play(duration)
        np.savez(folder / "outcome.npz", *counts, outputs.data, outputs.last, kept_up)

    with np.load(cached_folder("gates", _job(core, circuit, exchange, duration), build) / "outcome.npz") as file:
        *counts, data, last, kept_up = file.values()
    return _Outcome(Counts(*counts), Transfers(data, last), bool(kept_up))


def checked_run(core: Core[Any], circuit: Circuit, exchange: Exchange, duration: int) -> Counts:
    """Run an exchange over `duration` cycles, and count what switches.

    A run is cached, but not its verdict: the outputs are compared with the model's each time.
    """
    counts, outputs, kept_up = _cached_outcome(core, circuit, exchange, duration)
    expected = exchange.expected
    outputs = core.in_model_order(outputs, expected)
    given, owed = outputs[: len(expected)], expected[: len(outputs)]
    wrong = np.flatnonzero((given.data != owed.data) | (given.last != owed.last))
    if not (kept_up or len(wrong)):
        raise TooSlow(f"the {core.spec.core} core cannot keep up")
    if len(wrong) or len(outputs) != len(expected):
        where = f"at output {wrong[0]}" if len(wrong) else f"with {len(outputs)} outputs in place of {len(expected)}"
        dropped = (
            "" if core.output in core.ports else ", unless its clock or baud rate is so slow that it drops samples"
        )
        raise NetlistMismatch(f"the gates of the {core.spec.core} core disagree with its model {where}{dropped}")
    return counts
