"""The monitor as a bitstream for the iCEBreaker board. It has never been run on one."""

import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from amaranth.hdl import Fragment

from ecgrtl.golden.monitor.spec import MonitorSpec
from ecgrtl.hdl.export.assertions import without_assertions
from ecgrtl.hdl.export.verilog import plain_verilog
from ecgrtl.hdl.monitor import Icebreaker
from ecgrtl.hdl.synth.cells import WRITE_COUNTS
from ecgrtl.hdl.synth.ice40 import CLOCK_MHZ, Ice40Area, Placement, run_nextpnr
from ecgrtl.hdl.synth.tools import ICEPACK, run_yosys


class _Board(Icebreaker):
    def elaborate(self, platform: object) -> Fragment:
        return without_assertions(Fragment.get(super().elaborate(platform), platform))


@dataclass(frozen=True)
class Bitstream:
    area: Ice40Area
    placement: Placement
    data: bytes | None  #: Only for a design that fits and meets the board's clock.


def build_bitstream(spec: MonitorSpec | None = None, seed: int = 1) -> Bitstream:
    # By way of Verilog, as for every core: only then does Yosys heed what the RAMs say about collisions.
    design = plain_verilog(_Board(spec), "icebreaker")
    script = "read_verilog board.v", "synth_ice40 -dsp -top icebreaker -json board.json", WRITE_COUNTS
    synthesised = run_yosys(script, {"board.v": design})
    pins = "".join(f"set_io {name} {pin}\n" for name, pin in Icebreaker.PINS.items())
    placed, placement = run_nextpnr(synthesised / "board.json", seed, pins)
    data = None
    if (placement.fmax_mhz or 0) >= CLOCK_MHZ:
        with tempfile.TemporaryDirectory(prefix="ecgrtl-") as name:
            shutil.copy(placed / "placed.asc", name)
            ICEPACK.run(["placed.asc", "board.bin"], Path(name))
            data = Path(name, "board.bin").read_bytes()
    return Bitstream(Ice40Area.read(synthesised), placement, data)
