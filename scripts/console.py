"""What commands print: results on standard output, progress on standard error."""

import dataclasses
import json
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
import rich.box
import rich.console
import rich.progress
import rich.table

from ecgrtl.golden.records import Record
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.scripts.report.table import Table

CHECK_FAILED = 1


def _console(**options: Any) -> rich.console.Console:
    # Names come from users' files, so brackets and colons in them must stay as they are.
    return rich.console.Console(markup=False, emoji=False, highlight=False, **options)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Path):
        return str(value)
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(result: Mapping[str, Any]) -> None:
    """Strict JSON, in which a number that is not finite is null."""
    click.echo(json.dumps(_plain(result), indent=2, allow_nan=False))


def print_table(table: Table) -> None:
    shown = rich.table.Table(box=rich.box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
    for name, numeric in zip(table.columns, table.numeric(), strict=True):
        shown.add_column(name, justify="right" if numeric else "left", no_wrap=True)
    for row in table.cells():
        shown.add_row(*row)
    # A wide table may wrap in the terminal, but no digit is ever cut from it.
    _console(width=10_000).print(shown)
    if table.caption:
        click.echo(table.caption)


def status(message: str) -> None:
    click.echo(message, err=True)


def _bar() -> rich.progress.Progress:
    console = _console(stderr=True)
    columns = (
        rich.progress.TextColumn("{task.description}", markup=False),
        rich.progress.BarColumn(),
        rich.progress.TaskProgressColumn(),
        rich.progress.TimeRemainingColumn(),
    )
    return rich.progress.Progress(*columns, console=console, transient=True, disable=not console.is_terminal)


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """A progress bar, if standard error is a terminal. Yields the function that advances it."""
    with _bar() as bar:
        task = bar.add_task(label, total=total)
        yield lambda steps: bar.advance(task, steps)


@contextmanager
def passes(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """A progress bar for work that goes over `total` samples as often as it needs to."""
    with _bar() as bar:
        task, done = bar.add_task(label, total=total), 0

        def advance(steps: int) -> None:
            nonlocal done
            done += steps
            finished, position = divmod(done - 1, total)
            bar.update(task, completed=position, description=f"{label}, pass {finished + 1}" if finished else label)

        yield advance


@contextmanager
def watched(label: str, record: Record) -> Iterator[Record]:
    """Wrap a record so that a progress bar moves as it is read."""
    with passes(label, record.length) as advance:

        def source(start: int, stop: int) -> Ints:
            advance(stop - start)
            return record.source(start, stop)

        yield dataclasses.replace(record, source=source)
