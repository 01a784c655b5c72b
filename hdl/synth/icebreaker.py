"""Bitstreams for the iCEBreaker board. None has been run on one."""

import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from amaranth.hdl import Fragment
from amaranth.lib import wiring

from ecgrtl.hdl.export.assertions import without_assertions
from ecgrtl.hdl.export.modules import verilog_modules
from ecgrtl.hdl.export.netlist import Netlist
from ecgrtl.hdl.packaging import Packaging
from ecgrtl.hdl.synth.ice40 import CLOCK_MHZ, Ice40Area, Placement, run_nextpnr, synthesis_commands
from ecgrtl.hdl.synth.tools import ICEPACK, run_yosys

#: nextpnr does not see the paths through DSP blocks, so their timing varies with the seed. This many are tried in turn.
PLACEMENTS = 4


@dataclass(frozen=True)
class Bitstream:
    area: Ice40Area
    placement: Placement
    data: bytes | None  #: Only for a design that fits and meets the board's clock.


def build_bitstream(board: wiring.Component, seed: int = 1) -> Bitstream:
    """Synthesise, place and pack a component such as `Icebreaker`.

    It has a member for each pin, `clk` among them, and gives their numbers in `pins`.
    """
    flows = {name: "input" if board.signature.members[name].flow == wiring.In else "output" for name in board.pins}
    ports = {name: (getattr(board, name), flow) for name, flow in flows.items()}
    netlist = Netlist(without_assertions(Fragment.get(board, None)), ports, "icebreaker")
    # By way of Verilog, as for every core: only then does Yosys heed what the RAMs say about collisions.
    design = "".join(verilog_modules(netlist, Packaging()))
    script = "read_verilog board.v", *synthesis_commands("icebreaker"), "write_json board.json"
    synthesised = run_yosys(script, {"board.v": design})
    pins = "".join(f"set_io {name} {pin}\n" for name, pin in board.pins.items())
    for attempt in range(PLACEMENTS):
        placed, placement = run_nextpnr(synthesised / "board.json", seed + attempt, pins)
        if not placement.fits or (placement.fmax_mhz or 0) >= CLOCK_MHZ:
            break
    data = None
    if (placement.fmax_mhz or 0) >= CLOCK_MHZ:
        with tempfile.TemporaryDirectory(prefix="ecgrtl-") as name:
            shutil.copy(placed / "placed.asc", name)
            ICEPACK.run(["placed.asc", "board.bin"], Path(name))
            data = Path(name, "board.bin").read_bytes()
    return Bitstream(Ice40Area.read(synthesised), placement, data)
