"""Whole commands, as a user runs them, with builds already cached."""

import dataclasses
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
from scipy.signal import butter, lfilter

from ecgrtl.golden.compressor import CompressorSpec
from ecgrtl.golden.records import Record, open_record, open_records
from ecgrtl.golden.records.write import write_record
from ecgrtl.golden.spec import Spec
from ecgrtl.scripts.bench.timing import Cost, Result, cpu_seconds, run_command, run_warm
from ecgrtl.scripts.sweep import sweep
from ecgrtl.scripts.sweep.cores import meter_of
from ecgrtl.scripts.sweep.grid import check_axes, grid_specs, parse_axis
from ecgrtl.scripts.sweep.journal import Journal
from ecgrtl.scripts.sweep.run import Task

_AXES = {"output_frac": "-2:2", "coef_bits": "6:12:2", "data_bits": "12:16"}
_GRID = [word for name, values in _AXES.items() for word in ("--vary", f"{name}={values}")]

#: Runs of `lfilter` on each record, of which the median counts.
_PASSES = 9

#: Enough signal to load all the compiled code, and too little to take any time.
_WARM_UP_SAMPLES, _WARM_UP_HOURS = 5000, 0.01


def commands() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as out:
        for name, words, rounds, target in (
            ("ecgrtl --help", ["--help"], 5, 0.3),
            ("ecgrtl demo", ["demo", "--out", out], 3, 30),
            ("cosim compressor, 48 records", ["cosim", "compressor", "mitdb"], 3, 15),
            ("sweep, 100 points on 48 records", ["sweep", "mitdb", *_GRID, "--out", out], 1, 150),
        ):
            yield Result(name, run_command(*words, rounds=rounds).seconds, "s", f"about {target}")


def sweep_point() -> Iterator[Result]:
    """What a point costs on one core, in passes of a fourth-order all-pole `lfilter` over the same samples."""
    records, denominator = [record.select_ecg() for record in open_records(["mitdb"])], butter(4, 0.2)[1]
    sweep(CompressorSpec(), {}, [records[0].head(_WARM_UP_SAMPLES)])
    axes = check_axes(CompressorSpec, {name: parse_axis(name, text) for name, text in _AXES.items()})
    specs = sorted(grid_specs(CompressorSpec(), axes), key=meter_of(CompressorSpec()).shared_stage)
    point = one_pass = 0.0
    for record in records:  # They take turns, so that a busy spell slows both alike.
        signal = record.read()[:, 0].astype(float)
        one_pass += median(cpu_seconds(partial(lfilter, [1.0], denominator, signal)) for _ in range(_PASSES))
        point += cpu_seconds(partial(_sweep_as_one_task, record, specs)) / len(specs)
    yield Result(f"a point of the sweep, on {len(records)} records", point, "s of one core")
    yield Result("  against lfilter", point / one_pass, "passes", "≤ 3")


def _sweep_as_one_task(record: Record, specs: Sequence[Spec]) -> None:
    """All that the sweep of a database does for one of its records."""
    Journal(record).read()
    Task(meter_of(CompressorSpec()), record, specs, None).run()


def _streaming_commands(folder: Path, hours: float) -> dict[str, tuple[object, ...]]:
    """Writes a record of that length, and gives the commands to run on it, in order."""
    record = open_record("mitdb/100", lead=0)
    codes, header, packed = record.read(), folder / "long.hea", folder / "long.ecgz"
    length = round(hours * 3600 * record.fs)
    write_record(
        dataclasses.replace(record, length=length, source=lambda a, b: codes[np.arange(a, b) % len(codes)]), header
    )
    return {
        "compress": ("compress", header, "--prdn", 6, "-o", packed),
        "decompress": ("decompress", packed, "-o", folder / "restored.hea"),
        "detect": ("detect", header, "-o", folder / "beats.csv"),
        "cosim": ("cosim", "compressor", header, "--sim", "native", "--jobs", 1),
    }


def _costs(hours: float, rounds: int) -> dict[str, Cost]:
    with tempfile.TemporaryDirectory() as brief, tempfile.TemporaryDirectory() as folder:
        warm_ups, timed = _streaming_commands(Path(brief), _WARM_UP_HOURS), _streaming_commands(Path(folder), hours)
        return {name: run_warm(warm_ups[name], words, rounds) for name, words in timed.items()}


def scale() -> Iterator[Result]:
    """With the fixed costs taken off, a cost in proportion to length shows as a ratio of ten."""
    short, long = _costs(2.4, rounds=3), _costs(24, rounds=1)
    for name, day in long.items():
        yield Result(f"{name}, 24 hours", day.seconds, "s of one core")
        yield Result("  against 2.4 hours", day.seconds / short[name].seconds, "times as long", "about 10")
        yield Result("  its memory", day.mebibytes, "MiB")
        yield Result("  against 2.4 hours", day.mebibytes / short[name].mebibytes, "times as much", "about 1")
