"""Autocorrelation and Levinson-Durbin in integers. The RTL gives these very bits."""

import numpy as np

from ecgrtl.golden.fixed.fxp import Codes, Samples, as_codes, like
from ecgrtl.golden.fixed.stages import tap
from ecgrtl.golden.lpc.spec import NOISE_SHIFTS, LpcSpec
from ecgrtl.golden.support.arrays import Ints


class _UnusableError(ArithmeticError):
    """Raised when one attempt gives no set that fits its words and is provably stable."""


class FixedLpc:
    """The streaming fitter. It takes integer codes or an `Fxp`, and returns the same kind.

    Products round down and quotients towards zero. Every set that it gives has a stable decoder.
    """

    def __init__(self, spec: LpcSpec | None = None) -> None:
        self.spec = spec or LpcSpec()
        self.retries = 0  #: Fits so far that had to be repeated with added noise.
        self._held: Ints = np.empty(0, np.int64)

    def process(self, samples: Samples) -> Codes:
        """One row of coefficients for each block that `samples` completes."""
        spec, length = self.spec, self.spec.block_length
        signal = np.concatenate([self._held, as_codes(samples, spec.input_format)])
        blocks = signal[: len(signal) - len(signal) % length].reshape(-1, length)
        self._held = signal[blocks.size :]
        lags = [np.vecdot(blocks[:, lag:], blocks[:, : length - lag]).tolist() for lag in range(spec.order + 1)]
        tap("autocorrelation", np.array(lags, np.int64).T, spec.lag_format)
        sets = np.array([self._fit(row) for row in zip(*lags, strict=True)], np.int64).reshape(-1, spec.order)
        tap("coefficients", sets, spec.lpc_format, "autocorrelation")
        return like(samples, sets, spec.lpc_format)

    def _fit(self, lags: tuple[int, ...]) -> list[int]:
        power, *others = ((lag << self.spec.work_frac) >> lags[0].bit_length() for lag in lags)
        for noise in (0, *(-(-power >> shift) for shift in NOISE_SHIFTS)):
            try:
                return self._stable_codes(self._levinson_durbin([power + noise, *others]))
            except _UnusableError:
                self.retries += 1
        return [0] * self.spec.order

    def _ratio(self, numerator: int, denominator: int) -> int:
        if abs(numerator) >= denominator:
            raise _UnusableError
        magnitude = (abs(numerator) << self.spec.work_frac) // denominator
        return -magnitude if numerator < 0 else magnitude

    def _subtract_product(self, a: int, b: int, c: int) -> int:
        word = self.spec.work_format
        result = a - ((b * c) >> word.frac)
        if not word.low <= result <= word.high:
            raise _UnusableError
        return result

    def _reflect(self, words: list[int], reflection: int) -> list[int]:
        return [self._subtract_product(a, reflection, b) for a, b in zip(words, reversed(words), strict=True)]

    def _levinson_durbin(self, lags: list[int]) -> list[int]:
        error = lags[0]
        predictor: list[int] = []
        for step in range(1, len(lags)):
            unexplained = lags[step]
            for age, a in enumerate(predictor, 1):
                unexplained = self._subtract_product(unexplained, a, lags[step - age])
            reflection = self._ratio(unexplained, error)
            predictor = [*self._reflect(predictor, reflection), reflection]
            error = self._subtract_product(error, reflection, unexplained)
        return predictor

    def _stable_codes(self, predictor: list[int]) -> list[int]:
        word = self.spec.lpc_format
        dropped = self.spec.work_frac - word.frac
        codes = [(a + (1 << (dropped - 1))) >> dropped for a in predictor]
        if min(codes) < word.low or max(codes) > word.high:
            raise _UnusableError
        polynomial = [1 << self.spec.work_frac, *(-code << dropped for code in codes)]
        while len(polynomial) > 1:
            polynomial = self._reflect(polynomial, self._ratio(polynomial[-1], polynomial[0]))[:-1]
        if polynomial[0] <= self.spec.stability_margin:
            raise _UnusableError
        return codes
