"""Timing, and the rows of a benchmark's table."""

import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

#: A process's peak memory starts at its parent's, so a command is started from a parent that holds nothing.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Cost(NamedTuple):
    seconds: float
    mebibytes: float  #: The peak of its largest process.


class Result(NamedTuple):
    what: str
    measured: float
    unit: str
    target: str = ""


def best_seconds(*works: Callable[[], object], rounds: int = 5) -> list[float]:
    """The quickest time of each. They take turns, so that a busy spell slows all alike."""
    best = [float("inf")] * len(works)
    for _ in range(rounds):
        for number, work in enumerate(works):
            start = time.perf_counter()
            work()
            best[number] = min(best[number], time.perf_counter() - start)
    return best


def run_command(*words: object, rounds: int = 1) -> Cost:
    """The least that an `ecgrtl` command takes in some rounds."""
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, "-m", "ecgrtl.scripts", *map(str, words)]
    runs = [subprocess.run(command, capture_output=True, check=True).stdout.split() for _ in range(rounds)]
    seconds, peak = (min(map(float, figures)) for figures in zip(*runs, strict=True))
    return Cost(seconds, peak / (1 << 20 if sys.platform == "darwin" else 1 << 10))
