import pytest

from ecgrtl.golden.tkeo import TkeoSpec
from ecgrtl.sim.signoff import bench, coverage, measure_coverage, mutation, run_mutants

pytestmark = pytest.mark.filterwarnings("ignore:the first run of")

SETTINGS = "--set", "window=3", "--set", "output_bits=12", "--samples", 2000


def only_an_impulse(core, records, seed):
    return bench.usual_trials(core, (), seed)[:1]


def test_coverage_is_high_and_falls_with_a_weaker_bench(ecgrtl, require, monkeypatch):
    require("native")
    full = ecgrtl("coverage", "tkeo", *SETTINGS, "--json").json
    assert (full["passed"], full["line"] > 90, full["toggle"] > 90) == (True, True, True)
    assert {"teager", "window_sum"} <= {block["block"] for block in full["blocks"]}
    monkeypatch.setattr(coverage, "usual_trials", only_an_impulse)
    assert measure_coverage(TkeoSpec(window=3, output_bits=12)).percent("toggle") < full["toggle"] - 5


def test_mutants_are_caught_and_escape_a_weaker_bench(ecgrtl, require, monkeypatch):
    require("native")
    full = ecgrtl("mutate", "tkeo", *SETTINGS, "--mutants", 40, "--json").json
    assert (full["mutants"], full["caught"] >= 32, full["escaped"] <= 2) == (40, True, True)
    assert full["passed"] == (full["caught_percent"] >= 95)
    assert len(full["survivors"]) == 40 - full["caught"]
    monkeypatch.setattr(mutation, "usual_trials", only_an_impulse)
    weak = run_mutants(TkeoSpec(window=3, output_bits=12), count=40)
    assert (weak.passed, weak.counts["escaped"] > full["escaped"] + 2) == (False, True)
    assert all(survivor["feeds"] != "nothing" for survivor in weak.survivors)
