"""What commit e55c5eb released. `released/e55c5eb.json` was written by that commit's code, and is never edited."""

import json
from pathlib import Path

import public_surface
import pytest

RELEASED = json.loads((Path(__file__).parent / "released" / "e55c5eb.json").read_text())


def accepts_every_old_call(old, new):
    """Positional arguments keep their places, none loses its default, and any new one has a default."""
    positional = [name.rstrip("=") for name in old if not name.startswith("*")]
    was_optional, is_optional = ({name.strip("*="): name.endswith("=") for name in side} for side in (old, new))
    return (
        [name.rstrip("=") for name in new[: len(positional)]] == positional
        and was_optional.keys() <= is_optional.keys()
        and all(optional or not was_optional.get(name, True) for name, optional in is_optional.items())
    )


@pytest.mark.parametrize(
    "new", [["b", "a=", "*c="], ["a", "b", "*c="], ["a", "b="], ["a", "*b=", "*c="], ["a", "b=", "*c=", "*d"]]
)
def test_a_changed_signature_is_noticed(new):
    assert accepts_every_old_call(["a", "b=", "*c="], ["a", "b=", "d=", "*c="])
    assert not accepts_every_old_call(["a", "b=", "*c="], new)


@pytest.mark.parametrize("package", RELEASED["names"])
def test_names_and_arguments_stay(package):
    now = public_surface.names(package)
    for name, members in RELEASED["names"][package].items():
        assert members.keys() <= now[name].keys(), name
        for member, old in members.items():
            assert old is None or accepts_every_old_call(old, now[name][member]), f"{name}.{member}"


def test_flags_stay():
    now = public_surface.flags()
    for command, flags in RELEASED["flags"].items():
        assert set(flags) <= set(now[command]), command


@pytest.mark.filterwarnings("ignore:the first run of")
def test_json_keys_stay(ecgrtl, require):
    require("native")
    for words, keys in zip(public_surface.JSON_COMMANDS, RELEASED["json"].values(), strict=True):
        assert set(keys) <= public_surface.key_paths(ecgrtl(*words, "--json").json), words


@pytest.mark.parametrize("core", RELEASED["cores"])
def test_default_settings_and_verilog_ports_stay(core):
    now, released = public_surface.core_facts(core), RELEASED["cores"][core]
    assert released["defaults"].items() <= now["defaults"].items()
    assert now["pins"] == released["pins"]


def test_the_codec_gives_the_same_bytes(ecg):
    assert public_surface.codec_digests(ecg) == RELEASED["codec"]
