"""The cocotb test. It runs inside the simulator, reads its trials from a file and writes back what it saw."""

import logging
import pickle
import random
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import FallingEdge, First, RisingEdge, Timer
from cocotb_bus.bus import Bus
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

from ecgrtl.hdl.ports import Port
from ecgrtl.sim.monitor import Monitor, Transfer
from ecgrtl.sim.trial import CLOCK_PERIOD_NS, Capture, Design, Trial

#: Sleeping costs as much as watching a few cycles, so it starts only after this many quiet ones.
_QUIET_CYCLES = 3


class _UnknownValueError(Exception):
    pass


def _known(signal: Any) -> int:
    """A signal's value. An X or a Z must never read as 0, whatever cocotb has been told about resolving them."""
    bits = str(signal.value)
    try:
        return int(bits, 2)
    except ValueError:
        raise _UnknownValueError(f"unknown value: {signal._name} is {bits}") from None


class _TransferBus(AxiStreamBus):
    """A port with `tlast` presented as `tuser`, so that frames need not begin and end where our pauses do."""

    def __init__(self, dut: Any, port: Port) -> None:
        names = {name: name for name in ("tdata", "tvalid", "tready")}
        Bus.__init__(self, dut, port.name, names | ({"tuser": "tlast"} if port.has_last else {}))


class _Bench:
    def __init__(self, dut: Any, design: Design) -> None:
        self._dut, self._design = dut, design
        self._sources = {
            port.name: AxiStreamSource(_TransferBus(dut, port), dut.clk, byte_lanes=1) for port in design.inputs
        }
        self._sink = AxiStreamSink(_TransferBus(dut, design.output), dut.clk, byte_lanes=1)
        self._cycle = 0

    async def _reset(self) -> None:
        drivers = [*self._sources.values(), self._sink]
        for driver in drivers:
            driver.assert_reset(True)
            driver.clear()
        self._dut.rst.value = 1
        await RisingEdge(self._dut.clk)
        self._dut.rst.value = 0
        for driver in drivers:
            driver.assert_reset(False)
        self._cycle += 1

    async def run(self, trial: Trial) -> Capture:
        if trial.reset:
            await self._reset()
        monitor, rng = Monitor(self._design, trial, self._cycle), random.Random(trial.seed)
        queued = dict.fromkeys(self._sources, 0)
        # Half a cycle before each rising edge, the ports show what that edge will transfer.
        settled = FallingEdge(self._dut.clk)
        wakers: list[Any] = []
        while not monitor.finished:
            await (self._sleep(monitor, wakers) if wakers else settled)
            try:
                wakers = self._observe(monitor)
            except _UnknownValueError as error:
                monitor.fault = str(error)
                self._sink.assert_reset(True)
                for source in self._sources.values():
                    source.assert_reset(True)
            for name, source in self._sources.items():
                source.pause = rng.random() < trial.source_stall
                if (released := monitor.released(name)) > queued[name]:
                    transfers, piece = trial.exchange.inputs[name], slice(queued[name], released)
                    last = transfers.last[piece].astype(int).tolist()
                    source.send_nowait(AxiStreamFrame(transfers.data[piece].tolist(), tuser=last))
                    queued[name] = released
            self._sink.pause = not monitor.draining and rng.random() < trial.sink_stall
        await RisingEdge(self._dut.clk)
        await Timer(1, "ns")
        self._cycle = monitor.cycle
        return monitor.capture(self._received())

    async def _sleep(self, monitor: Monitor, wakers: list[Any]) -> None:
        """Let the simulator run by itself while the design computes. Serial cores do little else."""
        start = get_sim_time("ns")
        await First(Timer(max(monitor.cycles_left, 0) * CLOCK_PERIOD_NS + 1, "ns"), *(s.value_change for s in wakers))
        await FallingEdge(self._dut.clk)
        monitor.skip(round((get_sim_time("ns") - start) / CLOCK_PERIOD_NS) - 1)

    def _observe(self, monitor: Monitor) -> list[Any]:
        """Watch one cycle. If only the design can make the next move, returns the signals it would do so with."""
        buses = {name: source.bus for name, source in self._sources.items()}
        accepted = [name for name, bus in buses.items() if _known(bus.tready) and _known(bus.tvalid)]
        bus, offered = self._sink.bus, None
        if _known(bus.tvalid):
            offered = _known(bus.tdata), _known(bus.tuser) if self._design.output.has_last else 0
        monitor.observe(accepted, offered, bool(_known(bus.tready)))

        if offered is not None or monitor.quiet_cycles <= _QUIET_CYCLES:
            return []
        waiting = [source for name, source in buses.items() if monitor.sent[name] < monitor.released(name)]
        if not all(_known(source.tvalid) for source in waiting):
            return []
        return [bus.tvalid, *(source.tready for source in waiting)]

    def _received(self) -> list[Transfer]:
        frames = [self._sink.recv_nowait(compact=False) for _ in range(self._sink.count())]
        return [(frame.tdata[0], frame.tuser[0] if frame.tuser else 0) for frame in frames]


@cocotb.test()
async def trials(dut: Any) -> None:
    folder = Path()
    design, planned = pickle.loads((folder / "trials.pickle").read_bytes())
    logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
    Clock(dut.clk, CLOCK_PERIOD_NS, "ns", impl="gpi").start(start_high=False)
    bench = _Bench(dut, design)
    for index, trial in enumerate(planned):
        (folder / f"capture{index}.pickle").write_bytes(pickle.dumps(await bench.run(trial)))
