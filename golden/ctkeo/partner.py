"""A second signal, for checks and sweeps that are given one lead."""

from collections.abc import Iterable, Iterator

import numpy as np

from ecgrtl.golden.support.arrays import Ints

#: Short enough that an ECG's complexes still overlap, and long enough that the two signals differ.
PARTNER_DELAY = 7


def with_partner(chunks: Iterable[Ints]) -> Iterator[tuple[Ints, Ints]]:
    """Each chunk, and the same stretch of a delayed copy."""
    held: Ints = np.zeros(PARTNER_DELAY, np.int64)
    for chunk in chunks:
        line = np.concatenate([held, chunk])
        held = line[len(chunk) :]
        yield chunk, line[: len(chunk)]
