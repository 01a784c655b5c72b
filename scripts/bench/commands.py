"""Whole commands, as a user runs them, with builds already cached."""

import dataclasses
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ecgrtl.golden.records import open_record
from ecgrtl.golden.records.write import write_record
from ecgrtl.scripts.bench.timing import Result, run_command

_GRID = ("--vary", "output_frac=-2:2", "--vary", "coef_bits=6:12:2", "--vary", "data_bits=12:16")


def commands() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as out:
        yield Result("ecgrtl --help", min(run_command("--help")[0] for _ in range(5)), "s", "about 0.3")
        yield Result("ecgrtl demo", min(run_command("demo", "--out", out)[0] for _ in range(2)), "s", "about 30")
        yield Result("cosim compressor, 48 records", run_command("cosim", "compressor", "mitdb")[0], "s", "about 15")
        seconds, _ = run_command("sweep", "mitdb", *_GRID, "--out", out)
        yield Result("sweep, 100 points on 48 records", seconds, "s", "about 150")


def _costs(folder: Path, hours: float) -> dict[str, tuple[float, float]]:
    record = open_record("mitdb/100", lead=0)
    codes, header, packed = record.read(), folder / "long.hea", folder / "long.ecgz"
    length = round(hours * 3600 * record.fs)
    write_record(
        dataclasses.replace(record, length=length, source=lambda a, b: codes[np.arange(a, b) % len(codes)]), header
    )
    return {
        "compress": run_command("compress", header, "--prdn", 6, "-o", packed),
        "decompress": run_command("decompress", packed, "-o", folder / "restored.hea"),
        "detect": run_command("detect", header, "-o", folder / "beats.csv"),
        "cosim": run_command("cosim", "compressor", header, "--sim", "native", "--jobs", 1),
    }


def scale() -> Iterator[Result]:
    """Starting Python is the same for both lengths, so a run on one minute is subtracted from each."""
    with tempfile.TemporaryDirectory() as folder:
        _, start, short, long = (_costs(Path(folder), hours) for hours in (1 / 60, 1 / 60, 2.4, 24))
    for name, (overhead, _) in start.items():
        yield Result(f"{name}, 24 hours", long[name][0], "s")
        yield Result(
            "  against 2.4 hours", (long[name][0] - overhead) / (short[name][0] - overhead), "times as long", "about 10"
        )
        yield Result("  and in memory", long[name][1] / short[name][1], "times as much", "about 1")
