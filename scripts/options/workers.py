"""Options that say where work runs."""

import functools
from typing import Any

import click

from ecgrtl.scripts.options.common import Command, with_options


def worker_options(command: Command) -> Command:
    """Adds `--jobs`, and passes `workers`."""
    from ecgrtl.scripts.workers import Workers

    @functools.wraps(command)
    def wrapper(*, jobs: int | None, **others: Any) -> Any:
        with Workers(jobs) as workers:
            return command(workers=workers, **others)

    jobs_help = "Processes to run at once.  [default: one per core]"
    return with_options(wrapper, click.option("--jobs", "-j", type=click.IntRange(1, 1024), help=jobs_help))
