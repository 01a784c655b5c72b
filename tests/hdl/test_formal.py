import pytest
from amaranth import Module
from amaranth.lib import stream, wiring

from ecgrtl.golden.compressor import CompressorSpec
from ecgrtl.golden.fixed import QFormat
from ecgrtl.golden.tkeo import TkeoSpec
from ecgrtl.hdl import to_verilog
from ecgrtl.hdl.cores.compressor import serial as serial_compressor
from ecgrtl.hdl.cores.tkeo.description import TkeoCore
from ecgrtl.hdl.formal import prove

pytestmark = pytest.mark.filterwarnings("ignore:the first run of")


def verdicts(proof):
    return {claim.fault: (claim.status, claim.basis) for claim in proof.claims}


def test_tkeo_is_proved_by_induction(ecgrtl):
    ran = ecgrtl("prove", "tkeo", "--set", "window=5", "--set", "input_bits=8", "--json")
    assert ran.status == 0
    assert {claim["basis"] for claim in ran.json["claims"]} == {"induction"}
    assert [claim["kind"] for claim in ran.json["claims"]] == ["handshake"] * 3 + ["overflow"] * 3


def test_both_compressors_are_proved_and_the_report_says_how():
    parallel = verdicts(prove(CompressorSpec(input_bits=8, lpc_bits=8, coef_bits=6, data_bits=10), seconds=120))
    assert parallel["lowpass_fir2: partial_sum0 overflows"] == parallel["lpc_fir: the output overflows"]
    assert set(parallel.values()) == {("proved", "induction")}
    serial = verdicts(prove(CompressorSpec(arch="serial"), seconds=120))
    assert serial.pop("datapath.fir: total overflows") == ("proved", "range analysis")
    assert set(serial.values()) == {("proved", "induction")}


def test_a_narrowed_accumulator_is_caught_with_a_counterexample(monkeypatch):
    spec = TkeoSpec(input_bits=6, window=2)
    narrow = QFormat(spec.sum_format.bits - 1)
    monkeypatch.setattr(TkeoSpec, "sum_format", narrow)
    proof = prove(spec)
    (claim,) = (claim for claim in proof.claims if claim.status != "proved")
    assert (proof.passed, claim.fault, claim.basis) == (False, "window_sum: the output overflows", "counterexample")
    assert claim.trace[0]["rst"] == 1
    assert sum(pins["s_axis_tvalid"] for pins in claim.trace) >= 4


def test_range_analysis_catches_one_that_is_beyond_the_solver(monkeypatch):
    sound = serial_compressor.SerialFir

    def narrowed(lines, *, total_bits, **others):
        return sound(lines, total_bits=total_bits - 1, **others)

    monkeypatch.setattr(serial_compressor, "SerialFir", narrowed)
    (claim,) = (claim for claim in prove(CompressorSpec(arch="serial"), seconds=3).claims if claim.kind == "overflow")
    assert (claim.status, claim.detail) == ("failed", "needs 28 bits and has 27")


class Impatient(wiring.Component):
    """Offers each sample for one cycle, whether or not it is taken."""

    i: wiring.In(stream.Signature(12))
    o: wiring.Out(stream.Signature(24))

    def elaborate(self, platform):
        m = Module()
        m.d.sync += [self.o.valid.eq(self.i.valid), self.o.payload.eq(self.i.payload)]
        m.d.comb += self.i.ready.eq(1)
        return m


def test_a_broken_handshake_is_caught(monkeypatch):
    monkeypatch.setattr(TkeoCore, "component", lambda self: Impatient())
    assert [status for status, _ in verdicts(prove(TkeoSpec())).values()] == ["failed", "failed", "proved"]


def test_exported_verilog_has_no_assertions():
    verilog = to_verilog(TkeoSpec(window=5))
    assert not any(word in verilog for word in ("assert", "overflows", "$write"))
