"""The filters: `fir`, `predict` and `iir`."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import ClassVar

import numpy as np

from ecgrtl.golden.blocks.float_fir import FloatFir
from ecgrtl.golden.blocks.wavelets import Taps, quantise_taps
from ecgrtl.golden.chain.coefficients import coefficient_list, coefficient_rows
from ecgrtl.golden.chain.kernels import FixedFir, FixedSection
from ecgrtl.golden.chain.stage import Arithmetic, FixedModel, StageSpec, Step, Wire
from ecgrtl.golden.chain.streaming import Decimator
from ecgrtl.golden.chain.worst_case import Responses
from ecgrtl.golden.fixed.formats import QFormat, QuantisationPoint, Range
from ecgrtl.golden.spec import integer
from ecgrtl.golden.support.arrays import Floats
from ecgrtl.golden.support.errors import InputError

MAX_SECTIONS = 32

#: A pole must lie this far inside the unit circle. At 1 kHz, that allows a high-pass corner of 0.005 Hz.
_POLE_MARGIN = 2e-5

#: A recursive filter's response is followed until it has decayed to this.
_DECAYED = 1e-14


@dataclass(frozen=True)
class Filter(Arithmetic):
    """An FIR filter, and the decimator that may follow it. The first tap is that of the newest value."""

    design: tuple[float, ...]  #: The taps as the user gave them, for the float model.
    taps: Taps
    factor: int = 1

    @property
    def kept(self) -> tuple[int, int]:
        return self.factor, self.factor - 1

    @property
    def memory(self) -> int:
        return len(self.design) - 1

    @property
    def rounded(self) -> Floats:
        """The real values of the quantised taps."""
        return self.taps.format.real(np.array(self.taps.codes, float))

    def exact(self, *inputs: Wire) -> tuple[Range, int]:
        (x,) = inputs
        return x.range.filtered(self.taps.codes), x.format.frac + self.taps.format.frac

    def responses(self, *inputs: Wire) -> Responses:
        return inputs[0].responses.filtered(self.rounded).decimated(*self.kept)

    def float_model(self) -> Callable[..., Floats]:
        fir, decimator = FloatFir(self.design), Decimator(*self.kept)
        return lambda x: decimator(fir(x))

    def fixed_model(self, inputs: Sequence[QFormat], point: QuantisationPoint, may_overflow: bool = True) -> FixedModel:
        return FixedFir(self.taps.codes, self.factor, point)


@dataclass(frozen=True)
class Section(Filter):
    """A second-order section in direct form I. Its `taps` are the numerator."""

    design_poles: tuple[float, ...] = ()  #: a1 and a2, as the user gave them.
    poles: tuple[int, ...] = ()  #: Their codes, in the format of the taps.

    @property
    def rounded_poles(self) -> tuple[float, ...]:
        return tuple(self.taps.format.real(self.poles).tolist())

    @cached_property
    def is_stable(self) -> bool:
        """Whether it still is with its coefficients rounded."""
        return pole_radius(self.rounded_poles) <= 1 - _POLE_MARGIN

    @property
    def feedback_response(self) -> Floats:
        """The impulse response of the poles alone. If rounding makes them unstable, it is that of the design."""
        return _all_pole_response(self.rounded_poles if self.is_stable else self.design_poles)

    @property
    def memory(self) -> int:
        return len(self.feedback_response)

    def float_model(self) -> Callable[..., Floats]:
        from scipy.signal import lfilter  # Slow to import.

        state = np.zeros(2)

        def section(x: Floats) -> Floats:
            if len(x):
                x, state[:] = lfilter(self.design, (1, *self.design_poles), x, zi=state)
            return x

        return section

    def fixed_model(self, inputs: Sequence[QFormat], point: QuantisationPoint, may_overflow: bool = True) -> FixedModel:
        shift_x, shift_y = self.alignment(inputs[0], point.target)
        return FixedSection([b << shift_x for b in self.taps.codes], [a << shift_y for a in self.poles], point)

    @staticmethod
    def alignment(x: QFormat, y: QFormat) -> tuple[int, int]:
        """How far to shift the products of the input, and those of the output, so that they line up."""
        return max(y.frac - x.frac, 0), max(x.frac - y.frac, 0)


def pole_radius(poles: tuple[float, ...]) -> float:
    """The largest magnitude among the roots of z² + a1·z + a2."""
    a1, a2 = poles
    discriminant = a1 * a1 - 4 * a2
    return math.sqrt(a2) if discriminant < 0 else (abs(a1) + math.sqrt(discriminant)) / 2


@lru_cache(64)
def _all_pole_response(poles: tuple[float, ...]) -> Floats:
    from scipy.signal import lfilter  # Slow to import.

    # A double pole decays as n·r^n, for which the half as many samples again allow.
    length = 8 + math.ceil(1.5 * math.log(_DECAYED) / math.log(max(pole_radius(poles), 0.01)))
    return lfilter([1.0], (1, *poles), np.pad([1.0], (0, length)))


@dataclass(frozen=True, kw_only=True)
class FilterSpec(StageSpec):
    """What the stages with coefficients have in common."""

    coef_bits: int | None = integer(None, 2, 32, "Width of a coefficient; auto is as the chain")


@dataclass(frozen=True, kw_only=True)
class Fir(FilterSpec):
    """Σ taps[k]·x[n−k]"""

    core: ClassVar[str] = "fir"

    taps: tuple[float, ...] = coefficient_list("The taps, that of the newest value first")

    def steps(self, name: str, inputs: tuple[str, ...], coef_bits: int) -> Iterator[Step]:
        yield Step(name, Filter(self.taps, quantise_taps(self.taps, self.coef_bits or coef_bits)), inputs)


@dataclass(frozen=True, kw_only=True)
class Predict(FilterSpec):
    """x[n] − Σ taps[k]·x[n−1−k]"""

    core: ClassVar[str] = "predict"

    taps: tuple[float, ...] = coefficient_list("The predictor's weights, that of x[n−1] first")

    def steps(self, name: str, inputs: tuple[str, ...], coef_bits: int) -> Iterator[Step]:
        """Make an FIR filter whose first tap is exactly 1, which does not count against `coef_bits`."""
        weights = quantise_taps(self.taps, self.coef_bits or coef_bits)
        frac = max(weights.format.frac, 0)
        codes = (1 << frac, *(-code << (frac - weights.format.frac) for code in weights.codes))
        taps = Taps(codes, QFormat(Range(min(codes), max(codes)).bits, frac))
        yield Step(name, Filter((1.0, *(-tap for tap in self.taps)), taps), inputs)


@dataclass(frozen=True, kw_only=True)
class Iir(FilterSpec):
    """Second-order sections, each in direct form I"""

    core: ClassVar[str] = "iir"

    sos: tuple[tuple[float, ...], ...] = coefficient_rows("Rows of b0, b1, b2, a0, a1, a2, as SciPy gives them", 6)

    def _check(self) -> None:
        if len(self.sos) > MAX_SECTIONS or {len(row) for row in self.sos} != {6}:
            raise InputError(
                f"sos takes 1 to {MAX_SECTIONS} rows of b0, b1, b2, a0, a1, a2; design the filter with output='sos'"
            )
        for number, (*_, a0, a1, a2) in enumerate(self.sos, 1):
            if abs(a0) < 1e-12:
                raise InputError(f"a0 of section {number} is 0; a row reads b0, b1, b2, 1, a1, a2")
            if (radius := pole_radius((a1 / a0, a2 / a0))) > 1 - _POLE_MARGIN:
                raise InputError(
                    f"section {number} is unstable{'' if radius >= 1 else ', or nearly'}, with a pole at radius "
                    f"{radius:.6g}; check the signs of a1 and a2, and keep every pole within {1 - _POLE_MARGIN}"
                )

    def steps(self, name: str, inputs: tuple[str, ...], coef_bits: int) -> Iterator[Step]:
        """A section's five coefficients are rounded together, so that they share a binary point."""
        for number, (*numerator, a0, a1, a2) in enumerate(self.sos, 1):
            design = tuple(coefficient / a0 for coefficient in (*numerator, a1, a2))
            rounded = quantise_taps(design, self.coef_bits or coef_bits)
            if rounded.format.frac < 0:
                raise InputError(f"the coefficients of section {number} are too large for its coef_bits; raise them")
            section = Section(design[:3], Taps(rounded.codes[:3], rounded.format), 1, design[3:], rounded.codes[3:])
            is_last = number == len(self.sos)
            step = Step(name if is_last else f"{name}.section{number}", section, inputs, is_last)
            yield step
            inputs = (step.name,)
