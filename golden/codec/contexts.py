"""The constants of the codec's predictor and probability model. They are part of the file format.

Every band has a page of probabilities. A page starts with sets of `SLOTS`, one of which is chosen for each value
from what came before it. Probabilities for signs follow, and the last few serve the largest values.
"""

from pathlib import Path

import numpy as np

ORDER = 8  #: Differences that the predictor looks back on.
WEIGHT_BITS, WEIGHT_FRAC = 11, 9
DIFFERENCE_BITS = 16  #: The predictor remembers a larger difference as the limit of this width.

PAGE = 256
SLOTS = 8
UNARY_SLOTS = 5  #: For the first decisions on a value's bit length. The others are for its second-highest bit.
LONG_UNARY_START = 241

# Lossy frames: the latest values of a band, and those at the same place in the finer band.
HISTORY = 6
MAGNITUDE_CAP = 3
OWN_STEPS = (1, 2, 4, 7)
FINER_STEPS = (1, 3, 6)
LOSSY_SIGN_START = 160

# Lossless frames: a running mean of the error, in 64ths, and how fast the signal moves.
MEAN_START, MEAN_CAP, MEAN_SHIFT = 192, 31, 3
MEAN_STEPS = (96, 128, 176, 256, 448)
MOTION_STEPS = (6, 12, 24)
LOSSLESS_SIGN_START = 192

PROBABILITY_BITS = 16
CODER_PRECISION = 12  #: The bits of a probability that the coder uses.
ADAPTATION_SHIFT = 6

#: Pages of initial probabilities: four of details, which deeper levels reuse the last of, and these two.
APPROXIMATION_PAGE, LOSSLESS_PAGE = 4, 5
PRIORS_FILE = Path(__file__).with_name("priors.hex")

#: The chance of a 1 at the start of a frame, in 256ths. A half of one more is added.
PRIORS = np.frombuffer(bytes.fromhex(PRIORS_FILE.read_text()), np.uint8).reshape(-1, PAGE)


def prior_pages(levels: int) -> list[int]:
    """The page of `PRIORS` for each band, finest first. No levels means lossless."""
    details = [min(level, APPROXIMATION_PAGE - 1) for level in range(levels)]
    return [*details, APPROXIMATION_PAGE if levels else LOSSLESS_PAGE]
