"""Which outside tools this machine has."""

from collections.abc import Callable
from dataclasses import dataclass

from ecgrtl.golden.errors import ToolError
from ecgrtl.sim.backends import SIMULATORS, backend_type


@dataclass(frozen=True)
class Finding:
    name: str
    found: bool
    detail: str  #: The version that was found, or how to get the tool.


def _probe(name: str, describe: Callable[[], str]) -> Finding:
    try:
        return Finding(name, True, describe())
    except ToolError as error:
        return Finding(name, False, str(error))


def examine() -> list[Finding]:
    return [_probe(name, backend_type(name).tools) for name in SIMULATORS]
