"""Two's complement fields of any width, packed from the highest bit of each byte down."""

import numba
import numpy as np
from numpy.typing import NDArray

from ecgrtl.golden.support.arrays import Ints

_HALF = 32  #: A wider field moves in two parts, so that the held bits always fit an int64.


@numba.njit(cache=True, nogil=True)
def _pack(values: Ints, widths: Ints) -> tuple[NDArray[np.uint32], int]:
    """Words that are filled from their highest bit down, and the number of bits in them."""
    bits = widths.sum()
    words = np.empty(bits // _HALF + 1, np.uint32)
    held = count = position = 0
    for n in range(len(values)):
        left = widths[n]
        while left:
            part = min(left, _HALF)
            left -= part
            mask = (1 << part) - 1
            piece = (values[n] >> left) & mask
            held, count = (held << part) | piece, count + part
            if count >= _HALF:
                count -= _HALF
                words[position] = held >> count
                position += 1
    words[position] = held << (_HALF - count)
    return words, bits


@numba.njit(cache=True, nogil=True)
def _unpack(packed: NDArray[np.uint8], widths: Ints) -> Ints:
    values = np.zeros(len(widths), np.int64)
    held = count = position = 0
    for n in range(len(widths)):
        value, left = 0, widths[n]
        while left:
            part = min(left, _HALF)
            while count < part:
                held, count, position = (held << 8) | packed[position], count + 8, position + 1
            left, count = left - part, count - part
            mask = (1 << part) - 1
            piece = (held >> count) & mask
            value = (value << part) | piece
        unused = 64 - widths[n]
        values[n] = (value << unused) >> unused  # Extends the sign.
    return values


def pack_bits(values: Ints, widths: Ints) -> bytes:
    """Zeros fill the last byte."""
    words, bits = _pack(values, widths)
    return words.astype(">u4").tobytes()[: (bits + 7) // 8]


def unpack_bits(data: bytes, widths: Ints) -> Ints:
    """Bits past the end of `data` read as zero."""
    return _unpack(np.frombuffer(data.ljust((int(widths.sum()) + 7) // 8, b"\0"), np.uint8), widths)
