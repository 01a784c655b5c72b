from pathlib import Path

import pytest

from ecgrtl.golden.compressor import CompressorSpec
from ecgrtl.golden.records import Record
from ecgrtl.golden.spec.file import read_settings
from ecgrtl.golden.tkeo import TkeoSpec
from ecgrtl.scripts.optimize import Goal, optimize
from ecgrtl.scripts.sweep import sweep

pytestmark = pytest.mark.filterwarnings("ignore:the first run of", "ignore:this .* cannot hold")


def test_the_result_keeps_the_bound_and_no_single_bit_can_go(record):
    records = [record.head(4000)]
    best = optimize(CompressorSpec(), Goal("prdn", 9), records, pinned=["lpc_bits"], synthesise=False).best
    assert best.spec.lpc_bits == 12
    assert best.worst == sweep(best.spec, {}, records).rows[0]["prdn"] <= 9
    for name in ("coef_bits", "data_bits", "output_bits"):
        assert sweep(best.spec, {name: [getattr(best.spec, name) - 1]}, records).rows[0]["prdn"] > 9


def test_every_record_keeps_it_and_narrow_widths_grow(record, ecg):
    loud, faint = (Record.from_codes("r", 360, record.leads, codes + 1024) for codes in (ecg[:3000], ecg[:3000] >> 3))
    optimum = optimize(TkeoSpec(output_bits=12), Goal("sqnr_db", 30), [loud, faint], synthesise=False)
    assert optimum.reached
    assert optimum.given.worst < 30 <= min(row["sqnr_db"] for row in sweep(optimum.best.spec, {}, [loud, faint]).rows)


@pytest.mark.thorough
def test_the_command_synthesises_cosimulates_and_writes_a_spec(ecgrtl):
    words = "--core", "tkeo", "--sqnr", 40, "--samples", 1000, "--sim", "amaranth", "-o", "best.toml", "-j", 1
    result = ecgrtl("optimize", *words, "--json").json
    assert (result["passed"], result["verified"]["passed"], result["worst_sqnr_db"] >= 40) == (True, True, True)
    assert result["output_bits"] < result["given"]["output_bits"]
    assert result["lut4"] > 0
    assert TkeoSpec.from_dict(read_settings(Path("best.toml"), "tkeo")).to_dict() == result["spec"]


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("--prdn 0.1", 1, "no widths give"),
        ("--core tkeo --prdn 5", 2, "it can keep sqnr_db"),
        ("--prdn 1", 1, "The float model itself"),
        ("--prdn 9 --headroom -1", 2, "headroom must be"),
        ("--prdn 9 --minimize toggles", 2, "without synthesis"),
        ("--prdn nan", 2, "finite"),
        ("--prdn 5 --sqnr 5", 2, "one of"),
        ("--prdn 9 --config in.toml -o in.toml", 2, "is the --config file"),
    ],
)
def test_what_cannot_be_done_writes_nothing(ecgrtl, words, status, message):
    Path("in.toml").write_text("order = 3\n")
    ran = ecgrtl("optimize", "--samples", 2000, "--no-synth", *words.split())
    assert (ran.status, message in ran.out + ran.err) == (status, True)
    assert [path.read_text() for path in Path().iterdir()] == ["order = 3\n"]
