"""What a user takes away: the datasheet, the FuseSoC core, the vectors, and the example."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from marks import thorough

from ecgrtl.golden.tkeo import TkeoSpec
from ecgrtl.hdl import generate
from ecgrtl.hdl.cores import CORES
from ecgrtl.sim.toolchain import locate

EXAMPLES = Path(__file__).parents[2] / "examples"


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def run_bench(folder, pause=100):
    (bench,), files = Path(folder).glob("*_tb.v"), [path.name for path in Path(folder).glob("*.v")]
    compiled = run("iverilog", "-g2005", f"-P{bench.stem}.PAUSE={pause}", "-o", "bench", *files, cwd=folder)
    assert (compiled.returncode, compiled.stderr) == (0, "")
    return run("vvp", "-n", "bench", cwd=folder)


def fusesoc(target, name, **options):
    return run(sys.executable, "-m", "fusesoc.main", "--cores-root", "v", "run", "--target", target, name, **options)


@pytest.mark.parametrize(
    "core", ["compressor", "ctkeo", "qrs", "rhythm", *map(thorough, ["codec", "lpc", "standalone"])]
)
def test_the_bench_passes_with_every_kind_of_port(ecgrtl, require, core):
    require("icarus")
    assert ecgrtl("vectors", core, "--samples", 40 if core == "codec" else 2100, "--out", "v").status == 0
    outputs = len(Path(f"v/ecgrtl_{core}_expected.hex").read_text().split())
    assert run_bench("v").stdout.strip() == f"PASS: {outputs} outputs"


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("ecgrtl_tkeo_expected.hex", r"\A.", "7", "ecgrtl_tkeo_expected.hex is missing, or"),
        ("ecgrtl_tkeo.v", r"initial square = .*", "initial force square = 0;", "output 0 is"),
        ("ecgrtl_tkeo_tb.v", "OUTPUTS = 98", "OUTPUTS = 99", "nothing moves"),
        ("ecgrtl_tkeo_tb.v", "OUTPUTS = 98", "OUTPUTS = 97", "more than 97"),
        ("ecgrtl_tkeo.v", r"initial square = .*", "initial force square = 'bx;", "output 0 is xx"),
    ],
)
def test_the_bench_can_fail(ecgrtl, require, file, old, new, message):
    require("icarus")
    ecgrtl("vectors", "tkeo", "--samples", 100, "--out", "v")
    path = Path("v", file)
    path.write_text(re.sub(old, new, path.read_text(), count=1))
    ran = run_bench("v")
    assert (ran.returncode, f"FAIL: {message}" in ran.stdout) == (1, True)


@pytest.mark.parametrize(("lost", "kept_lines"), [("*", 0), ("*s_axis_y", 0), ("*expected", 50)])
def test_the_bench_fails_without_its_files(ecgrtl, require, lost, kept_lines):
    require("icarus")
    ecgrtl("vectors", "ctkeo", "--samples", 100, "--out", "v")
    for path in Path("v").glob(f"{lost}.hex"):
        lines = path.read_text().splitlines(keepends=True)
        path.write_text("".join(lines[:kept_lines])) if kept_lines else path.unlink()
    ran = run_bench("v")
    assert (ran.returncode, "is missing" in ran.stdout, "PASS" in ran.stdout) == (1, True, False)


def test_vectors_that_would_check_nothing_are_refused(ecgrtl):
    ran = ecgrtl("vectors", "lpc", "--samples", 100, "--out", "v")
    assert (ran.status, "check nothing" in ran.err, Path("v").exists()) == (2, True, False)


def test_the_example_of_a_described_core_passes_and_can_fail(require, tmp_path):
    require("native")
    check, source = runpy.run_path(str(EXAMPLES / "own_core.py"))["check"], (EXAMPLES / "smoother.v").read_text()
    result = check(EXAMPLES / "smoother.v")
    assert (result.passed, {reach.status for reach in result.reach}) == (True, {"reached"})
    (tmp_path / "late.v").write_text(source.replace("rounded < -1024", "rounded < -1025"))
    assert "only at saturation" in check(tmp_path / "late.v").patterns


@pytest.mark.thorough
def test_the_example_scoreboard_passes_and_can_fail(require, tmp_path):
    require("icarus")
    env = {name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"}
    wrong = generate(TkeoSpec(lag=2), tmp_path)[0]
    sound, broken = (run(sys.executable, EXAMPLES / "cocotb_scoreboard.py", *file, env=env) for file in ([], [wrong]))
    assert (sound.returncode, "PASS=1" in sound.stdout) == (0, True)
    assert (broken.returncode, "FAIL=1" in broken.stdout) == (1, True)


def test_the_monitor_has_no_vectors(ecgrtl):
    ran = ecgrtl("vectors", "monitor", "--out", "v")
    assert (ran.status, "depends on timing" in ran.err, Path("v").exists()) == (2, True, False)


def test_fusesoc_runs_the_bench_and_the_lint(ecgrtl, require):
    require("icarus"), require("native")
    ecgrtl("vectors", "tkeo", "--samples", 100, "--out", "v")
    ecgrtl("generate", "tkeo", "--name", "energy", "--out", "v")
    assert "PASS: 98 outputs" in fusesoc("sim", "ecgrtl_tkeo").stdout
    verilator = locate.verilator()
    Path("bin").mkdir()
    Path("bin/verilator").symlink_to(verilator.path)
    path = f"{Path('bin').absolute()}{os.pathsep}{os.environ['PATH']}"
    linted = fusesoc("lint", "ecgrtl:cores:energy", env=os.environ | verilator.env | {"PATH": path})
    assert (linted.returncode, "verilator -f" in linted.stdout) == (0, True)


@pytest.mark.parametrize("core", [core if core in ("compressor", "monitor") else thorough(core) for core in CORES])
def test_the_datasheets_template_instantiates_the_module(require, core, tmp_path):
    require("icarus")
    described = CORES[core](CORES[core].spec_type())
    verilog, *_, datasheet = generate(described.spec, tmp_path)
    text = datasheet.read_text()
    nets = "".join(f"wire [{width - 1}:0] {name};\n" for name, _, width in described.pins())
    template = re.search(r"```verilog\n(.*)```", text, re.DOTALL)[1]
    (tmp_path / "top.v").write_text(f"module top;\n{nets}{template}endmodule\n")
    compiled = run("iverilog", "-Wportbind", "-o", "out", "top.v", verilog.name, cwd=tmp_path)
    assert (compiled.returncode, compiled.stderr) == (0, "")
    assert f"| {described.latency} |" in text


def test_the_example_finds_the_beats_and_raises_its_alarm(capsys):
    runpy.run_path(str(EXAMPLES / "heart_alarm.py"), run_name="__main__")
    beats, alarm = capsys.readouterr().out.splitlines()
    assert beats.startswith("5 beats")
    assert 2.6 + 1.72 < float(alarm.split()[2]) < 2.6 + 2.5
