"""Restore a recording from an .ecgz file, or from the bytes that hardware sent."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from ecgrtl.golden.beatcodec import BeatcodecSpec
from ecgrtl.golden.codec import CodecSpec
from ecgrtl.golden.detection.writers import write_annotations
from ecgrtl.golden.ecgz.reader import open_archive
from ecgrtl.golden.monitor import MonitorSpec
from ecgrtl.golden.monitor.capture import read_capture
from ecgrtl.golden.records.write import output_files, refuse_overwrite, write_record
from ecgrtl.golden.spec.file import stated_core
from ecgrtl.golden.support.errors import InputError, unknown_name
from ecgrtl.scripts import options
from ecgrtl.scripts.console import print_json, watched

SENDERS: dict[str, Any] = {spec_type.core: spec_type for spec_type in (CodecSpec, BeatcodecSpec, MonitorSpec)}
ANNOTATOR = ".qrs"


def _sender(core: str | None, settings: options.Settings, fs: float | None) -> Any:
    """The spec of the hardware that sent the bytes, or None if nothing says that they are not an .ecgz file."""
    core = core or (stated_core(settings.config) if settings.config else None)
    if core is None:
        if settings.config or settings.assigned or fs:
            raise InputError(f"settings are for the bytes of a core; say which with --core {'|'.join(SENDERS)}")
        return None
    if core not in SENDERS:
        raise unknown_name("core that sends frames", core, SENDERS)
    spec = settings.spec(SENDERS[core], **{"fs": fs} if fs and "fs" in SENDERS[core].settings() else {})
    if fs and getattr(spec, "fs", fs) != fs:
        raise InputError(f"--fs is {fs:g}, but the settings say fs={spec.fs:g}")
    return spec


@click.command("decompress")
@click.argument("file", type=options.EXISTING_FILE)
@click.option(
    "--output",
    "-o",
    type=options.FILE,
    required=True,
    metavar="OUT",
    help="By its ending: WFDB (.hea), .edf, .bdf, .csv, .npy, or a memory file (.mem, .memb, .coe or .mif).",
)
@click.option("--salvage", is_flag=True, help="Recover all that can be of a damaged file; the rest is missing.")
@click.option("--core", type=click.Choice(SENDERS), help="FILE is what this core sent.  [default: as --config says]")
@click.option("--fs", type=float, metavar="HZ", help="The sampling rate of what a core sent.")
@options.spec_options
@options.json_option
def command(
    file: Path,
    output: Path,
    salvage: bool,
    core: str | None,
    fs: float | None,
    settings: options.Settings,
    as_json: bool,
) -> None:
    """Restore FILE with its rate, gains, baselines, units, lead names and exact length.

    With --core, FILE is bare frames, or a capture of the monitor's UART, and may start and stop anywhere. Give the
    settings that the hardware was generated with. The monitor's reports become WFDB annotations, in OUT.qrs.
    """
    spec = _sender(core, settings, fs)
    capture = read_capture(file, spec, fs) if spec else None
    source = capture or open_archive(file, salvage)
    record, annotations = source.record, output.with_suffix(ANNOTATOR)
    is_annotated = capture is not None and len(capture.labels) > 0
    for target in (*output_files(output, [record]), *[annotations] * is_annotated):
        refuse_overwrite(target, {"the input": file, "the --config file": settings.config})
    with watched("Decompressing", record) as shown:
        files = write_record(shown, output)
    if capture and is_annotated:
        files.append(write_annotations(capture.labels, record, annotations))

    ratio = record.length * sum(lead.adc_bits for lead in record.leads) / (8 * source.size)
    if as_json:
        facts = {"samples": record.length, "fs": record.fs, "size": source.size, "cr": ratio}
        facts |= {"start": capture.start, "reports": len(capture.labels)} if capture else {}
        leads, gaps = list(map(asdict, record.leads)), list(map(asdict, source.gaps))
        print_json({"files": files, "scheme": source.scheme, **facts, "leads": leads, "gaps": gaps})
    else:
        leads_text = "1 lead" if len(record.leads) == 1 else f"{len(record.leads)} leads"
        click.echo(
            f"Decoded {leads_text} of {record.length:,} samples at {record.fs:g} Hz from {source.size:,} bytes, "
            f"cr {ratio:.2f}. Wrote {' and '.join(map(str, files))}"
        )
