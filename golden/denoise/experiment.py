"""Adding a known noise to a record, to see how much of it a denoiser removes."""

import dataclasses
import functools

import numpy as np

from ecgrtl.golden.denoise.methods import Denoiser, denoise
from ecgrtl.golden.denoise.recording import bridged
from ecgrtl.golden.metrics.denoising import Denoising, measure_denoising
from ecgrtl.golden.noise import add_noise
from ecgrtl.golden.records import MISSING, Record
from ecgrtl.golden.records.limits import MAX_CODE
from ecgrtl.golden.support.arrays import Floats
from ecgrtl.golden.support.errors import InputError

MAX_EXPERIMENT_SAMPLES = 1 << 25


def first_lead(record: Record, stop: int | None = None) -> Floats:
    """The first lead in its physical unit, with NaN for a missing sample."""
    return record.leads[0].physical(record.read(0, stop)[:, 0])


def with_noise(record: Record, kind: str, snr_db: float, seed: int = 1) -> Record:
    """A record of one lead with noise added, and rounded to its own codes. Missing samples stay missing."""
    if record.length > MAX_EXPERIMENT_SAMPLES:
        raise InputError(f"--add-noise takes up to {MAX_EXPERIMENT_SAMPLES:,} samples; use fewer with --samples")
    lead, clean = record.leads[0], first_lead(record)
    noisy = np.rint(add_noise(bridged(clean), record.fs, kind, snr_db, seed) * lead.gain + lead.baseline)
    codes = np.where(np.isnan(clean), MISSING, noisy.clip(-MAX_CODE, MAX_CODE)).astype(np.int64)
    return dataclasses.replace(record, source=Record.from_codes(record.name, record.fs, [lead], codes).source)


def measure_on_record(clean: Record, noisy: Record, denoiser: Denoiser) -> Denoising:
    """How much of the noise that was added to `clean` the denoiser removes."""
    original, dirty = bridged(first_lead(clean)), bridged(first_lead(noisy))
    if denoiser.removes_baseline:  # The record's own baseline is meant to go, so its going is no error.
        own_baseline = original - denoiser.without_baseline(original)
        original, dirty = original - own_baseline, dirty - own_baseline
    run = functools.partial(denoise, fs=clean.fs, method=denoiser.method, remove_baseline=denoiser.remove_baseline)
    return measure_denoising(run, original, dirty)
