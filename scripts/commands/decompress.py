"""Restore a recording from an .ecgz file."""

from dataclasses import asdict
from pathlib import Path

import click

from ecgrtl.golden.ecgz.reader import open_archive
from ecgrtl.golden.ecgz.writer import compression_ratio
from ecgrtl.golden.records.write import write_record
from ecgrtl.scripts import options
from ecgrtl.scripts.console import print_json, watched


@click.command("decompress")
@click.argument("file", type=options.EXISTING_FILE)
@click.option(
    "--output",
    "-o",
    type=options.FILE,
    required=True,
    metavar="OUT",
    help="By its ending: a WFDB record (.hea), text (.csv), or ADC codes as samples × leads (.npy).",
)
@click.option("--salvage", is_flag=True, help="Recover every intact frame of a damaged file; the rest is missing.")
@options.json_option
def command(file: Path, output: Path, salvage: bool, as_json: bool) -> None:
    """Restore FILE with its rate, gains, baselines, units, lead names and exact length."""
    archive = open_archive(file, salvage)
    header, ratio = archive.header, compression_ratio(archive.header, archive.size)
    with watched("Decompressing", archive.record) as record:
        files = write_record(record, output)
    if as_json:
        facts = {
            "scheme": header.scheme.name,
            "samples": header.length,
            "fs": header.fs,
            "size": archive.size,
            "cr": ratio,
        }
        leads, gaps = list(map(asdict, header.leads)), list(map(asdict, archive.gaps))
        print_json({"files": files, **facts, "leads": leads, "gaps": gaps})
    else:
        leads_text = "1 lead" if len(header.leads) == 1 else f"{len(header.leads)} leads"
        click.echo(
            f"Wrote {' and '.join(map(str, files))}: {leads_text} of {header.length:,} samples at {header.fs:g} Hz, "
            f"from {archive.size:,} bytes, cr {ratio:.2f}"
        )
