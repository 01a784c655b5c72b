"""Linear prediction by the autocorrelation method, for many blocks at once.

A predictor `a` stands for x̂[n] = a[0]·x[n−1] + a[1]·x[n−2] + …, the paper's equation 1 with the sign folded in.
"""

import numpy as np
from numpy.typing import ArrayLike

from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.golden.support.arrays import Bools, Floats, Ints, as_signal

#: A reflection coefficient this close to ±1 counts as unstable: far more than float error, far less than ECG.
STABILITY_MARGIN = 2.0**-16


def autocorrelation(signal: Floats, order: int, block_length: int) -> Floats:
    """Lags 0 to `order` of each block, one row a block. A short last block is taken as it is."""
    blocks = np.pad(signal, (0, -len(signal) % block_length)).reshape(-1, block_length)
    lags = [np.vecdot(blocks[:, lag:], blocks[:, : block_length - lag]) for lag in range(order + 1)]
    return np.stack(lags, axis=1)


def levinson_durbin(correlation: Floats) -> Floats:
    """The predictor for each row of autocorrelation lags. A silent block gets zeros."""
    order = correlation.shape[1] - 1
    predictor = np.zeros((len(correlation), order))
    error = correlation[:, 0].copy()
    for step in range(order):
        known = predictor[:, :step]
        unexplained = correlation[:, step + 1] - np.vecdot(known, correlation[:, step:0:-1])
        reflection = np.divide(unexplained, error, out=np.zeros_like(error), where=error > 0)
        known -= reflection[:, np.newaxis] * known[:, ::-1]
        predictor[:, step] = reflection
        error *= 1 - reflection**2
    return predictor


def fit_predictors(samples: ArrayLike, order: int, block_length: int) -> Floats:
    """One predictor for each block of `samples`."""
    return levinson_durbin(autocorrelation(as_signal(samples), order, block_length))


def is_stable(predictors: Floats) -> Bools:
    """Whether each row's all-pole filter is stable, by running Levinson-Durbin backwards."""
    stable = np.ones(len(predictors), bool)
    while predictors.shape[1]:
        stable &= np.abs(predictors[:, -1]) < 1 - STABILITY_MARGIN
        reflection = np.where(stable, predictors[:, -1], 0)[:, np.newaxis]
        rest = predictors[:, :-1]
        predictors = (rest + reflection * rest[:, ::-1]) / (1 - reflection**2)
    return stable


def quantise_predictors(predictors: Floats, word: QFormat) -> Ints:
    """Round each predictor to `word` so that it fits and its decoder is stable.

    Rounding can push a pole onto the unit circle or past it. Such a set has its poles drawn towards the origin,
    further at each try. The last try is the zero predictor, which is always stable.
    """
    powers = np.arange(1, predictors.shape[1] + 1)
    codes = np.zeros(predictors.shape, np.int64)
    open_rows = np.arange(len(predictors))
    for radius in (1, *(1 - 2.0 ** (np.arange(-24, 0) / 2))):
        trial = np.rint(predictors[open_rows] * radius**powers * 2.0**word.frac)
        good = ((trial >= word.low) & (trial <= word.high)).all(axis=1) & is_stable(word.real(trial))
        codes[open_rows[good]] = trial[good]
        open_rows = open_rows[~good]
        if not len(open_rows):
            break
    return codes
