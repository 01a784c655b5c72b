"""Noise for experiments: seeded models, and the real noises of the MIT-BIH Noise Stress Test Database."""

from ecgrtl.golden.noise.sources import NOISES, add_noise, make_noise

__all__ = ["NOISES", "add_noise", "make_noise"]
