"""Everything that `ecgrtl generate` writes."""

import json
from pathlib import Path

from ecgrtl.golden.files import write_text
from ecgrtl.golden.spec import Spec
from ecgrtl.hdl.cores import describe
from ecgrtl.hdl.export.datasheet import datasheet
from ecgrtl.hdl.export.fusesoc import core_file
from ecgrtl.hdl.export.manifest import manifest
from ecgrtl.hdl.export.verilog import to_verilog


def generate(spec: Spec, folder: str | Path, name: str | None = None) -> list[Path]:
    """Write the Verilog, its manifest, a FuseSoC core file and a datasheet, and return their paths in that order."""
    core = describe(spec)
    name = name or core.module_name
    contents = {
        ".v": to_verilog(spec, name),
        ".json": json.dumps(manifest(core, name), indent=2) + "\n",
        ".core": core_file(core, name),
        ".md": datasheet(core, name),
    }
    return [write_text(Path(folder) / f"{name}{suffix}", text) for suffix, text in contents.items()]
