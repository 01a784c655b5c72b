"""Spec files: TOML with one `name = value` line per setting, and optionally the `core` they are for."""

import json
import tomllib
from pathlib import Path
from typing import Any

from ecgrtl.golden.spec import AUTO, Spec
from ecgrtl.golden.support.errors import InputError
from ecgrtl.golden.support.files import decode_source, write_text

MAX_BYTES = 1 << 20


def _from_manifest(path: Path, text: str) -> dict[str, Any]:
    """The core and settings in the JSON manifest that `generate` writes."""
    try:
        manifest = json.loads(text)
        return {"core": manifest["core"], **manifest["spec"]}
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} is neither TOML nor a whole manifest from `ecgrtl generate`") from None


def _document(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        raw = file.read(MAX_BYTES + 1)
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES >> 20} MiB, so it is not a spec file")
    text = decode_source(raw).replace("\u00a0", " ")  # As pasted from a web page.
    if text.lstrip().startswith("{"):
        return _from_manifest(path, text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f'{path} is not TOML: {error}. Lines read like: rounding = "floor"') from None


def stated_core(path: Path) -> str | None:
    """The core that a spec file says it is for, if it does."""
    named = _document(path).get("core")
    return None if named is None else str(named).strip().lower()


def read_settings(path: Path, core: str) -> dict[str, object]:
    """The settings that a spec file gives for `core`, at its top level or under `[core]`."""
    document = _document(path)
    if not document:
        raise InputError(f'{path} has no settings; add lines such as rounding = "floor", or leave out --config')
    named = document.pop("core", core)
    if str(named).strip().lower() != core:
        raise InputError(f"{path} is a spec for {named!r}, not for {core!r}")
    tables = {name: value for name, value in document.items() if isinstance(value, dict)}
    if tables and core not in tables:
        raise InputError(f"{path} has no [{core}] table, only {', '.join(f'[{name}]' for name in tables)}")
    return {name: value for name, value in document.items() if name not in tables} | tables.get(core, {})


def write_spec(spec: Spec, path: Path) -> Path:
    """Write every setting, so that the file does not depend on the defaults."""
    values = {"core": spec.core, **spec.to_dict()}
    lines = (f"{name} = {json.dumps(AUTO if value is None else value)}\n" for name, value in values.items())
    return write_text(path, "".join(lines))
