"""Options that choose records and say how to read them."""

import functools
import warnings
from collections.abc import Sequence
from typing import Any

import click

from ecgrtl.golden.denoise import METHODS, denoise_record
from ecgrtl.golden.errors import InputWarning
from ecgrtl.golden.records import Record, open_records
from ecgrtl.scripts.options.common import Command, with_options


def _denoised(records: Sequence[Record], method: str) -> list[Record]:
    denoised = [denoise_record(record, method) for record in records]
    baseline = ", which also removes the baseline" if METHODS[method].wander else ""
    message = f"denoising with {method}{baseline}; any PRD or other error is against the denoised signal"
    warnings.warn(message, InputWarning, stacklevel=1)
    return denoised


def record_options(*, all_leads: bool = False, denoise: bool = True) -> Command:
    """Adds the RECORD arguments and the options that say how to read them, and passes `records`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(
            *,
            names: Sequence[str],
            lead: str | None,
            fs: float | None,
            unit: str | None,
            samples: int | None,
            denoise_first: str | None = None,
            **others: Any,
        ) -> Any:
            records: list[Record] = open_records(names, fs=fs, unit=unit, lead=lead)
            if not all_leads:
                records = [record.select(0) for record in records]
            if samples:
                records = [record.head(samples) for record in records]
            return command(records=_denoised(records, denoise_first) if denoise_first else records, **others)

        default_lead = "all" if all_leads else "the first"
        denoise_option = click.option(
            "--denoise", "denoise_first", metavar="METHOD", help=f"Denoise first, by one of {', '.join(METHODS)}."
        )
        return with_options(
            wrapper,
            click.argument("names", metavar="[RECORD]...", nargs=-1),
            click.option("--lead", help=f"A lead's name, or its number from 0.  [default: {default_lead}]"),
            click.option("--fs", type=float, metavar="HZ", help="The sampling rate, if the file does not give it."),
            click.option(
                "--unit", metavar="V|mV|uV|adu", help="The unit, if the file does not give it; adu is ADC codes."
            ),
            click.option("--samples", type=click.IntRange(1), help="Use only this many samples of each record."),
            *([denoise_option] if denoise else []),
        )

    return decorate
