"""How near a design's outputs are to a reference signal, after the best delay and gain."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ecgrtl.golden.metrics.distortion import energy, relative_error
from ecgrtl.golden.support.arrays import Floats
from ecgrtl.sim.run.spool import Spool

#: The delay is sought within this many outputs either way, and no further than a quarter of the signal.
LONGEST_DELAY = 1 << 14

#: It is found from this many values at the start.
_ALIGNED_LENGTH = 1 << 17


@dataclass(frozen=True)
class SignalScore:
    """Output n + `delay` is near `gain` × reference n + `offset`. Errors are measured on the reference's scale."""

    delay: int
    gain: float
    offset: float
    snr_db: float
    prdn: float


def _window_energies(signal: Floats, starts: np.ndarray, lengths: np.ndarray) -> Floats:
    totals = np.concatenate([[0.0], np.cumsum(signal**2)])
    return totals[starts + lengths] - totals[starts]


def best_delay(reference: Floats, outputs: Floats) -> int:
    """The delay at which the two are most alike, whatever the sign of the gain."""
    from scipy.signal import correlate  # Slow to import.

    reference, outputs = reference - reference.mean(), outputs - outputs.mean()
    reach = min(LONGEST_DELAY, len(reference) // 4, len(outputs) // 4)
    delays = np.array(sorted(range(-reach, reach + 1), key=abs))
    products = correlate(outputs, reference, method="fft")[delays + len(reference) - 1]
    reference_starts, output_starts = np.maximum(-delays, 0), np.maximum(delays, 0)
    lengths = np.minimum(len(reference) - reference_starts, len(outputs) - output_starts)
    scale = _window_energies(reference, reference_starts, lengths) * _window_energies(outputs, output_starts, lengths)
    likeness = np.divide(products**2, scale, out=np.zeros(len(delays)), where=scale > 0)
    # A periodic signal is alike at many delays, and the shortest is then the true one.
    return int(delays[np.argmax(likeness >= likeness.max() * (1 - 1e-6))])


def score_signal(reference: Spool, outputs: Spool, fit_offset: bool) -> SignalScore:
    """Fit the outputs to the reference by least squares, and measure what is left."""
    delay = best_delay(*(spool.read(0, _ALIGNED_LENGTH).astype(np.float64) for spool in (reference, outputs)))
    reference_start, output_start = max(-delay, 0), max(delay, 0)
    length = min(len(reference) - reference_start, len(outputs) - output_start)

    def pairs(x_zero: float = 0.0, y_zero: float = 0.0) -> Iterator[tuple[Floats, Floats]]:
        pieces = zip(reference.pieces(reference_start, length), outputs.pieces(output_start, length), strict=True)
        return ((x - x_zero, y - y_zero) for x, y in pieces)

    x_mean, y_mean = np.sum([(x.sum(), y.sum()) for x, y in pairs()], axis=0) / length
    x_zero, y_zero = (x_mean, y_mean) if fit_offset else (0.0, 0.0)
    sums = [(energy(x), np.einsum("i,i", x, y), energy(x - (x_mean - x_zero))) for x, y in pairs(x_zero, y_zero)]
    power, product, centred_power = np.sum(sums, axis=0)
    gain = float(product / power) if power else 0.0
    # With no gain there is nothing to scale the outputs by, and the whole of the reference is the error.
    error = sum(energy(y / gain - x) for x, y in pairs(x_zero, y_zero)) if gain else float(power)
    ratio = relative_error(error, power) if power else math.nan
    snr_db = -20 * math.log10(ratio) + 0.0 if ratio else math.inf
    prdn = 100 * relative_error(error, centred_power) if power else math.nan
    return SignalScore(delay, gain, float(y_zero - gain * x_zero), snr_db, prdn)
