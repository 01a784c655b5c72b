"""What every simulator offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ecgrtl.hdl.core import Core
from ecgrtl.sim.trial import Capture, Design, Trial


@dataclass(frozen=True)
class Backend(ABC):
    """A simulator with a design in it. It pickles, so a worker process can run it."""

    core: Core[Any]
    design: Design
    waves: Path | None = None

    @classmethod
    @abstractmethod
    def tools(cls) -> str:
        """The tools that would be used, with their versions. Raises `ToolError` if one is missing."""

    @abstractmethod
    def build(self) -> Path | None:
        """Compile the design, or find it in the cache."""

    @abstractmethod
    def run(self, trials: Iterable[Trial]) -> Iterator[tuple[Trial, Capture]]: ...
