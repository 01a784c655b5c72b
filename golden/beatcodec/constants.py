"""The constants of the `beatcodec` scheme. They are part of the file format, and all three mirrors read them."""

from pathlib import Path

from ecgrtl.golden.codec.contexts import CODEC_CODING, read_priors

MAX_LEADS, MAX_LEVELS, MAX_TEMPLATES = 12, 6, 8
MAX_BLOCK = 1 << MAX_LEVELS

# The transform. Its words, like the step, count sixteenths of a code.
WAVELET, TAPS = "bior4.4", 10
HISTORY = TAPS - 2  #: Earlier words that an analysis filter needs beside the new pair.
SYNTHESIS_HISTORY = HISTORY // 2  #: Earlier pairs that a synthesis filter needs beside the new one.
DELAY_BLOCKS = 8  #: A block comes out of the inverse transform this many blocks after it went in.
LEAD_IN = 8  #: Samples by which the transform's input is held back, to make that delay whole blocks.
RING_BLOCKS = 16  #: Blocks in the rings that bridge that delay.

#: Eighths of a step added to a magnitude before it is divided. Less than a half widens the bin around zero.
ROUNDING_EIGHTHS = 3
#: The other bins then lie further out, so a decoded magnitude gains 2^−shift of a step.
CENTROID_SHIFT = 4

# Templates.
BEFORE_R_MS, AFTER_R_MS = 267, 622
SHIFT_MS = 17  #: How far from the detector's R peak a template may be placed.
FIRST_RR_MS = 800
RR_SHIFT = 2  #: The usual interval moves by 2^−shift of the way to each new one.
SLOWEST_UPDATE_SHIFT = 4  #: A template that has seen many beats moves by 2^−shift of the way to each.
LEAK_SHIFT_OVER_LEVELS = 4  #: The sum of predicted differences forgets over 2^4 blocks, so that it cannot drift.

#: What a block may start with: nothing, a beat of the same template as the last, of another, or of a new one.
NO_BEAT, SAME_TEMPLATE, OTHER_TEMPLATE, NEW_TEMPLATE = range(4)
NO_TEMPLATE = -1

# The normalised LMS predictors.
ORDER = 16  #: A lead's own earlier differences. One more input is the template's.
WEIGHT_BITS, WEIGHT_FRAC = 24, 20
LEAST_POWER = 1 << 13  #: Added to the inputs' power, so that silence cannot make the weights leap.
FASTEST_RATE_SHIFT, SLOWEST_RATE_SHIFT = 2, 6  #: A lossless lead adapts quickly after a key frame, and then slowly.
LOSSY_RATE_SHIFT = 5
#: A weight moves by error × input / power, times 2^−rate. These two put that in a weight's format with no left shift.
GAIN_SHIFT = 5
UPDATE_SHIFT = WEIGHT_FRAC + 1 - GAIN_SHIFT
MEAN_SHIFT = 3  #: A lossless lead's mean error moves by 2^−shift of the way to each, and is kept times 2^shift.
FIRST_MEAN = 256
ERROR_ROOM = 64  #: An error counts as no more than this plus four times the mean, so that a spike is soon forgotten.

# Rate control. A lead's step may change once in this many blocks, by a whole number of sixteenths of itself.
RATE_CONTROL_BLOCKS, RATE_CONTROL_FRAC = 8, 4
MOST_CHANGE = 8

# Pages of probabilities: one for the approximation and the side information, one for lossless leads, and then one
# for each band of details, the coarsest first. Bands beyond the last page of priors start from that page.
SIDE_PAGE, LOSSLESS_PAGE, FIRST_DETAIL_PAGE, PRIOR_PAGES = 0, 1, 2, 6
ACTIVITY_RANKS = 4
DETAIL_RANKS, DETAIL_SIGNS = 5, 160
APPROXIMATION_RANKS, APPROXIMATION_SIGNS = 4, 224
EVENT_SETS, EVENT_REACH = 16, 3  #: Seven sets, by how many blocks away the next beat is expected.
PHASE_SETS, PHASE_SIGNS = 23, 233  #: Three of each: the expected phase is within the block, below it, or above.
TEMPLATE_SET, RATE_CONTROL_SET = 26, 27
PLAIN_SIGN, RATE_CONTROL_SIGN = 236, 237
LOSSLESS_SETS, LOSSLESS_SIGNS = 24, 192

#: It shares the codec's coder and its binary decisions. Its predictors and contexts are its own.
CODING = CODEC_CODING._replace(priors=read_priors(Path(__file__).with_name("priors.hex")))

# A frame's body starts with these flags, and ends with a check on all that has been decoded since the key frame.
KEY_FRAME, RATE_CONTROLLED = 1, 2
CHECK_BYTES, CHECK_FACTOR = 2, 31
CHECK_MASK = (1 << (8 * CHECK_BYTES)) - 1
