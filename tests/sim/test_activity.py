import numpy as np
import pytest

from ecgrtl.golden.compressor import CompressorSpec
from ecgrtl.golden.records import Record
from ecgrtl.golden.rhythm import RhythmSpec
from ecgrtl.golden.support.errors import InputError, ToolError
from ecgrtl.golden.tkeo import TkeoSpec
from ecgrtl.hdl.synth import count_cells
from ecgrtl.hdl.synth.targets import gate_netlist
from ecgrtl.sim.activity import gates, measure, switching_activity
from ecgrtl.sim.activity.netlist import read_netlist

pytestmark = pytest.mark.filterwarnings("ignore:the first run of")


def test_toggles_of_a_circuit_that_can_be_counted_by_hand():
    """While `enable` is high, the flip-flop and the NAND in its loop each change once a cycle."""
    enable, q, d = 2, 3, 4
    module = {
        "ports": {"enable": {"bits": [enable]}},
        "netnames": {"all": {"bits": [enable, q, d], "attributes": {}}},
        "cells": {
            "gate": {"type": "$_NAND_", "connections": {"A": [enable], "B": [q], "Y": [d]}},
            "register": {"type": "$_DFF_P_", "connections": {"D": [d], "Q": [q]}},
        },
    }
    netlist, pins = read_netlist(module)
    state, nothing = gates.State.of(netlist), np.empty((0, 2), np.int64)
    gates.run(netlist, state, 10**12, nothing, netlist.levels.copy())
    assert (state.counts[gates.TOGGLES], state.counts[gates.BUSY_CYCLES], state.counts[gates.CYCLES]) == (2, 1, 10**12)
    gates.set_pins(netlist, state, pins["enable"], np.uint64(1))
    gates.run(netlist, state, 100, nothing, netlist.levels.copy())
    assert state.counts[gates.TOGGLES] == 2 + 2 + 2 * 100


def test_activity_follows_the_signal_and_idle_cycles_follow_the_clock(record):
    short, flat = record.head(400), Record.from_codes("flat", 360, record.leads, [1024] * 400)
    fast, slow = (switching_activity(TkeoSpec(), short, clock_mhz) for clock_mhz in (36, 0.036))
    assert fast.toggles == slow.toggles > 10 * switching_activity(TkeoSpec(), flat).toggles
    assert fast.clock_toggles == 1000 * slow.clock_toggles == 2 * 100_000 * count_cells(TkeoSpec(), "gates")["ff"]
    with pytest.raises(InputError, match="cannot keep up"):
        switching_activity(TkeoSpec(), short, 0.0001)


def test_gates_that_differ_from_the_model_are_refused(record, monkeypatch):
    module = gate_netlist(TkeoSpec())
    module["ports"]["m_axis_tdata"]["bits"][0] = "0"
    monkeypatch.setattr(measure, "gate_netlist", lambda spec: module)
    with pytest.raises(ToolError, match="disagree"):
        switching_activity(TkeoSpec(), record.head(200))


@pytest.mark.thorough
def test_rams_are_simulated_and_counted(record):
    serial = CompressorSpec(arch="serial", block_length=64)
    fast, slow = (switching_activity(serial, record.head(512), clock_mhz) for clock_mhz in (0.72, 0.36))
    # A sample, its residual and half an approximation are stored, and a set of 4 coefficients for each block.
    assert fast.ram_writes == slow.ram_writes == pytest.approx(2.5 + 4 / 64, abs=0.01)
    assert fast.ram_reads >= slow.ram_reads > 10
    assert switching_activity(RhythmSpec(), record).ram_writes > 0


@pytest.mark.thorough
def test_synth_sweep_and_optimize_report_it(ecgrtl):
    short = "--samples", 500, "-j", 1, "--json"
    alone = ecgrtl("synth", "tkeo", "--target", "gates", *short).json["activity"]
    narrow, wide = ecgrtl("sweep", "tkeo", "--vary", "input_bits=10,12", "--synth", *short).json["points"]
    assert narrow["toggles"] < wide["toggles"] == alone["toggles"]
    best = ecgrtl("optimize", "tkeo", "--sqnr", 40, "--minimize", "toggles", "--sim", "amaranth", *short).json
    assert all(0 < best["toggles"] <= other["toggles"] for other in best["runners_up"])
    assert best["given"]["toggles"] == alone["toggles"]
