"""The monitor as a bitstream for the iCEBreaker board. It has never been run on one."""

import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from amaranth.back import rtlil

from ecgrtl.golden.monitor.spec import MonitorSpec
from ecgrtl.hdl.monitor import Icebreaker
from ecgrtl.hdl.synth.cells import WRITE_COUNTS
from ecgrtl.hdl.synth.ice40 import CLOCK_MHZ, Ice40Area, Placement, run_nextpnr
from ecgrtl.hdl.synth.tools import ICEPACK, run_yosys


@dataclass(frozen=True)
class Bitstream:
    area: Ice40Area
    placement: Placement
    data: bytes | None  #: Only for a design that fits and meets the board's clock.


def build_bitstream(spec: MonitorSpec | None = None, seed: int = 1) -> Bitstream:
    design = rtlil.convert(Icebreaker(spec), name="icebreaker", emit_src=False)
    script = "read_rtlil board.il", "delete t:$check", "synth_ice40 -dsp -top icebreaker -json board.json", WRITE_COUNTS
    synthesised = run_yosys(script, {"board.il": design})
    pins = "".join(f"set_io {name} {pin}\n" for name, pin in Icebreaker.PINS.items())
    placed, placement = run_nextpnr(synthesised / "board.json", seed, pins)
    data = None
    if (placement.fmax_mhz or 0) >= CLOCK_MHZ:
        with tempfile.TemporaryDirectory(prefix="ecgrtl-") as name:
            shutil.copy(placed / "placed.asc", name)
            ICEPACK.run(["placed.asc", "board.bin"], Path(name))
            data = Path(name, "board.bin").read_bytes()
    return Bitstream(Ice40Area.read(synthesised), placement, data)
