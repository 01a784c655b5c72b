"""Remove noise from a record, by one of the papers' methods."""

import dataclasses
import functools
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import click
import numpy as np

from ecgrtl.golden.arrays import Floats, Ints
from ecgrtl.golden.denoise import METHODS, denoise, denoise_record
from ecgrtl.golden.denoise.methods import Denoiser
from ecgrtl.golden.denoise.recording import bridged
from ecgrtl.golden.errors import InputError, InputWarning
from ecgrtl.golden.metrics.denoising import measure_denoising
from ecgrtl.golden.noise import NOISES, add_noise
from ecgrtl.golden.records import MISSING, Record
from ecgrtl.golden.records.limits import MAX_CODE
from ecgrtl.golden.records.write import output_files, refuse_overwrite, write_record
from ecgrtl.scripts import options
from ecgrtl.scripts.console import print_json, print_table, progress
from ecgrtl.scripts.report.table import Table

if TYPE_CHECKING:
    from ecgrtl.scripts.report.plots import Plot

DEFAULT_SNR_DB = 10
PLOT_SECONDS = 8
MAX_EXPERIMENT_SAMPLES = 1 << 25


def _listed(title: str, entries: Mapping[str, str]) -> str:
    return f"\b\n{title}:\n" + "\n".join(f"  {name:9} {summary}" for name, summary in entries.items())


def _first_lead(record: Record, stop: int | None = None) -> Floats:
    return record.leads[0].physical(record.read(0, stop)[:, 0])


def _with_noise(record: Record, kind: str, snr_db: float, seed: int) -> Record:
    if record.length > MAX_EXPERIMENT_SAMPLES:
        raise InputError(f"--add-noise takes up to {MAX_EXPERIMENT_SAMPLES:,} samples; use fewer with --samples")
    lead, clean = record.leads[0], _first_lead(record)
    noisy = np.rint(add_noise(bridged(clean), record.fs, kind, snr_db, seed) * lead.gain + lead.baseline)
    codes = np.where(np.isnan(clean), MISSING, noisy.clip(-MAX_CODE, MAX_CODE)).astype(np.int64)
    return dataclasses.replace(record, source=Record.from_codes(record.name, record.fs, [lead], codes).source)


def _measures(clean: Record, noisy: Record, denoiser: Denoiser) -> dict[str, float]:
    original, dirty = bridged(_first_lead(clean)), bridged(_first_lead(noisy))
    if denoiser.removes_baseline:  # The record's own baseline is meant to go, so its going is no error.
        own_baseline = original - denoiser.without_baseline(original)
        original, dirty = original - own_baseline, dirty - own_baseline
    run = functools.partial(denoise, fs=clean.fs, method=denoiser.method, remove_baseline=denoiser.remove_baseline)
    return dataclasses.asdict(measure_denoising(run, original, dirty))


def _plot(before: Record, after: Record, method: str) -> "Plot":
    from ecgrtl.scripts.report.plots import GREY, RED, new_plot

    lead, count = before.leads[0], round(PLOT_SECONDS * before.fs)
    given, denoised = _first_lead(before, count), _first_lead(after, count)
    traces = {
        f"{before.name}, lead {lead.name}": (given, GREY),
        f"denoised by {method}": (denoised, None),
        "what was removed": (given - denoised, RED),
    }
    with new_plot(f"The start of {before.name}.", 3, height=1.9, sharex=True, sharey=True) as (plot, axes):
        for panel, (title, (values, colour)) in zip(axes, traces.items(), strict=True):
            panel.plot(np.arange(len(values)) / before.fs, values, color=colour, linewidth=0.8)
            panel.set(title=title, ylabel=lead.unit)
        axes[-1].set_xlabel("seconds")
    return plot


def _written(record: Record, output: Path) -> tuple[list[Path], int]:
    """The files, and how many samples were missing."""
    missing = 0
    with progress("Denoising", record.length) as advance:

        def read(start: int, stop: int) -> Ints:
            nonlocal missing
            codes = record.read(start, stop)
            missing += int(np.count_nonzero(codes == MISSING))
            advance(stop - start)
            return codes

        return write_record(dataclasses.replace(record, source=read), output, physical=True), missing


@click.command(
    "denoise",
    epilog=_listed("Methods", {name: method.summary for name, method in METHODS.items()})
    + "\n\n"
    + _listed("Noises", NOISES),
)
@options.record_options(denoise=False)
@click.option("--method", default="mspca", show_default=True, help="One of the methods below.")
@click.option("--output", "-o", type=options.FILE, help="A .hea (WFDB), .csv, or .npy in millivolts.")
@click.option("--plot", type=options.FILE, metavar="IMAGE", help="Draw the first seconds, as .png, .svg or .pdf.")
@click.option("--remove-baseline/--keep-baseline", default=None, help="[default: as the method's paper does]")
@click.option("--add-noise", "noise", metavar="NOISE", help="First add one of the noises below, and measure the gain.")
@click.option("--snr", type=float, metavar="DB", help=f"Signal over added noise.  [default: {DEFAULT_SNR_DB}]")
@options.seed_option
@options.json_option
def command(
    records: list[Record],
    method: str,
    output: Path | None,
    plot: Path | None,
    remove_baseline: bool | None,
    noise: str | None,
    snr: float | None,
    seed: int,
    as_json: bool,
) -> None:
    """Denoise a lead of RECORD. The result has the same length, alignment and ADC step."""
    if len(records) > 1:
        raise InputError(f"denoise takes one record, not {len(records)}; run it once for each")
    if not (output or plot or noise):
        raise InputError("there is nothing to do; give -o FILE, --plot IMAGE or --add-noise NOISE")
    if snr is not None and not noise:
        raise InputError("--snr is the level of an added noise; give --add-noise too, such as --add-noise white")
    record, snr = records[0], DEFAULT_SNR_DB if snr is None else snr
    denoiser = Denoiser(method, record.fs, remove_baseline)
    if output:
        output_files(output, records)
    if plot:
        refuse_overwrite(plot, records)

    noisy = _with_noise(record, noise, snr, seed) if noise else record
    denoised = denoise_record(noisy, method, remove_baseline=remove_baseline)
    measures = _measures(record, noisy, denoiser) if noise else {}
    files = [_plot(noisy, denoised, method).save(plot)] if plot else []
    written, missing = _written(denoised, output) if output else ([], 0)
    if missing:
        warnings.warn(f"{record.name} has {missing:,} missing samples, which stay missing", InputWarning, stacklevel=1)

    lead, files = record.leads[0], written + files
    if as_json:
        facts = {"record": record.name, "lead": lead.name, "unit": lead.unit, "fs": record.fs, "samples": record.length}
        result = facts | {"method": method, "baseline_removed": denoiser.removes_baseline, "files": files}
        print_json(result | ({"noise": noise, "snr_db": snr} | measures if noise else {}))
        return
    if noise:
        reference = "the record less its own baseline" if denoiser.removes_baseline else "the record"
        print_table(
            Table.of([measures], caption=f"{noise} noise at {snr:g} dB. Errors in {lead.unit}, against {reference}.")
        )
    baseline = ", and removed its baseline" if denoiser.removes_baseline else ""
    click.echo(f"Denoised {record.length:,} samples of {record.name}, lead {lead.name}, by {method}{baseline}.")
    if files:
        click.echo(f"Wrote {', '.join(map(str, files))}")
