"""What ecgrtl raises. Every message names the cause and, where there is one, the fix."""

import difflib
from collections.abc import Iterable


class EcgrtlError(Exception):
    """A problem that the user can put right. The command line prints it and exits with status 2."""


class InputError(EcgrtlError, ValueError):
    """A file, name or value that cannot be used."""


class ToolError(EcgrtlError, RuntimeError):
    """An outside tool is missing, too old, or refused its input."""


class InputWarning(UserWarning):
    """The input was usable, but only after a change that the user should know about."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest match."""
    choices = list(known)
    nearest = difflib.get_close_matches(name, choices, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices)}.")
