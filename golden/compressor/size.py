"""How many bits a compressed signal takes."""

import numpy as np

from ecgrtl.golden.arrays import Ints
from ecgrtl.golden.compressor.fixed_model import Compressed
from ecgrtl.golden.compressor.spec import DECIMATION

WIDTH_FIELD_BITS = 6
LENGTH_FIELD_BITS = 32


def block_widths(coefficients: Ints, per_block: int) -> Ints:
    """Bits for the largest magnitude in each block, and one for the sign."""
    peaks = np.maximum.reduceat(np.abs(coefficients), np.arange(0, len(coefficients), per_block))
    return np.frexp(peaks)[1].astype(np.int64) + 1


def cr_paper(compressed: Compressed, adc_bits: int) -> float:
    """The paper's equation 17, averaged over the blocks. It counts no side information."""
    coefficients = compressed.coefficients[: -(-compressed.length // DECIMATION)]
    widths = block_widths(coefficients, compressed.spec.block_length // DECIMATION)
    return float(np.mean(DECIMATION * adc_bits / widths))


def stored_bits(compressed: Compressed) -> int:
    """Every bit that a decoder needs: the length, and each block's predictor, width and coefficients."""
    count, per_block = len(compressed.coefficients), compressed.spec.block_length // DECIMATION
    widths = block_widths(compressed.coefficients, per_block)
    side = LENGTH_FIELD_BITS + len(widths) * WIDTH_FIELD_BITS
    side += compressed.predictors.size * compressed.spec.lpc_bits
    return side + int(np.repeat(widths, per_block)[:count].sum())
