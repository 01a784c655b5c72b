"""What all the mismatches of a run have in common, which usually names the fault."""

from collections.abc import Iterable, Iterator

import numpy as np

from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.golden.fixed.quantiser import shift_right
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.hdl.ports import Port, Transfers
from ecgrtl.sim.trial import Trial

_LONGEST_SHIFT = 8
_LARGEST_SCALE_BITS = 16
_WITHIN_ONE = "never more than one code out"


def _shifts(expected: Transfers, actual: Transfers) -> Iterator[str]:
    for shift in range(1, _LONGEST_SHIFT + 1):
        count = "one output" if shift == 1 else f"{shift} outputs"
        for lead, lag, which in ((actual, expected, "extra"), (expected, actual, "missing")):
            common = min(len(lead) - shift, len(lag))
            if common > 0 and np.array_equal(lead.data[shift : shift + common], lag.data[:common]):
                yield f"shifted by {count}, {which} at the start"


def _errors(expected: Ints, actual: Ints, word: QFormat) -> Iterator[str]:
    """The patterns in the codes of one field, all of which differ."""
    errors = actual - expected
    if (errors == errors[0]).all():
        size = "one code" if abs(errors[0]) == 1 else f"{abs(errors[0])} codes"
        yield f"always {size} {'high' if errors[0] > 0 else 'low'}"
    if (np.abs(errors) == 1).all():
        yield _WITHIN_ONE
    if (actual == -expected).all():
        yield "always of the opposite sign"
    for bits in range(1, _LARGEST_SCALE_BITS + 1):
        if (np.abs((actual >> bits) - expected) <= 1).all() and (np.abs(errors) > 2).any():
            yield f"{1 << bits} times too large"
        if (np.abs((expected >> bits) - actual) <= 1).all() and (np.abs(errors) > 2).any() and actual.any():
            yield f"{1 << bits} times too small"
    if word.signed and (expected < 0).all():
        yield "only on negative outputs"


def patterns(port: Port, trial: Trial, actual: Transfers) -> tuple[str, ...]:
    """What is true of every mismatch in one trial."""
    expected = trial.exchange.expected
    common = min(len(expected), len(actual))
    wrong = np.flatnonzero(expected.data[:common] != actual.data[:common])
    if not len(wrong):
        if port.has_last and (expected.last[:common] != actual.last[:common]).any():
            return ("only tlast differs",)
        found = "missing" if len(actual) < len(expected) else "surplus"
        return (f"the values are right, but outputs are {found} at the end", *_shifts(expected, actual))

    wanted, given = (port.codes(side.data[wrong]) for side in (expected, actual))
    fields = [name for name in port.fields if (wanted[name] != given[name]).any()]
    traits = list(_shifts(expected, actual))
    if len(fields) == 1:
        (name,) = fields
        traits += [f"only in {name}"] * (len(port.fields) > 1)
        traits += _errors(wanted[name], given[name], port.fields[name])
    if stage := trial.output_stage:
        assert stage.point
        exact, dropped = stage.exact[wrong], stage.point.dropped_bits
        rounded = shift_right(exact, dropped, stage.point.rounding)
        if ((rounded >= stage.format.high) | (rounded <= stage.format.low)).all():
            traits.append("only at saturation" if stage.point.overflow == "saturate" else "only on overflow")
        if dropped > 0 and ((exact & ((1 << dropped) - 1)) == (1 << (dropped - 1))).all():
            traits.append("only at rounding ties")
    return tuple(traits)


def in_common(found: Iterable[tuple[str, ...]]) -> tuple[str, ...]:
    """The patterns that hold in every one of several trials or cases."""
    first, *others = list(found) or [()]
    return tuple(pattern for pattern in first if all(pattern in other for other in others))


def without_implied(found: tuple[str, ...]) -> tuple[str, ...]:
    exact = any(pattern.startswith("always one code") for pattern in found)
    return tuple(pattern for pattern in found if not (exact and pattern == _WITHIN_ONE))
