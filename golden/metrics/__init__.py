"""Measures of distortion. Three different numbers go by "PRD"; each has its own name here."""

from ecgrtl.golden.metrics.distortion import Distortion, Original, distortion, sqnr_db

__all__ = ["Distortion", "Original", "distortion", "sqnr_db"]
