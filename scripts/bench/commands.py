"""Whole commands, as a user runs them, with builds already cached."""

import dataclasses
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ecgrtl.golden.records import open_record
from ecgrtl.golden.records.write import write_record
from ecgrtl.scripts.bench.timing import Cost, Result, run_command

_GRID = ("--vary", "output_frac=-2:2", "--vary", "coef_bits=6:12:2", "--vary", "data_bits=12:16")


def commands() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as out:
        for name, words, rounds, target in (
            ("ecgrtl --help", ["--help"], 5, 0.3),
            ("ecgrtl demo", ["demo", "--out", out], 3, 30),
            ("cosim compressor, 48 records", ["cosim", "compressor", "mitdb"], 3, 15),
            ("sweep, 100 points on 48 records", ["sweep", "mitdb", *_GRID, "--out", out], 1, 150),
        ):
            yield Result(name, run_command(*words, rounds=rounds).seconds, "s", f"about {target}")


def _costs(folder: Path, hours: float, rounds: int) -> dict[str, Cost]:
    record = open_record("mitdb/100", lead=0)
    codes, header, packed = record.read(), folder / "long.hea", folder / "long.ecgz"
    length = round(hours * 3600 * record.fs)
    write_record(
        dataclasses.replace(record, length=length, source=lambda a, b: codes[np.arange(a, b) % len(codes)]), header
    )
    return {
        words[0]: run_command(*words, rounds=rounds)
        for words in (
            ("compress", header, "--prdn", 6, "-o", packed),
            ("decompress", packed, "-o", folder / "restored.hea"),
            ("detect", header, "-o", folder / "beats.csv"),
            ("cosim", "compressor", header, "--sim", "native", "--jobs", 1),
        )
    }


def scale() -> Iterator[Result]:
    """The times include starting Python, so a cost in proportion to length shows as a ratio below ten."""
    with tempfile.TemporaryDirectory() as folder:
        short, long = _costs(Path(folder), 2.4, rounds=3), _costs(Path(folder), 24, rounds=2)
    for name, day in long.items():
        yield Result(f"{name}, 24 hours", day.seconds, "s")
        yield Result("  against 2.4 hours", day.seconds / short[name].seconds, "times as long", "≤ 10")
        yield Result("  its memory", day.mebibytes, "MiB")
        yield Result("  against 2.4 hours", day.mebibytes / short[name].mebibytes, "times as much", "about 1")
