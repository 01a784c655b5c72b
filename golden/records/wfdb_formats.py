"""The storage formats of WFDB signal files."""

from fractions import Fraction

SAMPLE_BITS = {8: 8, 16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 10, 311: 10}
SAMPLE_BITS |= {508: 8, 516: 16, 524: 24}

#: Holds differences, so it has no code for a missing sample and cannot be read from the middle.
DIFFERENCES = 8
#: A signal that is described, but has no samples.
NULL = 0


def invalid_code(storage: int) -> int | None:
    """The code that marks a missing sample."""
    return None if storage == DIFFERENCES else -(1 << (SAMPLE_BITS[storage] - 1))


def sample_bytes(storage: int) -> Fraction | None:
    """The room that a sample takes. FLAC, formats 508 to 524, has no fixed size."""
    if storage > 500:
        return None
    return Fraction(4, 3) if storage in (310, 311) else Fraction(SAMPLE_BITS[storage], 8)
