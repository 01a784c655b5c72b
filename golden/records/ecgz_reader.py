"""An `.ecgz` file as a record, so that any command takes one without decompressing it first."""

from pathlib import Path

from ecgrtl.golden.ecgz import decompress
from ecgrtl.golden.records.hints import Hints
from ecgrtl.golden.records.record import Record


def open_ecgz(path: Path, hints: Hints) -> Record:
    return hints.applied(path, decompress(path))
