"""The settings of the predictor fitter, alone and joined to a compressor."""

from dataclasses import dataclass
from typing import Any, ClassVar

from ecgrtl.golden.compressor.spec import LPC_INTEGER_BITS, CompressorSpec
from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.golden.spec import Spec, integer, require_model_width
from ecgrtl.golden.support.errors import InputError

#: A set that fails is fitted again with lag 0 raised by 2^−n of itself, as white noise would raise it.
NOISE_SHIFTS = range(14, -1, -2)


def _work_frac() -> Any:
    return integer(22, NOISE_SHIFTS[0], 40, "Fraction bits of the Levinson-Durbin recursion")


@dataclass(frozen=True, kw_only=True)
class LpcSpec(Spec):
    """Settings of the `lpc` core. All but `work_frac` must match the compressor's."""

    core: ClassVar[str] = "lpc"

    input_bits: int = integer(12, 2, 30, "Width of a sample")
    lpc_bits: int = integer(12, 3, 32, "Width of an LPC coefficient; three bits are integer bits")
    work_frac: int = _work_frac()
    order: int = integer(4, 1, 12, "Order of the predictor")
    block_length: int = integer(1024, 4, 65536, "Samples that share one predictor")

    def _check(self) -> None:
        if self.block_length <= self.order:
            raise InputError(f"block_length must be above the order ({self.order}), not {self.block_length}")
        least = max(self.lpc_format.frac + 1, self.stability_margin.bit_length() + 1)
        if self.work_frac < least:
            raise InputError(f"work_frac must be at least {least} at this order and lpc_bits, not {self.work_frac}")
        require_model_width("autocorrelation", self.lag_format.bits, "input_bits or block_length")

    @property
    def input_format(self) -> QFormat:
        return QFormat(self.input_bits)

    @property
    def lpc_format(self) -> QFormat:
        return QFormat(self.lpc_bits, self.lpc_bits - LPC_INTEGER_BITS)

    @property
    def lag_format(self) -> QFormat:
        """Holds one exact lag of a block's autocorrelation."""
        return QFormat((self.input_format.range * self.input_format.range * self.block_length).bits)

    @property
    def work_format(self) -> QFormat:
        """The solver's word. Values start within ±4, and each step of either recursion at most doubles them."""
        return QFormat(self.work_frac + self.order + 4, self.work_frac)

    @property
    def stability_margin(self) -> int:
        """What must be left of the leading 1 after the step-down recursion, in its lowest bits.

        A step perturbs the polynomial by less than order + 2 of them on the unit circle, and undoing a step at
        most halves its least magnitude there. So by Rouché's theorem, more than this proves it stable.
        """
        return (self.order + 2) << self.order


@dataclass(frozen=True, kw_only=True)
class StandaloneSpec(CompressorSpec):
    """Settings of the `standalone` core: a compressor that fits its own predictors."""

    core: ClassVar[str] = "standalone"

    work_frac: int = _work_frac()

    def _check(self) -> None:
        super()._check()
        self.lpc  # noqa: B018  Its limits are the narrower.

    @property
    def lpc(self) -> LpcSpec:
        return LpcSpec(**{name: getattr(self, name) for name in LpcSpec.settings()})

    @property
    def compressor(self) -> CompressorSpec:
        return CompressorSpec(**{name: getattr(self, name) for name in CompressorSpec.settings()})

    @property
    def word_format(self) -> QFormat:
        """Holds the code of either an LPC coefficient or an output."""
        return QFormat(max(self.lpc_bits, self.output_bits))
