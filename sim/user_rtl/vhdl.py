"""VHDL, which GHDL synthesises into Verilog, so that every simulator and bench can run it."""

import re
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ecgrtl.golden.errors import InputError
from ecgrtl.golden.process import tail
from ecgrtl.sim.toolchain import locate

_FLAGS = ("-fsynopsys", "-frelaxed", "-C")  # Vendors' packages, their leniency, and any character in a comment.
_STANDARDS = ("08", "93")


def _ghdl(command: str, *arguments: str | Path) -> subprocess.CompletedProcess[str]:
    """In a folder of its own, for GHDL reads and writes a library in the one where it runs."""
    with tempfile.TemporaryDirectory(prefix="ecgrtl-") as folder:
        words = [locate.ghdl().path, command, *_FLAGS, *arguments]
        return subprocess.run(words, cwd=folder, capture_output=True, text=True, errors="replace", check=False)


def entities(files: Sequence[Path]) -> list[str]:
    """In lower case."""
    listings = (_ghdl("-f", f"--std={standard}", *(file.absolute() for file in files)) for standard in _STANDARDS)
    return sorted({name for done in listings for name in re.findall(r"^entity (\w+)", done.stdout, re.MULTILINE)})


def _mended(verilog: str) -> str:
    """GHDL 2 writes an arithmetic shift with Verilog's logical operator."""
    return re.sub(r"(= \$signed\([^()]*\)) >> ", r"\1 >>> ", verilog)


def vhdl_as_verilog(files: Sequence[Path], top: str | None) -> str:
    """Entity `top` and all below it, with generics at their defaults. With no `top`, GHDL finds it."""
    complaints = []
    for standard in _STANDARDS:
        sources = (file.absolute() for file in files)
        done = _ghdl(
            "--synth", f"--std={standard}", "--out=verilog", "--no-formal", *sources, "-e", *filter(None, [top])
        )
        if not done.returncode:
            return _mended(done.stdout)
        complaints.append(done.stderr)
    advice = "" if top else f"\nThe entities are: {', '.join(entities(files)) or 'none'}. --top names the one to check."
    raise InputError(f"GHDL refused the design:\n{tail(complaints[0])}{advice}")
