import gzip
from pathlib import Path

import pytest
from cell_libraries import made_up_liberty

from ecgrtl.golden.support.errors import ToolError
from ecgrtl.hdl.synth.asic import library
from ecgrtl.hdl.synth.asic.cells import ClockGate, FlipFlop, Level, Logic
from ecgrtl.hdl.synth.asic.liberty import LibertyError, truth_table
from ecgrtl.sim.activity import read_library

TEXT = made_up_liberty()


def read(folder, content):
    (folder / "cells.lib").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_library(folder / "cells.lib")


@pytest.mark.parametrize(
    ("function", "meaning"),
    [
        ("A B + C", lambda a, b, c: (a and b) or c),
        ("A | B & C", lambda a, b, c: a or (b and c)),
        ("A * B ^ C", lambda a, b, c: a and b != c),
        ("!A B'", lambda a, b, c: not a and not b),
        ("(A+B)'(!C) + 0", lambda a, b, c: not (a or b or c)),
    ],
)
def test_functions_follow_libertys_precedence(function, meaning):
    table = truth_table(function, "ABC")
    assert [table >> n & 1 for n in range(8)] == [bool(meaning(n & 1, n >> 1 & 1, n >> 2)) for n in range(8)]


@pytest.mark.parametrize("function", ["", "A +", "(A", "A)", "A Z", "A ? B"])
def test_a_broken_function_is_refused(function):
    with pytest.raises(LibertyError):
        truth_table(function, "AB")


def test_cells_are_read_in_fixed_units(tmp_path):
    cells = read(tmp_path, TEXT).cells
    assert cells["mux2"].behaviour == Logic(("A", "B", "C"), "Y", 0b11001010)
    assert cells["dff"].behaviour == FlipFlop("CK", "D", (Level("Q", True),), clear=Level("RN", False))
    assert cells["gate"].behaviour == ClockGate("CK", "EN", "GCK", ("TE",))
    dff = cells["dff"]
    figures = dff.area_um2, dff.leakage_uw, dff.capacitances_pf["D"], dff.internal["CK"].at(0), dff.internal["Q"].at(0)
    assert figures == pytest.approx((20, 5e-6, 0.002, 0.010, 0.003))


def test_tables_are_read_at_one_slew_and_at_the_pins_load(tmp_path):
    """Rising costs 4 + 1 at 100 ps, a quarter of the way to 8, and 8 more at the heavier load. Falling costs 2."""
    curve = read(tmp_path, TEXT.replace('"4, 4", "4, 4"', '"4, 12", "8, 16"')).cells["inv"].internal["Y"]
    assert [curve.at(load) for load in (0.001, 0.005, 1)] == pytest.approx([0.0035, 0.0055, 0.0075])


@pytest.mark.parametrize(
    "content",
    [gzip.compress(TEXT.encode()), TEXT.replace("\n", "\r\n").encode("utf-8-sig"), TEXT.encode("utf-16")],
    ids=["gzip", "windows", "utf-16"],
)
def test_a_file_is_read_however_it_was_saved(tmp_path, content):
    assert read(tmp_path, content).cells == read(tmp_path, TEXT).cells


@pytest.mark.parametrize("name", ["x; write_verilog other.v", "a b", "module", "lpflow_x", "dont_use"])
def test_odd_and_special_cells_are_left_out(tmp_path, name):
    text = TEXT.replace('"xor2") {', "x) { dont_use : true;" if "dont_use" in name else f'"{name}") {{')
    assert read(tmp_path, text).cells.keys() == read(tmp_path, TEXT).cells.keys() - {"xor2"}


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("", "no library groups"),
        (TEXT * 2, "2 library groups"),
        (TEXT[: len(TEXT) // 2], "cannot be used"),
        (TEXT + "}", "stray }"),
        (bytes(range(256)), "cannot be used"),
        (gzip.compress(TEXT.encode())[:200], "cannot read"),
        (TEXT.replace("nom_voltage", "other"), "does not give nom_voltage"),
        (TEXT.replace("(1, ff)", "(1, kg)"), "capacitive_load_unit cannot be"),
        (TEXT.replace("area : 20", "area : -20"), "the area of dff cannot be"),
        (TEXT.replace("capacitance : 2", "capacitance : nan"), "the capacitance of"),
        (TEXT.replace('"4, 4", "4, 4"', '"4, 4"'), "does not suit its indices"),
        (TEXT.replace('"1, 9"', '"9, 1"'), "do not rise"),
        (TEXT.replace("internal_power", "other"), "no internal_power"),
        (TEXT.replace('clocked_on : "CK"', 'clocked_on : "!CK"'), "no rising-edge flip-flop"),
        (TEXT.replace('"!A"', '"' + "!" * 5000 + 'A"'), "cannot be used"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_a_bad_library_gets_a_clear_error(ecgrtl, content, said):
    Path("bad.lib").write_bytes(content.encode() if isinstance(content, str) else content)
    ran = ecgrtl("synth", "tkeo", "--target", "asic", "--liberty", "bad.lib", "--netlist", "gates.v")
    assert (ran.status, "bad.lib" in ran.err, Path("gates.v").exists()) == (2, True, False)
    assert said in " ".join(ran.err.split())


def test_with_no_library_it_says_how_to_get_one(tmp_path, monkeypatch):
    monkeypatch.setattr(library, "DEFAULT_LIBERTY", tmp_path / "none.lib")
    with pytest.raises(ToolError, match=r"--liberty.*qflow-tech-osu018"):
        read_library()
