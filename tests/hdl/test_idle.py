"""The `idle` pin: that it is safe, that it is high between samples, and that each check finds a wrong one."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from amaranth import Array, Cat, ClockDomain, Fragment, Module, Signal
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator
from marks import thorough

from ecgrtl.golden import InputError
from ecgrtl.golden.tkeo import TkeoSpec
from ecgrtl.hdl import Exchange, to_verilog
from ecgrtl.hdl.cores import CORES, describe
from ecgrtl.hdl.cores.tkeo.description import TkeoCore
from ecgrtl.hdl.export import idle
from ecgrtl.hdl.export.axi import AxiTop
from ecgrtl.hdl.formal import prove
from ecgrtl.hdl.formal.model import build_model
from ecgrtl.hdl.formal.solver import Solver
from ecgrtl.sim import cosimulate

pytestmark = pytest.mark.filterwarnings("ignore:the first run of")

SPEC = TkeoSpec(input_bits=8)
GATED = "clock stopped while idle"


class Careless(wiring.Component):
    """Gives each sample's low bits through a RAM, with a read port and a wide register that are always enabled."""

    i: In(stream.Signature(8))
    o: Out(stream.Signature(16))
    latency, cycles_per_sample = 3, 4

    def elaborate(self, platform):
        m = Module()
        m.submodules.ram = ram = memory.Memory(shape=7, depth=2, init=[])
        write, read, steps = ram.write_port(), ram.read_port(), Signal(2)
        m.d.comb += self.i.ready.eq((steps == 0) & ~self.o.valid)
        m.d.comb += [write.en.eq(self.i.valid & self.i.ready), write.data.eq(self.i.payload[:7])]
        m.d.sync += [steps[0].eq(write.en), steps[1].eq(steps[0]), self.o.payload.eq(read.data)]
        m.d.sync += self.o.valid.eq(steps[1] | (self.o.valid & ~self.o.ready))
        return m


class CarelessCore(TkeoCore):
    points = ()

    def component(self):
        return Careless()

    def exchanges(self, chunks):
        for samples in chunks:
            yield Exchange({"s_axis": self.inputs[0].transfers(samples)}, self.output.transfers(samples & 127))

    def steerings(self):
        return ()


def busy_cycles(core, exchange, most):
    """Offer six samples, with noise on `tdata` between them, and count the cycles after each until `idle` rises."""
    top, counts, rng = AxiTop(core.packaged(idle_pin=True), assertions=False), [], np.random.default_rng(0)
    valids = Cat(getattr(top, f"{name}_tvalid") for name in ("s_axis", "s_axis_y") if name in exchange.inputs)

    async def bench(context):
        if hasattr(top, "m_axis_tready"):
            context.set(top.m_axis_tready, 1)
        for word in exchange.inputs["s_axis"].data[:6].tolist():
            context.set(top.s_axis_tdata, word)
            context.set(valids, -1)
            await context.tick().until(top.s_axis_tready)
            context.set(valids, 0)
            counts.append(1)
            while not context.get(top.idle) and counts[-1] < most:
                context.set(top.s_axis_tdata, int(rng.integers(128)))
                await context.tick()
                counts[-1] += 1

    simulator = Simulator(top)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return counts


def test_idle_rises_as_soon_as_the_last_output_has_left(ecg):
    core = describe(SPEC)
    assert busy_cycles(core, core.exchange(ecg[:6] // 8), 100) == [1, 1, 4, 4, 4, 4]


FORMS = {name: core.spec_type() for name, core in CORES.items()}
FORMS |= {f"{name}, serial": FORMS[name].replace(arch="serial") for name in ("compressor", "qrs", "chain")}
FORMS["monitor"] = FORMS["monitor"].replace(baud=3_000_000)
EVERY_FORM = [name if name in ("compressor", "chain") else thorough(name) for name in FORMS]


@pytest.mark.parametrize("name", EVERY_FORM)
def test_a_core_goes_idle_after_each_sample(ecg, name):
    core = describe(FORMS[name])
    most = max(core.latency, core.cycles_per_sample) + core.bench_limits.startup + 2
    exchange = core.busy_exchange(np.random.default_rng(0)) if name == "rhythm" else core.exchange(ecg[:6])
    assert max(busy_cycles(core, exchange, most)) < most


@pytest.mark.parametrize("name", [name if name == "prefilter" else thorough(name) for name in FORMS])
def test_no_edge_changes_a_core_while_it_is_idle(name):
    model = build_model(describe(FORMS[name]).packaged(idle_pin=True))
    assert Solver(model, seconds=120).changes_while_idle(1) is None


def test_a_users_core_with_no_enables_gets_a_pin_that_works(ecg):
    core = CarelessCore(SPEC).packaged(idle_pin=True)
    assert max(busy_cycles(core, core.exchange(ecg[:6] // 8), 100)) <= 5
    assert prove(core).claims[-1].status == "proved"


@pytest.mark.thorough
@pytest.mark.parametrize("simulator", ["amaranth", "icarus"], indirect=True)
def test_the_slower_simulators_stop_the_clock_too(simulator):
    result = cosimulate(CarelessCore(SPEC).packaged(idle_pin=True), simulator=simulator)
    assert (result.passed, result.cases[-1].name) == (True, GATED)


@pytest.mark.parametrize("overlooked", ["_memory", "_registers"])
def test_the_proof_finds_a_pin_that_overlooks_some_state(monkeypatch, overlooked):
    monkeypatch.setattr(idle.Watcher, overlooked, lambda *_: ())

    class WritesWhileIdle(Careless):
        def elaborate(self, platform):
            m = Module()
            m.submodules.ram = ram = memory.Memory(shape=8, depth=2, init=[])
            write, read = ram.write_port(), ram.read_port(domain="comb")
            m.d.comb += [write.en.eq(self.i.valid), write.data.eq(self.i.payload)]
            with m.If(~self.o.valid):
                m.d.sync += [self.o.payload.eq(read.data), self.o.valid.eq(read.data[0])]
            return m

    monkeypatch.setattr(CarelessCore, "component", lambda _: WritesWhileIdle())
    claim = prove(CarelessCore(SPEC)).claims[-1]
    assert (claim.kind, claim.status, claim.basis) == ("idle", "failed", "counterexample")


def test_a_register_may_be_chosen_by_an_index_of_no_bits():
    m = Module()
    m.d.sync += Array([Signal(4)])[Signal(0)].eq(5)
    assert idle.enabled_at_rest(Fragment.get(m, None), None) == {0}


def test_a_second_clock_domain_is_refused(monkeypatch):
    class TwoClocks(Careless):
        def elaborate(self, platform):
            m = super().elaborate(platform)
            m.domains.other = ClockDomain(local=True)
            return m

    monkeypatch.setattr(CarelessCore, "component", lambda _: TwoClocks())
    with pytest.raises(InputError, match="only clock domain"):
        to_verilog(CarelessCore(SPEC), idle_pin=True)


def with_idle(verilog, value):
    edited, count = re.subn(r"assign idle = .*;", f"assign idle = {value};", verilog)
    assert count == 1
    return edited


IGNORES_THE_PIPELINE = "!s_axis_tvalid && !m_axis_tvalid && running"


@pytest.mark.parametrize(
    ("value", "problem"),
    [
        (IGNORES_THE_PIPELINE, "timing changes"),
        thorough("!teager_busy", "idle is wrong"),  # It stops the clock of a synchronous reset.
        thorough("1'b0", "idle stays low"),
    ],
)
def test_cosim_fails_a_wrong_pin_in_a_users_verilog(ecgrtl, require, value, problem):
    Path("mine.v").write_text(with_idle(to_verilog(SPEC, idle_pin=True), value))
    flags = "--set", "input_bits=8", "--samples", 100, "--sim", require("native")
    ran = ecgrtl("cosim", "tkeo", "--verilog", "mine.v", "--idle-pin", *flags, "--json")
    (failed,) = (case for case in ran.json["cases"] if not case["passed"])
    assert (ran.status, failed["name"]) == (1, GATED)
    assert problem in failed["fault"]


VHDL = """
library ieee; use ieee.std_logic_1164.all;
entity low_bits is
  port(clk, rst, s_axis_tvalid: in std_logic; s_axis_tdata: in std_logic_vector(7 downto 0);
       m_axis_tvalid, busy: out std_logic; m_axis_tdata: out std_logic_vector(15 downto 0));
end;
architecture rtl of low_bits is begin
  busy <= rst or s_axis_tvalid or m_axis_tvalid;
  process(clk) begin
    if rising_edge(clk) then
      m_axis_tvalid <= s_axis_tvalid and not rst;
      if s_axis_tvalid = '1' then m_axis_tdata <= 9x"0" & s_axis_tdata(6 downto 0); end if;
    end if;
  end process;
end;
"""


@pytest.mark.thorough
@pytest.mark.parametrize(("left_out", "passes"), [("", True), (" or m_axis_tvalid", False)])
def test_cosim_checks_the_pin_of_a_users_vhdl(tmp_path, left_out, passes):
    if not (shutil.which("ghdl") or os.environ.get("CI")):
        pytest.skip("GHDL is not installed")
    (tmp_path / "low_bits.vhd").write_text(VHDL.replace(left_out, ""))
    core = CarelessCore(SPEC).packaged(idle_pin=True)
    last = cosimulate(core, vhdl=tmp_path / "low_bits.vhd", pins={"idle": "!busy"}).cases[-1]
    assert (last.name, last.passed) == (GATED, passes)


@pytest.mark.parametrize("flags", [(), thorough(("--reset", "async-low", "--registered"))])
def test_the_exported_bench_stops_the_clock(ecgrtl, require, flags):
    require("icarus")
    assert ecgrtl("vectors", "tkeo", "--idle-pin", *flags, "--samples", 100, "--out", ".").status == 0

    def verdict():
        command = "iverilog -Pecgrtl_tkeo_tb.PAUSE=50 -o bench ecgrtl_tkeo_tb.v ecgrtl_tkeo.v && vvp -n bench"
        return subprocess.run(command, shell=True, capture_output=True, text=True, check=False).stdout[:4]

    assert verdict() == "PASS"
    design = Path("ecgrtl_tkeo.v")
    design.write_text(with_idle(design.read_text(), IGNORES_THE_PIPELINE))
    assert verdict() == "FAIL"
