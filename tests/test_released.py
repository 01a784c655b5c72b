"""What each release promised. A file in `released/` was written by that release's code, and is never edited."""

import json
from pathlib import Path

import public_surface
import pytest

from ecgrtl.golden.spec.file import read_settings
from ecgrtl.hdl.cores import CORES

RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("released/*.json"))}


def pinned(part):
    """One test for each entry of that part of each release."""
    entries = [(name, key, old) for name, release in RELEASES.items() for key, old in release.get(part, {}).items()]
    return pytest.mark.parametrize(("key", "old"), [pytest.param(*rest, id=f"{n}-{rest[0]}") for n, *rest in entries])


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


@pinned("names")
def test_names_and_arguments_stay(key, old):
    now = public_surface.names(key)
    for name, members in old.items():
        assert members.keys() <= now[name].keys(), name
        for member, arguments in members.items():
            assert arguments is None or accepts_every_old_call(arguments, now[name][member]), f"{name}.{member}"


@pytest.mark.parametrize("release", RELEASES)
def test_flags_stay(release):
    now = public_surface.flags()
    for command, flags in RELEASES[release]["flags"].items():
        assert set(flags) <= set(now[command]), command


@pytest.mark.filterwarnings("ignore:the first run of")
def test_json_keys_stay(ecgrtl, require):
    require("native")
    public_surface.lay_out(Path())
    now = [public_surface.key_paths(ecgrtl(*words, "--json").json) for words in public_surface.JSON_COMMANDS]
    for name, release in RELEASES.items():
        assert len(release["json"]) <= len(now)
        for (command, keys), found in zip(release["json"].items(), now, strict=False):
            assert set(keys) <= found, f"{name}: {command}"


@pinned("cores")
def test_default_settings_and_verilog_ports_stay(key, old):
    now = public_surface.core_facts(key)
    assert old["defaults"].items() <= now["defaults"].items()
    assert now["pins"] == old["pins"]


@pinned("spec_files")
def test_spec_files_still_open(key, old, tmp_path):
    (tmp_path / "spec.toml").write_text(old)
    spec_type = CORES[key].spec_type
    assert spec_type.from_dict(read_settings(tmp_path / "spec.toml", key)) == spec_type()


@pinned("chain_files")
def test_chain_files_still_give_the_same_bits(key, old, tmp_path):
    assert public_surface.chain_output(old["text"], tmp_path) == old["output"]


@pytest.mark.parametrize("release", RELEASES)
def test_the_codecs_keep_their_bytes(release, ecg):
    assert public_surface.codec_digests(ecg) == RELEASES[release]["codec"]
    for stored in RELEASES[release].get("beatcodec", ()):
        assert public_surface.decoded_digest(stored["frames"], stored["settings"]) == stored["decoded"]


def test_each_release_has_a_version_of_its_own():
    versions = [release["version"] for release in RELEASES.values() if "version" in release]
    assert versions
    assert len(set(versions)) == len(versions)
