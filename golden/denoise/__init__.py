"""The papers' denoisers, in floating point. Each keeps a signal's length and alignment, at any rate."""

from ecgrtl.golden.denoise.methods import METHODS, denoise
from ecgrtl.golden.denoise.recording import denoise_record

__all__ = ["METHODS", "denoise", "denoise_record"]
