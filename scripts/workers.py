"""Spreading independent tasks over processes."""

import multiprocessing
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import Any, Self, TypeVar

from ecgrtl.golden.errors import InputWarning, ToolError
from ecgrtl.scripts.console import progress

T = TypeVar("T")
R = TypeVar("R")


def _start_worker() -> None:
    # Ctrl-C is the parent's to handle. It then terminates us, and unwinding stops whatever tool we started.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))


def _call(function: Callable[[T], R], item: T) -> tuple[R, list[Warning]]:
    """Run one task, and bring its notes back to the process that can show them."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            return function(item), [note.message for note in caught if isinstance(note.message, Warning)]
    except SystemExit:
        os._exit(1)  # The pool would otherwise go on to its next task.


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """A pool of `jobs` processes, by default one per core. It starts only when there is work for several."""

    def __init__(self, jobs: int | None = None) -> None:
        self.jobs = jobs or _cores()
        self._pool: ProcessPoolExecutor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if self._pool is None:
            return
        if error_type is not None:
            for child in multiprocessing.active_children():
                child.terminate()
        self._pool.shutdown(cancel_futures=True)
        self._pool = None

    def as_finished(self, function: Callable[[T], R], items: Sequence[T], label: str) -> Iterator[tuple[int, R]]:
        """Each item's index and result, as soon as it is known."""
        with progress(label, len(items)) as advance:
            for index, result in self._run(function, items):
                advance(1)
                yield index, result

    def map(self, function: Callable[[T], R], items: Sequence[T], label: str = "Working") -> list[R]:
        results = dict(self.as_finished(function, items, label))
        return [results[index] for index in range(len(items))]

    def _run(self, function: Callable[[T], Any], items: Sequence[T]) -> Iterator[tuple[int, Any]]:
        if self.jobs == 1 or len(items) < 2:
            yield from enumerate(map(function, items))
            return
        if self._pool is None:
            # Forking would copy the locks of the progress bar's thread.
            context = multiprocessing.get_context("spawn")
            self._pool = ProcessPoolExecutor(self.jobs, context, _start_worker)
        futures = {self._pool.submit(_call, function, item): index for index, item in enumerate(items)}
        for future in as_completed(futures):
            try:
                result, notes = future.result()
            except BrokenProcessPool:
                raise ToolError("a worker process died, perhaps for want of memory; try fewer --jobs") from None
            for note in notes:
                warnings.warn(note, stacklevel=1)
            yield futures[future], result
