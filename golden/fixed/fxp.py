"""The models' boundary: integer codes or fxpmath values in, the same kind out."""

from typing import Any, TypeAlias

import numba
import numpy as np
from fxpmath import Fxp
from numpy.typing import ArrayLike, NDArray

from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.errors import InputError

#: What a fixed-point model takes, and what it gives back: an `Fxp` for an `Fxp`, and otherwise integer codes.
Samples: TypeAlias = ArrayLike | Fxp
Codes: TypeAlias = Ints | Fxp


@numba.njit(cache=True, nogil=True)
def _bits_above(codes: Ints, low: int) -> int:
    any_bits = 0
    for n in range(len(codes)):
        any_bits |= codes[n] - low
    return any_bits


def _all_fit(array: NDArray[Any], word: QFormat) -> bool:
    """The usual array, of 64-bit integers, is checked in a single pass."""
    if array.dtype == np.int64 and array.ndim == 1 and array.flags.c_contiguous and word.bits < 63:
        return not _bits_above(array, word.low) >> word.bits
    return word.low <= array.min() and array.max() <= word.high


def as_codes(values: Samples, word: QFormat, what: str = "sample", ndim: int = 1) -> Ints:
    """Codes in `word`, from integer codes or an `Fxp`. Nothing is rounded, wrapped or clipped."""
    if isinstance(values, Fxp):
        values = np.asarray(values.val, dtype=np.float64) * 2.0 ** (word.frac - values.n_frac)
    array = np.asarray(values)
    if array.ndim != ndim:
        raise InputError(f"expected {what}s as a {ndim}-D array, got shape {array.shape}")
    if not array.size:
        return array.astype(np.int64)
    if array.dtype.kind not in "iu" and (array.dtype.kind != "f" or (array != np.rint(array)).any()):
        raise InputError(f"{what}s must be whole {word} codes; round them first")
    if not _all_fit(array, word):
        raise InputError(
            f"{what}s run from {array.min():.0f} to {array.max():.0f}, but {word.bits} bits hold "
            f"{word.low} to {word.high}. Widen the spec, or remove the ADC zero."
        )
    return array.astype(np.int64, copy=False)


def to_fxp(codes: Ints, word: QFormat) -> Fxp:
    """Codes in `word` as an `Fxp` array."""
    return Fxp(codes, signed=word.signed, n_word=word.bits, n_frac=word.frac, raw=True)


def like(given: Samples, codes: Ints, word: QFormat) -> Codes:
    """`codes`, as an `Fxp` if the caller gave one."""
    return to_fxp(codes, word) if isinstance(given, Fxp) else codes
