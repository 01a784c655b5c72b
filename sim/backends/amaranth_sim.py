"""Amaranth's own simulator. It needs no outside tool, and runs the components rather than their Verilog."""

import importlib.metadata
import random
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from typing import Any

from amaranth import Cat, ClockDomain, Module
from amaranth.sim import Simulator

from ecgrtl.hdl.export.axi import AxiTop
from ecgrtl.sim.backends.backend import Backend
from ecgrtl.sim.monitor import Monitor, Transfer
from ecgrtl.sim.trial import CLOCK_PERIOD_NS, Capture, Trial


class AmaranthBackend(Backend):
    @classmethod
    def tools(cls) -> str:
        return f"Amaranth {importlib.metadata.version('amaranth')}"

    def build(self) -> None:
        """There is nothing to compile."""

    def run(self, trials: Iterable[Trial]) -> Iterator[tuple[Trial, Capture]]:
        m = Module()
        m.domains.sync = domain = ClockDomain()
        m.submodules[self.design.module] = top = AxiTop(self.core)
        results = []

        async def bench(context: Any) -> None:
            cycle = 0
            for trial in trials:
                if trial.reset:
                    handshakes = [getattr(top, f"{port.name}_tvalid") for port in self.design.inputs]
                    context.set(Cat(*handshakes, top.m_axis_tready), 0)
                    context.set(domain.rst, 1)
                    await context.tick()
                    context.set(domain.rst, 0)
                    cycle += 1
                capture = await self._run_trial(context, top, trial, cycle)
                results.append((trial, capture))
                cycle = capture.end_cycle

        simulator = Simulator(m)
        simulator.add_clock(CLOCK_PERIOD_NS * 1e-9)
        simulator.add_testbench(bench)
        with simulator.write_vcd(str(self.waves)) if self.waves else nullcontext():
            simulator.run()
        return iter(results)

    async def _run_trial(self, context: Any, top: AxiTop, trial: Trial, cycle: int) -> Capture:
        ports, output = self.design.inputs, self.design.output
        monitor, rng = Monitor(self.design, trial, cycle), random.Random(trial.seed)
        # One assignment and one sample a cycle: each costs the simulator a pass over the design.
        driven = [Cat(getattr(top, name) for name, flow, _ in port.pins() if flow == "input") for port in ports]
        drive = Cat(*driven, top.m_axis_tready)
        tick = context.tick().sample(
            top.m_axis_tvalid,
            top.m_axis_tdata,
            top.m_axis_tlast if output.has_last else 0,
            *(getattr(top, f"{port.name}_tready") for port in ports),
        )
        offering: set[str] = set()
        received: list[Transfer] = []
        while not monitor.finished:
            word = offset = 0
            for port, pins in zip(ports, driven, strict=True):
                index = monitor.sent[port.name]
                if index < monitor.released(port.name) and rng.random() >= trial.source_stall:
                    offering.add(port.name)
                if port.name in offering:
                    transfers = trial.exchange.inputs[port.name]
                    flags = 1 | (int(transfers.last[index]) << 1 if port.has_last else 0)
                    word |= (int(transfers.data[index]) | flags << port.width) << offset
                elif trial.source_stall:
                    word |= rng.getrandbits(port.width) << offset
                offset += len(pins)
            ready = monitor.draining or rng.random() >= trial.sink_stall
            context.set(drive, word | ready << offset)

            _, _, valid, data, last, *readies = await tick
            accepted = [port.name for port, taken in zip(ports, readies, strict=True) if taken]
            accepted = [name for name in accepted if name in offering]
            offering.difference_update(accepted)
            monitor.observe(accepted, (data, last) if valid else None, ready)
            if valid and ready:
                received.append((data, last))
        return monitor.capture(received)
