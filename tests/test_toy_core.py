"""A core that no list names goes through every command, once its two files can be found."""

from pathlib import Path

import pytest

import ecgrtl.hdl.cores as cores
import ecgrtl.scripts.sweep.cores as meters
from ecgrtl.scripts.signoff import planned_runs

TOY = Path(__file__).parent / "toy_core"
SHORT = ("--samples", 1000)

pytestmark = pytest.mark.filterwarnings("ignore:the first run of")


@pytest.fixture(autouse=True)
def installed(monkeypatch):
    monkeypatch.setattr(cores, "__path__", [*cores.__path__, str(TOY / "cores")])
    monkeypatch.setattr(meters, "__path__", [*meters.__path__, str(TOY / "meters")])


@pytest.mark.parametrize(
    ("words", "key"),
    [
        (("settings", "leaky"), "spec"),
        (("generate", "leaky"), "ports"),
        (("vectors", "leaky", *SHORT), "files"),
        (("cosim", "leaky", *SHORT, "-j", 1), "compared"),
        (("coverage", "leaky", *SHORT), "line"),
        (("mutate", "leaky", *SHORT, "-j", 1, "--mutants", 10), "caught"),
        (("synth", "leaky", *SHORT, "-j", 1, "--target", "ice40", "--verify"), "lut4"),
        (("prove", "leaky"), "claims"),
        (("sweep", "--core", "leaky", *SHORT, "-j", 1), "points"),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else value,
)
def test_each_command_takes_it(ecgrtl, require, words, key):
    require("native")
    ran = ecgrtl(*words, "--json")
    assert (ran.status, ran.json["core"]) == (0, "leaky")
    assert ran.json[key]


def test_optimize_narrows_the_width_that_its_meter_names(ecgrtl):
    ran = ecgrtl("optimize", "--core", "leaky", *SHORT, "--sqnr", 20, "--no-synth", "-j", 1, "--json")
    assert ran.status == 0
    assert ran.json["output_bits"] < ran.json["given"]["output_bits"]


def test_its_own_plan_says_how_it_is_signed_off():
    runs = planned_runs("mutate")
    assert runs["leaky"] == ["mutate", "leaky", "--mutants", "7"]
    assert runs["narrow"] == ["mutate", "leaky", "--set", "output_bits=4", "--mutants", "7"]
