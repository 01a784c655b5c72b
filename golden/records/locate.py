"""From what the user typed to the records it means."""

import os
from collections.abc import Iterable
from pathlib import Path

from ecgrtl.golden.errors import InputError
from ecgrtl.golden.files import cache_root
from ecgrtl.golden.records import builtin
from ecgrtl.golden.records.record import Record


def _locate(name: str) -> list[Path]:
    roots = [Path(), *map(Path, filter(None, [os.environ.get("ECGRTL_DATA")])), cache_root() / "data"]
    for path in (root / name for root in roots):
        if path.is_dir():
            if headers := sorted(path.glob("*.hea")):
                return headers
            raise InputError(f"the folder {path} holds no records")
        for header in (path.with_name(path.name + ".hea"), path.with_suffix(".hea")):
            if header.is_file():
                return [header]
    raise InputError(f"no record {name!r} here, under ECGRTL_DATA or in the cache")


def open_records(names: Iterable[str | Path] = ()) -> list[Record]:
    """The records that `names` stand for: files, folders, or names such as `mitdb/100`.

    With no names, the built-in record.
    """
    records = []
    for name in [str(name) for name in names] or [builtin.NAME]:
        if name == builtin.NAME:
            records.append(builtin.builtin_record())
        else:
            from ecgrtl.golden.records.wfdb_reader import open_wfdb  # Slow to import.

            records.extend(map(open_wfdb, _locate(name)))
    return records


def open_record(name: str | Path = builtin.NAME) -> Record:
    """One record. By default, five minutes of MIT-BIH 208."""
    first, *others = open_records([name])
    if others:
        raise InputError(f"{name} holds {len(others) + 1} records; name one of them")
    return first
