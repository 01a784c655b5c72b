"""Timing, and the rows of a benchmark's table."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple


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


def run_command(*words: object) -> tuple[float, float]:
    """The seconds that an `ecgrtl` command takes, and the peak memory of its main process."""
    command, start = [sys.executable, "-m", "ecgrtl.scripts", *map(str, words)], time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    return time.perf_counter() - start, usage.ru_maxrss
