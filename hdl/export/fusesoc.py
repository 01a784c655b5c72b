"""A FuseSoC core file, in CAPI2."""

import importlib.metadata
import json
from collections.abc import Sequence
from typing import Any

from ecgrtl.hdl.core import Core

_HEAD = """\
CAPI=2:
name: ecgrtl:cores:{name}:{version}
description: {summary}

filesets:
  rtl:
    files: [{name}.v]
    file_type: verilogSource-2005
"""

_BENCH = """\
  bench:
    files:
      - {name}_tb.v: {{file_type: verilogSource-2005}}
"""

_TARGETS = """
targets:
  default:
    filesets: [rtl]
    toplevel: {name}
  lint:
    description: Lint with Verilator
    filesets: [rtl]
    toplevel: {name}
    flow: lint
    flow_options: {{tool: verilator}}
"""

_SIM = """\
  sim:
    description: Run the self-checking bench, by default with Icarus
    filesets: [rtl, bench]
    toplevel: {name}_tb
    flow: sim
    flow_options: {{tool: icarus}}
"""


def core_file(core: Core[Any], name: str, vectors: Sequence[str] = ()) -> str:
    """Write the core file of module `name`. Given the names of its `vectors` files, it adds a target for the bench."""
    facts = {"name": name, "version": importlib.metadata.version("ecgrtl"), "summary": json.dumps(core.summary)}
    head, bench, targets, sim = (part.format(**facts) for part in (_HEAD, _BENCH, _TARGETS, _SIM))
    data = "".join(f"      - {file}: {{file_type: user, copyto: {file}}}\n" for file in vectors)
    return head + bench + data + targets + sim if vectors else head + targets
