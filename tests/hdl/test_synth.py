"""One small case of each flow. `make signoff` runs them all on every core."""

import csv
import dataclasses
import importlib.metadata
import json
from pathlib import Path
from typing import ClassVar

import pytest
from amaranth import ClockDomain, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.tkeo import TkeoSpec
from ecgrtl.hdl.synth import ice40, ice40_area, timing, tools
from ecgrtl.hdl.synth.icebreaker import build_bitstream
from ecgrtl.sim.signoff import netlist

pytestmark = pytest.mark.filterwarnings("ignore:the first run of")

#: Two multipliers, and two delay lines long enough to go into RAM.
SMALL = "--set", "lag=32"


def test_every_target_and_the_netlist_against_the_model(ecgrtl, require, monkeypatch):
    words = "synth", "tkeo", *SMALL, "--verify", "--sim", require("native"), "--samples", 500, "-j", 1, "--json"
    result = ecgrtl(*words).json
    assert (result["passed"], result["dsp"], result["bram"], result["cycles_per_sample"]) == (True, 2, 2, 1)
    assert 24 <= result["lut4"] <= result["logic_cells"] <= result["lut4"] + result["ff"] + 40
    assert result["fmax_mhz"] > 12
    assert result["xc7"]["dsp"] == result["ecp5"]["dsp"] == 2
    assert result["gates"]["ram_bits"] == 2 * 32 * 12
    assert result["gates"]["nand2"] > 6 * result["gates"]["ff"] + 1000
    assert result["verified"]["compared"] > 500

    monkeypatch.setattr(tools, "run_tool", None)  # A second run must come from the cache.
    assert f"Fmax {result['fmax_mhz']} MHz" in ecgrtl("synth", "tkeo", *SMALL, "-j", 1).out


@pytest.mark.thorough
def test_a_wrong_netlist_fails(require, monkeypatch):
    sound = netlist.ice40_netlist
    monkeypatch.setattr(netlist, "ice40_netlist", lambda spec: sound(spec).replace("A_SIGNED(32'd1)", "A_SIGNED(0)"))
    assert not netlist.cosimulate_netlist(TkeoSpec(lag=32), simulator=require("icarus")).passed


def test_a_core_that_does_not_fit_says_so(ecgrtl):
    ran = ecgrtl("synth", "ctkeo", "--set", "input_bits=24", "--target", "ice40", "--json")
    assert (ran.status, ran.json["fits"], ran.json["fmax_mhz"], ran.json["dsp"] > 8) == (1, False, None, True)


def test_sweep_adds_area(ecgrtl):
    assert ecgrtl("sweep", "--core", "tkeo", *SMALL, "--vary", "output_bits=24", "--synth", "--out", "s").status == 0
    (row,) = csv.DictReader(Path("s/sweep.csv").read_text().splitlines())
    area = dataclasses.asdict(ice40_area(TkeoSpec(lag=32, output_bits=24)))
    assert {name: int(row[name]) for name in area} == area
    assert "against iCE40 LUT4" in Path("s/sweep.html").read_text()


class Blinker(wiring.Component):
    pins: ClassVar = {"clk": 35, "led": 11}
    clk: In(1)
    led: Out(1)

    def elaborate(self, platform):
        m, count = Module(), Signal(8)
        m.domains.sync = sync = ClockDomain(reset_less=True)
        m.d.sync += count.eq(count + 1)
        m.d.comb += [sync.clk.eq(self.clk), self.led.eq(count[-1])]
        return m


def test_a_bitstream():
    built = build_bitstream(Blinker())
    assert built.area.ff == 8
    assert b"\x7e\xaa\x99\x7e" in built.data[:32]  # The iCE40's synchronisation word.


def test_a_missing_tool_is_named_with_the_way_to_get_it(ecgrtl, monkeypatch):
    installed = importlib.metadata.version
    monkeypatch.setattr(importlib.metadata, "version", lambda name: installed(name.replace("yowasp", "absent")))
    ran = ecgrtl("synth", "tkeo")
    assert (ran.status, "pip install 'ecgrtl[synth]'" in ran.err) == (2, True)
    found = {tool["name"]: tool["found"] for tool in ecgrtl("doctor", "--json").json["tools"]}
    assert (found["yosys"], found["nextpnr"], found["solver"]) == (False, False, True)


def sdf_round_a_dsp():
    """A register, 1 ns of wire, a DSP block, 2 ns of wire, and a register. In picoseconds."""
    return """
        (INTERCONNECT a/O m_DSP/A_0 (1000:1000:1000) (INTERCONNECT m_DSP/O_0 b/I0 (2000:2000:2000)
        (CELLTYPE "ICESTORM_LC") (INSTANCE a)
          (IOPATH CLK O (1400:1400:1400)
        (CELLTYPE "ICESTORM_DSP") (INSTANCE m_DSP)
          (IOPATH CLK O_0 (100:100:100) (SETUPHOLD (posedge A_0) (posedge CLK) (100:100:100)
        (CELLTYPE "ICESTORM_LC") (INSTANCE b)
          (SETUPHOLD (posedge I0) (posedge CLK) (1200:1200:1200)
    """


PRODUCT_ALONE = {"TOPOUTPUT_SELECT": "11", "BOTOUTPUT_SELECT": "11"}


@pytest.mark.parametrize(
    ("parameters", "picoseconds"),
    [
        ({}, 1400 + 1000 + 11240 + 2000 + 1200),
        (PRODUCT_ALONE, 1400 + 1000 + 9050 + 2000 + 1200),
        (PRODUCT_ALONE | {"A_REG": "1"}, 2120 + 9050 + 2000 + 1200),
        (dict.fromkeys(PRODUCT_ALONE, "01"), 1400 + 1000 + 11240),
        (PRODUCT_ALONE | {"PIPELINE_16x16_MULT_REG1": "1"}, 9050 + 2000 + 1200),
    ],
)
def test_a_path_through_a_dsp_block_is_timed_whole(parameters, picoseconds):
    cell = {"type": "SB_MAC16", "parameters": parameters}
    assert timing.longest_path_ps(sdf_round_a_dsp(), {"modules": {"top": {"cells": {"m": cell}}}}) == picoseconds


def test_fmax_is_nextpnrs_without_a_dsp_block_and_lower_with_one():
    for spec, has_dsp in ((TkeoSpec(input_bits=4), False), (TkeoSpec(lag=32), True)):
        netlist = ice40._synthesise(spec) / "scan.json"
        folder, placement = ice40.run_nextpnr(netlist, seed=1)
        clocks = json.loads((folder / "report.json").read_text())["fmax"]
        theirs = min(clock["achieved"] for name, clock in clocks.items() if "clk" in name)
        ours = 1e6 / timing.longest_path_ps((folder / "delays.sdf").read_text(), json.loads(netlist.read_text()))
        assert (ice40_area(spec).dsp > 0, placement.fmax_mhz) == (has_dsp, pytest.approx(ours, rel=0.001))
        assert ours < 0.95 * theirs if has_dsp else ours == pytest.approx(theirs, rel=0.001)
