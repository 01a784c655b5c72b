"""A source made of stretches of other sources, with missing samples between them."""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ecgrtl.golden.records.record import MISSING, Source
from ecgrtl.golden.support.arrays import Ints


@dataclass(frozen=True)
class Piece:
    """A stretch of `length` samples of `source` from `offset` on, which lie at `start` in the whole."""

    start: int
    length: int
    source: Source
    offset: int = 0


@dataclass(frozen=True, eq=False)
class Spliced:
    leads: int
    pieces: Sequence[Piece]  #: In order, and not overlapping.

    def __call__(self, start: int, stop: int) -> Ints:
        codes = np.full((stop - start, self.leads), MISSING, np.int64)
        first = bisect.bisect_right(self.pieces, start, key=lambda piece: piece.start + piece.length)
        last = bisect.bisect_left(self.pieces, stop, key=lambda piece: piece.start)
        for piece in self.pieces[first:last]:
            low, high = max(start, piece.start), min(stop, piece.start + piece.length)
            shift = piece.offset - piece.start
            codes[low - start : high - start] = piece.source(low + shift, high + shift)
        return codes


def with_gaps(source: Source, leads: int, positions: Ints, block: int = 1) -> Spliced:
    """The source with each `block` samples moved to the sample number that `positions` has for them."""
    edges = [0, *(np.flatnonzero(np.diff(positions) != block) + 1).tolist(), len(positions)]
    pieces = [Piece(int(positions[low]), (high - low) * block, source, low * block) for low, high in pairwise(edges)]
    return Spliced(leads, pieces)
