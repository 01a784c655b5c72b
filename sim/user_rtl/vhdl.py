"""A user's VHDL, as GHDL elaborates it.

GHDL also simulates it. Its synthesis into Verilog would be faster to run, but in version 2 that changes what signed
division, wide constants and `when others` mean, and so would not check the user's design.
"""

import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ecgrtl.golden.support.errors import InputError, ToolError
from ecgrtl.golden.support.files import decode_source
from ecgrtl.golden.support.process import run_tool
from ecgrtl.sim.toolchain import locate
from ecgrtl.sim.user_rtl.verilog import ModulePort

_FLAGS = ("-fsynopsys", "-frelaxed", "-C")  # Vendors' packages, their leniency, and any character in a comment.
_STANDARDS = ("08", "93")
_DIRECTIONS = {"in": "input", "out": "output", "buffer": "output"}


@dataclass(frozen=True)
class Library:
    """Files that GHDL analyses together, in the order that they need."""

    files: tuple[Path, ...]
    standard: str

    def command(self, action: str, *arguments: str | Path) -> list[str | Path]:
        return [locate.ghdl().path, action, f"--std={self.standard}", *_FLAGS, *arguments]

    def make(self, entity: str, folder: Path, *more_files: str) -> None:
        """Leave `entity` in `folder`, ready to be run there."""
        for command in (self.command("-i", *self.files, *more_files), self.command("-m", entity)):
            run_tool(command, folder, failure="GHDL refused the design")


class VhdlSources:
    """Names are in lower case, and generics have their defaults."""

    def __init__(self, files: Sequence[Path]) -> None:
        self._ports: dict[str, list[ModulePort]] = {}
        self._refusals: dict[str, ToolError] = {}
        self._instantiated: set[str] = set()
        libraries = [Library(tuple(file.absolute() for file in files), standard) for standard in _STANDARDS]
        for library in libraries:
            if self._read(library):
                return
        self._read(libraries[0])  # Neither standard takes all of it, so the complaints are those of the newer.
        if not self._ports and self._refusals:
            raise InputError(str(next(iter(self._refusals.values()))))

    def modules(self) -> list[str]:
        return [*self._ports, *self._refusals]

    def roots(self) -> list[str]:
        return [name for name in self.modules() if name not in self._instantiated]

    def ports(self, entity: str) -> list[ModulePort]:
        """None if it cannot be elaborated alone."""
        return self._ports.get(entity, [])

    def require_complete(self, entity: str) -> None:
        if entity in self._refusals:
            raise InputError(str(self._refusals[entity]))

    def require_all_roots(self) -> None:
        """Or a mere part of an entity that GHDL refuses would be taken for the top."""
        for entity in self.roots():
            self.require_complete(entity)

    def _read(self, library: Library) -> bool:
        """Whether every entity is elaborated, by itself or within another."""
        self.library, self._ports, self._refusals, self._instantiated = library, {}, {}, set()
        with tempfile.TemporaryDirectory(prefix="ecgrtl-") as name:
            for file in library.files:
                try:
                    listing = run_tool(library.command("-f", file), Path(name), failure="GHDL refused the design")
                except ToolError as refusal:
                    self._refusals[file.stem.lower()] = refusal
                    continue
                for entity in re.findall(r"^entity (\w+)", listing, re.MULTILINE):
                    try:
                        self._ports[entity] = self._elaborate(entity, file, Path(name))
                    except ToolError as refusal:
                        self._refusals[entity] = refusal
        return self._instantiated.issuperset(self._refusals)

    def _elaborate(self, entity: str, file: Path, folder: Path) -> list[ModulePort]:
        """A run of no length gives each port's direction in its tree, and each vector's indices in its trace."""
        self.library.make(entity, folder)
        run = self.library.command("-r", entity, "--disp-tree=port", "--vcd=ports.vcd", "--stop-time=0ns")
        tree = run_tool([*run, "--assert-level=none"], folder, failure="GHDL could not elaborate the design")
        self._instantiated.update(re.findall(r"-(\w+) \[entity\]", tree))
        own_scope = (folder / "ports.vcd").read_text(errors="replace").partition(f"$scope module {entity} $end")[2]
        declared = re.findall(r"\$var reg \d+ \S+ (\w+)(?:\[(\d+):(\d+)\])? \$end", own_scope.partition("$scope")[0])
        indices = {name: (int(left), int(right)) if left else None for name, left, right in declared}
        lines, ports = decode_source(file.read_bytes()).lower().splitlines(), []
        for name, mode in re.findall(r"^[+`]-(\w+) \[port (\w+)\]", tree, re.MULTILINE):
            line = next((n for n, text in enumerate(lines, 1) if re.search(rf"\b{name}\s*[,:]", text)), 1)
            ends = indices.get(name)
            # A port of any type but `std_logic` and its vectors has no width, and so fits no pin.
            width = abs(ends[0] - ends[1]) + 1 if ends else int(name in indices)
            ports.append(ModulePort(name, _DIRECTIONS.get(mode, "other"), width, f"{file}:{line}", ends))
        return ports
