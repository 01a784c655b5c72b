"""A core in the user's own Python file goes through every command, and so does a chain file."""

import shlex
from pathlib import Path

import pytest
from marks import thorough

EXAMPLES = Path(__file__).parent.parent / "examples"
LEAKY, LOSSLESS = EXAMPLES / "leaky_core.py", EXAMPLES / "chains" / "lossless.toml"
SHORT = ("--samples", 1000)

pytestmark = pytest.mark.filterwarnings("ignore:the first run of")


@pytest.mark.parametrize(("file", "core"), [(LEAKY, "leaky"), thorough(LOSSLESS, "chain")], ids=["python", "chain"])
@pytest.mark.parametrize(
    ("words", "key"),
    [
        (("settings",), "spec"),
        (("generate",), "ports"),
        (("vectors", *SHORT), "files"),
        (("cosim", *SHORT, "-j", 1), "compared"),
        (("coverage", *SHORT), "line"),
        (("mutate", *SHORT, "-j", 1, "--mutants", 10), "caught"),
        (("synth", *SHORT, "-j", 1, "--target", "ice40", "--verify"), "lut4"),
        (("prove",), "claims"),
        (("sweep", *SHORT, "-j", 1), "points"),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else value,
)
def test_each_command_takes_it(ecgrtl, require, file, core, words, key):
    require("native")
    ran = ecgrtl(words[0], file, *words[1:], "--json")
    assert (ran.status, ran.json["core"]) == (0, core)
    assert ran.json[key]


def test_optimize_narrows_its_width(ecgrtl):
    ran = ecgrtl("optimize", "--core", LEAKY, *SHORT, "--sqnr", 20, "--no-synth", "-j", 1, "--json")
    assert ran.status == 0
    assert ran.json["output_bits"] < ran.json["given"]["output_bits"]
    assert ecgrtl("settings", LEAKY, "--config", ran.json["file"], "--json").json["spec"] == ran.json["spec"]


def test_worker_processes_find_it_and_the_suggested_command_works(ecgrtl):
    ran = ecgrtl("sweep", LEAKY, "builtin", "builtin", *SHORT, "--vary", "output_bits=8,14", "-j", 2, "--json").json
    assert ran["points"][0]["sqnr_db"] < ran["points"][1]["sqnr_db"]
    assert ecgrtl(*shlex.split(ran["chosen"]["command"])[1:], "--json").json["spec"]["output_bits"] == 14


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("broken.py", "x = 1\ny = x / 0\n", "line 2: ZeroDivisionError"),
        ("misspelt.py", "def f(:\n", "SyntaxError"),
        ("coreless.py", "x = 1\n", "must define one subclass"),
        ("json.py", "x = 1\n", "rename it"),
        ("taken.py", LEAKY.read_text().replace('"leaky"', '"tkeo"'), "unlike ours"),
        ("nameless.toml", "lag = 2\n", "does not name its core"),
    ],
)
def test_a_file_that_gives_no_core_is_refused(ecgrtl, name, text, message):
    Path(name).write_text(text)
    ran = ecgrtl("generate", name)
    assert (ran.status, message in ran.err) == (2, True), ran.err


def test_a_spec_file_that_names_its_core_needs_none_on_the_command_line(ecgrtl):
    Path("a.toml").write_text('core = "tkeo"\nlag = 3\n')
    for words in ("a.toml", "builtin"), ("--config", "a.toml", "builtin"), ("--config", "a.toml"):
        assert ecgrtl("vectors", *words, *SHORT, "--json").json["core"] == "tkeo"
    assert ecgrtl("sweep", "--config", "a.toml", *SHORT, "-j", 1, "--json").json["core"] == "tkeo"
    assert ecgrtl("generate").status == ecgrtl("generate", "codec", "--config", "a.toml").status == 2
