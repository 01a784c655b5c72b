"""Stimulus, expected values and a plain Verilog bench, for simulators that have no Python."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import jinja2

from ecgrtl.golden.arrays import Ints
from ecgrtl.golden.errors import InputError
from ecgrtl.golden.files import write_text
from ecgrtl.golden.fixed.fxp import as_codes
from ecgrtl.golden.spec import Spec
from ecgrtl.hdl.core import BenchLimits, Core, Exchange, Wait
from ecgrtl.hdl.cores import describe
from ecgrtl.hdl.export.datasheet import instantiation
from ecgrtl.hdl.export.fusesoc import core_file
from ecgrtl.hdl.export.verilog import to_verilog
from ecgrtl.hdl.ports import Port, Transfers

#: The bench holds every transfer in memory.
MAX_SAMPLES = 10_000_000


def _hex(port: Port, transfers: Transfers) -> str:
    digits, words = port.width // 4, zip(transfers.last.tolist(), transfers.data.tolist(), strict=True)
    return "".join(f"{int(last) if port.has_last else ''}{data:0{digits}x}\n" for last, data in words)


def _wait_rows(waits: Iterable[Wait]) -> str:
    """Closed by a row that holds nothing back and is never passed."""
    return "".join(f"{wait.number:08x}{wait.after:08x}\n" for wait in sorted(waits)) + "f" * 16 + "\n"


def _bench_files(core: Core[Any], name: str, exchange: Exchange) -> tuple[str, dict[str, str]]:
    files, sources = {}, []
    for port in core.inputs:
        transfers, waits = exchange.inputs.get(port.name), {}
        if transfers:
            files[f"{name}_{port.name}.hex"] = _hex(port, transfers)
        for other in core.inputs:
            if rows := [wait for wait in exchange.waits if (wait.port, wait.other) == (port.name, other.name)]:
                files[f"{name}_{port.name}_after_{other.name}.hex"], waits[other.name] = _wait_rows(rows), len(rows)
        sources.append({"port": port, "count": len(transfers or ()), "waits": waits})
    if exchange.expected:
        files[f"{name}_expected.hex"] = _hex(core.output, exchange.expected)

    source = Path(__file__).with_name("bench.v.jinja").read_text(encoding="utf-8")
    template = jinja2.Template(source, trim_blocks=True, keep_trailing_newline=True, undefined=jinja2.StrictUndefined)
    waiting = BenchLimits(core.latency)
    limits = {"outputs": len(exchange.expected), "timeout": waiting.timeout, "drain": waiting.drain()}
    instance = instantiation(core, name, "dut")
    return template.render(name=name, sources=sources, output=core.output, instance=instance, **limits), files


def write_vectors(spec: Spec, samples: Ints, folder: str | Path, name: str | None = None) -> list[Path]:
    """Write the bench, the core's Verilog, a FuseSoC core file and the `$readmemh` files, and return their paths.

    Args:
        samples: Integer codes, with the ADC zero removed.
    """
    core = describe(spec)
    if core.output not in core.ports:
        raise InputError(
            f"the order of the {spec.core} core's output depends on timing, so it has no fixed vectors; "
            "export those of the cores within it"
        )
    if not 0 < len(samples) <= MAX_SAMPLES:
        raise InputError(f"vectors take 1 to {MAX_SAMPLES:,} samples, not {len(samples):,}")
    name = name or core.module_name
    verilog = to_verilog(spec, name)
    bench, data = _bench_files(core, name, core.exchange(as_codes(samples, core.sample_format)))
    files = {f"{name}_tb.v": bench, f"{name}.v": verilog, f"{name}.core": core_file(core, name, list(data)), **data}
    return [write_text(Path(folder) / file, text) for file, text in files.items()]
