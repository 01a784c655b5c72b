"""What encoder and decoder both remember, and forget at each key frame. All of it starts as zeros, but as said."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgrtl.golden.beatcodec import constants as c
from ecgrtl.golden.beatcodec.spec import BeatcodecSpec
from ecgrtl.golden.codec.entropy import initial_probabilities
from ecgrtl.golden.support.arrays import Ints

#: One element of a structured array. Numba hands it from function to function as a single pointer.
Fields = Any

_RING = c.RING_BLOCKS * c.MAX_BLOCK
_PAIRS = c.SYNTHESIS_HISTORY + c.MAX_BLOCK // 2


def fields(*names: str, **arrays: int | tuple[int, ...]) -> np.dtype[Any]:
    return np.dtype([*((name, np.int64) for name in names), *((name, np.int64, n) for name, n in arrays.items())])


LEAD = fields(
    "step",
    "first",  # The run's first sample, which is taken off all the others.
    "previous",  # The last decoded approximation or, if lossless, sample.
    "sum_ahead",  # The running sum of predicted differences, as far as the transform's input,
    "sum_behind",  # and as far as its inverse's output.
    "last_residual",
    "mean",  # Of a lossless lead's errors. It starts as `FIRST_MEAN`.
    "last_error",
    "total_activity",
    "bytes",  # How many the coder has given while it coded this lead. No decision depends on it.
    predicted=_RING,  # The template's difference for each sample,
    activity=_RING,  # and the sum of their magnitudes before it.
    analysis=(c.MAX_LEVELS + 1, c.LEAD_IN + c.HISTORY + c.MAX_BLOCK),  # The encoder's line into each level,
    details=(c.MAX_LEVELS, _RING // 2),  # and its details, which wait for the coarser bands.
    values=(c.MAX_LEVELS + 1, _PAIRS),  # What was coded in each band.
    synthesis=(c.MAX_LEVELS + 1, 2 * _PAIRS),  # Pairs of approximation and detail, by the level that they make.
    # A lossy lead has a first set of these for its approximation, and a second for its details. A lossless one uses
    # the first, but for the second `own_weights` where the template is steep.
    inputs=(2, c.ORDER + 1),  # The template's difference, and then the lead's own past, newest first.
    own_weights=(2, c.ORDER + 1),
    cross_weights=(2, c.MAX_LEADS),
)

SHARED = fields(
    "block",  # Counted from the key frame.
    "template",  # That of the latest beat. It starts as `NO_TEMPLATE`.
    "phase",  # Where in it this block starts, in half samples.
    "usual_rr",  # In half samples. It starts as `first_rr`.
    "check",
    "miss_count",  # The encoder's count of recent beats that were like no template.
    uses=c.MAX_TEMPLATES,
    # The template and the phase of recent blocks, and how far each moves its template.
    past_template=c.RING_BLOCKS,
    past_phase=c.RING_BLOCKS,
    past_shift=c.RING_BLOCKS,
    across=(c.MAX_BLOCK, c.MAX_LEADS),  # What each lead has decoded at each place in this block,
    neighbour=c.MAX_BLOCK,  # and how large the last lead's value or error was.
    differences=c.MAX_BLOCK,  # Of the block that has just been decoded, for the template.
)


class Taps(NamedTuple):
    """The filters, each in the order of the line that it multiplies."""

    lowpass: tuple[int, ...]
    highpass: tuple[int, ...]
    frac: int
    even: tuple[int, ...]  #: Synthesis of the even outputs, from pairs of approximation and detail.
    odd: tuple[int, ...]

    @classmethod
    def of(cls, spec: BeatcodecSpec) -> "Taps":
        lowpass, highpass = spec.codec.analysis
        pairs = np.array(spec.codec.synthesis).T
        even, odd = (tuple(pairs[phase::2][::-1].ravel().tolist()) for phase in (0, 1))
        return cls(lowpass.codes[::-1], highpass.codes[::-1], lowpass.format.frac, even, odd)


class Run(NamedTuple):
    """The state of the frames from one key frame to the next."""

    shared: NDArray[Any]
    leads: NDArray[Any]
    templates: Ints  #: By template, lead and sample.
    probabilities: Ints

    @classmethod
    def start(cls, spec: BeatcodecSpec, steps: Ints, firsts: Ints) -> "Run":
        layout, shared, leads = spec.layout, np.zeros(1, SHARED), np.zeros(spec.leads, LEAD)
        shared["template"] = shared["past_template"] = c.NO_TEMPLATE
        shared["usual_rr"] = 2 * layout.first_rr
        leads["step"], leads["first"], leads["mean"] = steps, firsts, c.FIRST_MEAN
        templates = np.zeros((spec.templates, spec.leads, layout.template_length), np.int64)
        return cls(shared, leads, templates, initial_probabilities(spec.coding.priors[spec.prior_pages]))
