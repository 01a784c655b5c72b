"""Reproductions of the papers' tables, and three studies that go beyond them. Each is a module with a `run`."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from ecgrtl.golden.support.registry import Registry

if TYPE_CHECKING:
    from ecgrtl.scripts.studies.findings import Findings
    from ecgrtl.scripts.studies.lab import Lab

STUDIES: "Registry[Callable[[Lab], Findings]]" = Registry("study", __name__, "run", ("confusion", "findings", "lab"))
