import importlib
import inspect

import pytest
from amaranth import Module, Signal, signed
from amaranth.lib import stream, wiring

from ecgrtl.golden.compressor import CompressorSpec
from ecgrtl.golden.fixed import QFormat, Range
from ecgrtl.golden.tkeo import TkeoSpec
from ecgrtl.hdl import to_verilog
from ecgrtl.hdl.blocks import serial_fir, teager
from ecgrtl.hdl.blocks.overflow import assign_exact, assume_fits, may_wrap
from ecgrtl.hdl.cores.compressor import serial as serial_compressor
from ecgrtl.hdl.cores.tkeo.description import TkeoCore
from ecgrtl.hdl.formal import prove

pytestmark = pytest.mark.filterwarnings("ignore:the first run of")

PROVE = importlib.import_module("ecgrtl.hdl.formal.prove")


def verdicts(proof):
    return {claim.fault: (claim.status, claim.basis) for claim in proof.claims}


def test_tkeo_is_proved_by_induction(ecgrtl):
    ran = ecgrtl("prove", "tkeo", "--set", "window=5", "--set", "input_bits=8", "--json")
    assert ran.status == 0
    assert {claim["basis"] for claim in ran.json["claims"]} == {"induction"}
    assert [claim["kind"] for claim in ran.json["claims"]][:3] == ["handshake"] * 3
    assert {"teager: the output overflows", "teager: filled overflows"} <= {c["fault"] for c in ran.json["claims"]}
    assert {"fault": "window_sum: position overflows", "why": "it counts round"} in ran.json["intended"]


def test_both_compressors_are_proved_and_the_report_says_how():
    parallel = verdicts(prove(CompressorSpec(input_bits=8, lpc_bits=8, coef_bits=6, data_bits=10), seconds=120))
    assert parallel["lowpass_fir2: partial_sum0 overflows"] == parallel["lpc_fir: the output overflows"]
    assert set(parallel.values()) == {("proved", "induction")}
    proof = prove(CompressorSpec(arch="serial"), seconds=120)
    serial = verdicts(proof)
    assert (proof.passed, serial["datapath.fir: total overflows"]) == (True, ("assumed", "range analysis"))
    assert all(bool(claim.assumes) == (claim.status == "assumed") for claim in proof.claims)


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
    monkeypatch.setattr(PROVE, "_counterexamples", lambda *_: {})
    (claim,) = (claim for claim in prove(CompressorSpec(arch="serial"), seconds=3).claims if claim.status == "failed")
    assert (claim.basis, claim.detail) == ("range analysis", "needs 28 bits and has 27")


def test_an_energy_eight_times_too_large_is_refuted_though_its_range_fits(monkeypatch):
    monkeypatch.setattr(teager, "assign_exact", lambda m, target, value: assign_exact(m, target, value << 3))
    assert verdicts(prove(TkeoSpec(input_bits=6)))["teager: the output overflows"] == ("failed", "counterexample")


def test_a_narrow_product_is_found_though_nothing_asserts_it(monkeypatch):
    def narrow(m, name, first, second):
        product = Signal(signed(len(first) + len(second) - 6), name=name)
        m.d.sync += product.eq(first * second)
        return product

    monkeypatch.setattr(teager, "_product", narrow)
    assert verdicts(prove(TkeoSpec(input_bits=6)))["teager: square overflows"] == ("failed", "counterexample")


class Accumulator(wiring.Component):
    """Counts samples and is never cleared, which takes far longer to show than a solver looks."""

    i: wiring.In(stream.Signature(12))
    o: wiring.Out(stream.Signature(24))
    latency = cycles_per_sample = 1

    def __init__(self, bits, declare):
        self._bits, self._declare = bits, declare
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        total = Signal(self._bits)
        self._declare("it is cleared in time", total)
        m.d.sync += total.eq(total + self.i.valid)
        return m


@pytest.mark.parametrize(
    ("bits", "declare", "ranges", "status"),
    [
        (9, assume_fits, {}, "failed"),
        (9, print, {"total": Range(0, 100)}, "failed"),
        (30, print, {"total": Range(0, 100)}, "open"),
        (30, print, {}, "open"),
        (30, assume_fits, {}, "assumed"),
        (9, may_wrap, {}, None),
    ],
)
def test_an_assumption_is_searched_before_it_is_believed(monkeypatch, bits, declare, ranges, status):
    monkeypatch.setattr(TkeoCore, "component", lambda self: Accumulator(bits, declare))
    monkeypatch.setattr(TkeoCore, "register_ranges", lambda self: ranges)
    proof = prove(TkeoSpec())
    assert {claim.fault: claim.status for claim in proof.claims}.get("top: total overflows") == status
    assert (proof.passed, bool(proof.intended)) == (status in ("assumed", None), status is None)


@pytest.mark.thorough
def test_the_serial_accumulator_is_refuted_if_it_is_never_cleared(monkeypatch):
    source = inspect.getsource(serial_fir)
    assert "total.eq(0)" in source
    edited = {"__name__": serial_fir.__name__}
    exec(source.replace("total.eq(0)", "total.eq(total)"), edited)
    monkeypatch.setattr(serial_compressor, "SerialFir", edited["SerialFir"])
    claims = verdicts(prove(CompressorSpec(arch="serial"), seconds=3))
    assert claims["datapath.fir: total overflows"] == ("failed", "counterexample")


class Impatient(wiring.Component):
    """Offers each sample for one cycle, whether or not it is taken."""

    i: wiring.In(stream.Signature(12))
    o: wiring.Out(stream.Signature(24))
    latency = cycles_per_sample = 1

    def elaborate(self, platform):
        m = Module()
        m.d.sync += [self.o.valid.eq(self.i.valid), self.o.payload.eq(self.i.payload)]
        m.d.comb += self.i.ready.eq(1)
        return m


def test_a_broken_handshake_is_caught(monkeypatch):
    monkeypatch.setattr(TkeoCore, "component", lambda self: Impatient())
    assert [status for status, _ in verdicts(prove(TkeoSpec())).values()] == ["failed", "failed", "proved", "proved"]


def test_exported_verilog_has_no_assertions():
    verilog = to_verilog(TkeoSpec(window=5))
    assert not any(word in verilog for word in ("assert", "overflows", "$write"))
