"""Everything that `ecgrtl generate` writes."""

import json
from pathlib import Path
from typing import Any

from ecgrtl.golden.spec import Spec
from ecgrtl.golden.support.files import write_text
from ecgrtl.hdl.core import Core
from ecgrtl.hdl.cores import describe
from ecgrtl.hdl.export.datasheet import datasheet
from ecgrtl.hdl.export.fusesoc import core_file
from ecgrtl.hdl.export.manifest import manifest
from ecgrtl.hdl.export.verilog import to_verilog


def generate(
    spec: Spec | Core[Any],
    folder: str | Path,
    name: str | None = None,
    *,
    reset: str | None = None,
    registered: bool | None = None,
    idle_pin: bool | None = None,
) -> list[Path]:
    """Write the Verilog, its manifest, a FuseSoC core file and a datasheet, and return their paths in that order.

    `reset`, `registered` and `idle_pin` are as for `to_verilog`.
    """
    core = describe(spec).packaged(reset, registered, idle_pin)
    name = name or core.module_name
    contents = {
        ".v": to_verilog(core, name),
        ".json": json.dumps(manifest(core, name), indent=2) + "\n",
        ".core": core_file(core, name),
        ".md": datasheet(core, name),
    }
    return [write_text(Path(folder) / f"{name}{suffix}", text) for suffix, text in contents.items()]
