"""Array types, and the checks that turn a caller's values into them."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgrtl.golden.support.errors import InputError

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]


def as_signal(values: ArrayLike) -> Floats:
    """Convert one lead to floats, and refuse any that is not finite."""
    signal = np.asarray(values, dtype=np.float64)
    if signal.ndim != 1:
        raise InputError(f"expected one lead as a 1-D array, got shape {signal.shape}")
    if not np.isfinite(signal).all():
        raise InputError("the signal holds NaN or infinite values; fill or cut them first")
    return signal


def rechunk(chunks: Iterable[Ints], multiple: int) -> Iterator[Ints]:
    """Cut a stream anew, so that every chunk but the last is a multiple of `multiple` long."""
    held: Ints = np.empty(0, np.int64)
    for chunk in chunks:
        if len(held) >= multiple:
            whole = len(held) - len(held) % multiple
            yield held[:whole]
            held = held[whole:]
        held = np.concatenate([held, chunk]) if len(held) else chunk
    if len(held):
        yield held


def in_pieces(process: Callable[[Ints], Ints], samples: Ints, piece: int = 1 << 14) -> Ints:
    """Run a streaming `process` on pieces that fit the processor's cache, which speeds NumPy up severalfold."""
    return np.concatenate([process(samples[at : at + piece]) for at in range(0, len(samples) or 1, piece)])


def wandering_gain(rng: np.random.Generator, length: int, stretch: int, octaves: tuple[float, float]) -> Floats:
    """A gain for each of `length` samples. Every `stretch` samples it is drawn anew, between two powers of two."""
    numbers = np.arange(length) // stretch
    return 2 ** rng.uniform(*octaves, numbers[-1] + 1)[numbers]


def runs(flags: Bools) -> Ints:
    """A row for each run of true values: the index of its first, and the one after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
