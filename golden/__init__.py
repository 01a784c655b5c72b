"""Specs, float and fixed-point models, measures and record readers. No hardware tool is imported here."""

from ecgrtl.golden.errors import EcgrtlError, InputError, InputWarning, ToolError
from ecgrtl.golden.numba_cache import allow_read_only_install as _allow_read_only_install
from ecgrtl.golden.spec import Spec

__all__ = ["EcgrtlError", "InputError", "InputWarning", "Spec", "ToolError"]

_allow_read_only_install()
