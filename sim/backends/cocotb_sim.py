"""Icarus and Verilator, driven by cocotb."""

import os
import pickle
import subprocess
import sys
import tempfile
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from ecgrtl.golden.support.errors import ToolError
from ecgrtl.golden.support.files import cached_folder
from ecgrtl.golden.support.process import run_tool, tail
from ecgrtl.sim.backends.backend import Backend
from ecgrtl.sim.toolchain import locate
from ecgrtl.sim.toolchain.verilate import Recipe, verilate
from ecgrtl.sim.trial import Capture, Trial

#: Only a design stuck within one time step gets near these; a hung handshake is caught in cycles.
_WALL_SECONDS = 300
_WALL_SECONDS_PER_CYCLE = 0.02


def _libpython() -> str:
    import find_libpython

    if path := os.environ.get("LIBPYTHON_LOC") or find_libpython.find_libpython():
        return path
    raise ToolError("cocotb needs Python's shared library, which was not found. Try `apt install python3-dev`.")


class CocotbBackend(Backend):
    @abstractmethod
    def _command(self) -> list[str | Path]: ...

    def run_module(self, module: str, folder: Path, timeout: float) -> str:
        """Run the cocotb tests of `module` on the design, in `folder`. Returns all that was printed."""
        from cocotb_tools import config

        env = {
            "GPI_USERS": f"{_libpython()};{config.pygpi_entry_point()}",
            "PYGPI_PYTHON_BIN": sys.executable,
            "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
            "COCOTB_TOPLEVEL": self.design.module,
            "COCOTB_TEST_MODULES": module,
            "COCOTB_REWRITE_ASSERTION_FILES": "",
            "COCOTB_TRUST_INERTIAL_WRITES": str(int(isinstance(self, VerilatorBackend))),
            "TOPLEVEL_LANG": "verilog",
        }
        return run_tool(self._command(), folder, env, timeout)

    def run(self, trials: Iterable[Trial]) -> Iterator[tuple[Trial, Capture]]:
        planned = list(trials)
        transfers = sum(len(transfers) for trial in planned for transfers in trial.exchange.inputs.values())
        timeout = _WALL_SECONDS + _WALL_SECONDS_PER_CYCLE * transfers * self.core.cycles_per_sample
        bare = [replace(trial, output_stage=None) for trial in planned]
        with tempfile.TemporaryDirectory(prefix="ecgrtl-") as name:
            folder = Path(name)
            (folder / "trials.pickle").write_bytes(pickle.dumps((self.design, bare)))
            try:
                output = self.run_module("ecgrtl.sim.backends.cocotb_bench", folder, timeout)
                stopped = f"the simulation stopped early:\n{tail(output)}"
            except subprocess.TimeoutExpired:
                stopped = f"time-out: the simulator was still running after {timeout:.0f} s"
            if self.waves and (folder / "dump.vcd").exists():
                self.waves.write_bytes((folder / "dump.vcd").read_bytes())
            paths = (folder / f"capture{index}.pickle" for index in range(len(planned)))
            captures = [pickle.loads(p.read_bytes()) if p.exists() else Capture.of_fault(stopped) for p in paths]
        return zip(planned, captures, strict=True)


class IcarusBackend(CocotbBackend):
    @classmethod
    def tools(cls) -> str:
        _libpython()
        return f"Icarus Verilog {locate.icarus().version} under cocotb"

    def build(self) -> Path:
        icarus, design = locate.icarus(), self.design
        dump = f'initial begin $dumpfile("dump.vcd"); $dumpvars(0, {design.module}); end' if self.waves else ""
        # First on the command line, so that its timescale also covers a design that has none.
        harness = f"`timescale 1ns/1ps\nmodule ecgrtl_waves; {dump} endmodule\n"

        def compile_design(folder: Path) -> None:
            (folder / "harness.v").write_text(harness)
            (folder / design.file_name).write_text(design.verilog, encoding="utf-8")
            flags = [
                "-g2012" if design.system_verilog else "-g2005",
                "-s",
                design.module,
                "-s",
                "ecgrtl_waves",
            ]
            command = [str(icarus.path), *flags, "-o", "design.vvp", "harness.v", design.file_name]
            run_tool(command, folder, failure="Icarus refused the design")

        key = icarus.version, harness, design.verilog, design.file_name
        return cached_folder("icarus", key, compile_design) / "design.vvp"

    def _command(self) -> list[str | Path]:
        from cocotb_tools import config

        return ["vvp", "-n", "-m", config.lib_entry("vpi", "icarus"), self.build()]


class VerilatorBackend(CocotbBackend):
    @classmethod
    def tools(cls) -> str:
        _libpython()
        locate.compiler()
        return f"Verilator {locate.verilator(locate.COCOTB_NEEDS_VERILATOR).version} under cocotb"

    def build(self) -> Path:
        from cocotb_tools import config

        libraries = config.libs_dir
        recipe = Recipe(
            main=(config.share_dir / "lib" / "verilator" / "verilator.cpp").read_text(),
            verilator_flags=("--vpi", "--public-flat-rw"),
            runtime=("verilated_vpi.cpp", "verilated_dpi.cpp"),
            optimise="-O0",  # Python takes nearly all of the run, so a quick build is worth more.
            link_flags=(f"-Wl,-rpath,{libraries}", f"-L{libraries}", "-lcocotbvpi_verilator"),
        )
        return verilate(self.design, recipe, waves=self.waves is not None)

    def _command(self) -> list[str | Path]:
        return [
            self.build(),
            "+verilator+rand+reset+2",
            "+verilator+seed+1",
            *(["--trace"] if self.waves else []),
        ]
