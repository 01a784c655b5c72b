"""The cores that features come from: in floating point, or with a spec, bit for bit as the hardware."""

import warnings

import numpy as np
from numpy.typing import NDArray

from ecgrtl.golden.compressor import CompressorSpec, compress_fixed, compress_float
from ecgrtl.golden.ctkeo import CtkeoSpec, FixedCtkeo, ctkeo
from ecgrtl.golden.support.arrays import Floats, Ints
from ecgrtl.golden.support.errors import InputWarning
from ecgrtl.golden.tkeo import FixedTkeo, TkeoSpec, tkeo

#: A core's input spans this much each way, whatever its width. At 11 bits that is MIT-BIH's own ADC.
FULL_SCALE_MV = 5.12


def _digitised(millivolts: Floats, bits: int) -> tuple[Ints, float]:
    """Codes, saturated as an ADC would, and the step in millivolts."""
    half = 1 << bits - 1
    step = FULL_SCALE_MV / half
    if np.abs(millivolts).max(initial=0) > FULL_SCALE_MV:
        warnings.warn(f"values beyond ±{FULL_SCALE_MV} mV saturate the core's input", InputWarning, stacklevel=1)
    return np.rint(millivolts.ravel() / step).clip(-half, half - 1).astype(np.int64), step


def _as_rows(stream: NDArray[np.floating], rows: Floats, lag: int) -> Floats:
    """Rows pass through a core end to end, and the energies that straddle two of them are dropped."""
    return np.pad(stream, lag).reshape(rows.shape)[:, lag:-lag]


def teager_energy(rows: Floats, spec: TkeoSpec | None) -> Floats:
    """The energy along each row, in mV²."""
    if spec is None:
        return _as_rows(tkeo(rows.ravel()), rows, 1)
    codes, step = _digitised(rows, spec.input_bits)
    return _as_rows(FixedTkeo(spec).process(codes) * (step**2 / 2.0**spec.output_format.frac), rows, spec.lag)


def cross_energy(rows: Floats, others: Floats, spec: CtkeoSpec | None, lag: int = 1) -> Floats:
    """The cross energy of each row with the same row of `others`, or with its only one, in mV²."""
    others = np.broadcast_to(others, rows.shape)
    if spec is None:
        return _as_rows(ctkeo(rows.ravel(), others.ravel(), lag), rows, lag)
    (codes, step), (other_codes, _) = _digitised(rows, spec.input_bits), _digitised(others, spec.input_bits)
    halves = FixedCtkeo(spec.replace(lag=lag)).process(codes, other_codes)
    return _as_rows(halves * (step**2 / 2.0**spec.output_format.frac), rows, lag)


def compressed(millivolts: Floats, spec: CompressorSpec | None) -> Floats:
    """The compressor's output, in millivolts."""
    if spec is None:
        return compress_float(millivolts).coefficients
    codes, step = _digitised(millivolts, spec.input_bits)
    return compress_fixed(codes, spec).coefficients.astype(np.float64) * (step / 2.0**spec.output_frac)
