"""Seeded random specs, from widths so narrow that they saturate and wrap up to comfortable ones."""

import numpy as np

from ecgrtl.golden.codec import CodecSpec
from ecgrtl.golden.compressor import CompressorSpec
from ecgrtl.golden.fixed import OVERFLOWS, ROUNDINGS
from ecgrtl.golden.tkeo import TkeoSpec


def _modes(seed):
    """Any six seeds in a row cover every pair of modes."""
    return {"rounding": ROUNDINGS[seed % 3], "overflow": OVERFLOWS[seed % 2]}


def compressor_spec(seed):
    rng = np.random.default_rng(seed)
    return CompressorSpec(
        input_bits=rng.integers(2, 15),
        lpc_bits=rng.integers(3, 15),
        coef_bits=rng.integers(2, 15),
        data_bits=rng.integers(2, 19),
        data_frac=rng.choice([None, rng.integers(-4, 12)]),
        output_bits=rng.integers(2, 14),
        output_frac=rng.integers(-4, 6),
        wavelet=rng.choice(["db4", "db2", "haar", "bior4.4", "sym5"]),
        order=rng.integers(1, 7),
        block_length=4 * rng.integers(2, 20),
        **_modes(seed),
    )


def tkeo_spec(seed):
    rng = np.random.default_rng(seed)
    return TkeoSpec(
        input_bits=rng.integers(2, 20),
        lag=rng.integers(1, 6),
        window=rng.choice([1, 1, 3, 8]),
        output_bits=rng.choice([None, rng.integers(2, 12), rng.integers(2, 40)]),
        output_frac=rng.choice([None, rng.integers(-12, 1)]),
        **_modes(seed),
    )


def codec_spec(seed):
    rng = np.random.default_rng(seed)
    return CodecSpec(
        step=rng.choice([1, 2.5, 30]),
        input_bits=[3, 9, 20, 12, 32, 2][seed % 6],
        coef_bits=rng.integers(3, 15),
        data_bits=rng.integers(6, 24),
        data_frac=rng.choice([None, rng.integers(-3, 6)]),
        wavelet=rng.choice(["db2", "haar", "bior2.2"]),
        levels=rng.integers(1, 4),
        frame_length=rng.integers(16, 50),
        channel=rng.integers(120, 127),
        **_modes(seed),
    )


def noise(word, length, seed=0):
    return np.random.default_rng(seed).integers(word.low, word.high, length, endpoint=True)


def split(samples, seed=0):
    """Uneven pieces, with empty and one-sample ones among them."""
    cuts = np.random.default_rng(seed).integers(0, len(samples) + 1, 9)
    return np.split(samples, sorted([0, 1, *cuts, cuts[0], min(cuts[1] + 1, len(samples))]))
