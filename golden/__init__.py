"""Specs, float and fixed-point models, measures and record readers. No hardware tool is imported here."""

from ecgrtl.golden.errors import EcgrtlError, InputError, InputWarning, ToolError

__all__ = ["EcgrtlError", "InputError", "InputWarning", "ToolError"]
