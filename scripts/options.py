"""Options that several commands share. Each decorator hands the command a finished value."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from ecgrtl.golden.errors import InputError
from ecgrtl.golden.records import Record, open_records
from ecgrtl.golden.spec import Spec
from ecgrtl.golden.specfile import read_settings

Command = Callable[..., Any]
S = TypeVar("S", bound=Spec)

FILE = click.Path(dir_okay=False, path_type=Path)
EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
seed_option = click.option(
    "--seed", type=click.IntRange(0), default=1, show_default=True, help="Seed of everything random."
)


def out_option(default: str) -> Command:
    folder = click.Path(file_okay=False, path_type=Path)
    return click.option("--out", type=folder, default=default, show_default=True, help="Folder to write into.")


def _with(command: Command, *decorators: Command) -> Command:
    return functools.reduce(lambda wrapped, decorator: decorator(wrapped), reversed(decorators), command)


def split_assignment(text: str, form: str = "NAME=VALUE") -> tuple[str, str]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals and value):
        raise InputError(f"expected {form}, got {text!r}")
    return name.replace("-", "_"), value


class Settings:
    """What `--config` and `--set` asked for, before it is known which core it is for."""

    def __init__(self, config: Path | None, assignments: Sequence[str]) -> None:
        self._config = config
        self._assigned = dict(map(split_assignment, assignments))

    def values(self, core: str) -> dict[str, object]:
        return (read_settings(self._config, core) if self._config else {}) | self._assigned

    def spec(self, spec_type: type[S], **defaults: object) -> S:
        """The spec, with `defaults` for whatever the user left open."""
        return spec_type.from_dict(defaults | self.values(spec_type.core))


def spec_options(command: Command) -> Command:
    """Adds `--set` and `--config`, and passes `settings`."""

    @functools.wraps(command)
    def wrapper(*, config: Path | None, assignments: Sequence[str], **others: Any) -> Any:
        return command(settings=Settings(config, assignments), **others)

    return _with(
        wrapper,
        click.option(
            "--set",
            "assignments",
            multiple=True,
            metavar="NAME=VALUE",
            help="Change one setting; `ecgrtl settings CORE` lists them. Repeatable.",
        ),
        click.option("--config", type=EXISTING_FILE, metavar="FILE.toml", help="Read settings from a spec file."),
    )


def record_options(*, all_leads: bool = False) -> Command:
    """Adds the RECORD arguments and the options that say how to read them, and passes `records`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(*, names: Sequence[str], lead: str | None, samples: int | None, **others: Any) -> Any:
            records: list[Record] = open_records(names)
            if lead is not None or not all_leads:
                records = [record.select(lead or 0) for record in records]
            if samples:
                records = [record.head(samples) for record in records]
            return command(records=records, **others)

        default_lead = "all" if all_leads else "the first"
        return _with(
            wrapper,
            click.argument("names", metavar="[RECORD]...", nargs=-1),
            click.option("--lead", help=f"A lead's name, or its number from 0.  [default: {default_lead}]"),
            click.option("--samples", type=click.IntRange(1), help="Use only this many samples of each record."),
        )

    return decorate


def worker_options(command: Command) -> Command:
    """Adds `--jobs`, and passes `workers`."""
    from ecgrtl.scripts.workers import Workers

    @functools.wraps(command)
    def wrapper(*, jobs: int | None, **others: Any) -> Any:
        with Workers(jobs) as workers:
            return command(workers=workers, **others)

    jobs_help = "Processes to run at once.  [default: one per core]"
    return _with(wrapper, click.option("--jobs", "-j", type=click.IntRange(1, 1024), help=jobs_help))
