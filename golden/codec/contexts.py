"""The constants of the codec's predictor and probability model. They are part of the file format.

Every band has a page of probabilities. A page starts with sets of `SLOTS`, one of which is chosen for each value
from what came before it. Probabilities for signs follow, and the last few serve the largest values.

Every coding scheme lays out its pages in that way. What a scheme may choose for itself is a `Coding`.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]

PAGE = 256
SLOTS = 8
UNARY_SLOTS = 5  #: For the first decisions on a value's bit length. The others are for its second-highest bit.
LOSSY_SIGN_START, LOSSLESS_SIGN_START, LONG_UNARY_START = 160, 192, 241

#: In a lossy frame, each band remembers this many of its latest values, and none as larger than the cap.
HISTORY, MAGNITUDE_CAP = 6, 3

#: A lossless frame keeps a running mean of its error, in 64ths. It moves an eighth of the way to each error,
#: which counts as no more than the cap.
MEAN_START, MEAN_CAP, MEAN_SHIFT = 192, 31, 3

PROBABILITY_BITS = 16
CODER_PRECISION = 12  #: The bits of a probability that the coder uses.

#: Pages of initial probabilities: four of details, which deeper levels reuse the last of, and these two.
APPROXIMATION_PAGE, LOSSLESS_PAGE = 4, 5


class Coding(NamedTuple):
    """The constants that one coding scheme may have and another not. The models and the RTL both read them."""

    #: The predictor's weights after a restart, one for each difference that it looks back on.
    initial_weights: tuple[int, ...]
    weight_bits: int
    weight_frac: int
    difference_bits: int  #: The predictor remembers a larger difference as the limit of this width.

    # A context is how many of some rising thresholds a measure reaches. These are the thresholds for:
    own_steps: tuple[int, ...]  #: the latest values of a band,
    finer_steps: tuple[int, ...]  #: those at the same place in the finer band,
    mean_steps: tuple[int, ...]  #: a lossless frame's mean error,
    motion_steps: tuple[int, ...]  #: and how fast its signal moves.

    adaptation_shift: int  #: A probability moves by 2^−shift of the way to each bit.
    priors: Bytes  #: By page and slot, the probability of a 1 after a restart, in 256ths. Half of one more is added.

    @property
    def order(self) -> int:
        return len(self.initial_weights)


def read_priors(path: Path) -> Bytes:
    return np.frombuffer(bytes.fromhex(path.read_text()), np.uint8).reshape(-1, PAGE)


CODEC_CODING = Coding(
    initial_weights=(0,) * 8,
    weight_bits=11,
    weight_frac=9,
    difference_bits=16,
    own_steps=(1, 2, 4, 7),
    finer_steps=(1, 3, 6),
    mean_steps=(96, 128, 176, 256, 448),
    motion_steps=(6, 12, 24),
    adaptation_shift=6,
    priors=read_priors(Path(__file__).with_name("priors.hex")),
)


def prior_pages(levels: int) -> list[int]:
    """The page of a scheme's priors for each band, finest first. No levels means lossless."""
    details = [min(level, APPROXIMATION_PAGE - 1) for level in range(levels)]
    return [*details, APPROXIMATION_PAGE if levels else LOSSLESS_PAGE]
