"""Fitting the compressor's predictors in fixed point, as the `lpc` core does."""

from ecgrtl.golden.blocks.lpc import fit_predictors
from ecgrtl.golden.lpc.fixed_model import FixedLpc
from ecgrtl.golden.lpc.spec import LpcSpec, StandaloneSpec

__all__ = ["FixedLpc", "LpcSpec", "StandaloneSpec", "fit_predictors"]
