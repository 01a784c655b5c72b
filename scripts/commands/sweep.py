"""Compare compression and error across bit widths."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click

from ecgrtl.golden.errors import InputError
from ecgrtl.golden.records import Record
from ecgrtl.golden.records.write import refuse_overwrite
from ecgrtl.hdl.synth import ice40_area
from ecgrtl.hdl.synth.tools import YOSYS
from ecgrtl.scripts import options
from ecgrtl.scripts.console import CHECK_FAILED, print_json, print_table
from ecgrtl.scripts.report.page import Section
from ecgrtl.scripts.sweep import sweep
from ecgrtl.scripts.sweep.cores import METERS, meter_type
from ecgrtl.scripts.sweep.report import describe, point_table, write_sweep
from ecgrtl.scripts.sweep.verify import verification_table, verify_front
from ecgrtl.scripts.workers import Workers
from ecgrtl.sim import SIMULATORS
from ecgrtl.sim.backends import backend_type

_MAX_PRINTED_POINTS = 60


@click.command("sweep")
@options.record_options(ratios=True)
@click.option("--core", default="compressor", show_default=True, help=f"One of {', '.join(METERS)}.")
@click.option(
    "--vary",
    multiple=True,
    metavar="NAME=LO:HI",
    help="A setting and its values: LO:HI with both ends, LO:HI:STEP, or a,b,c. Repeat it for a grid.",
)
@options.out_option("out/sweep")
@click.option("--verify", is_flag=True, help="Co-simulate the points of the Pareto front.")
@click.option("--sim", type=click.Choice(SIMULATORS), help="Simulator for --verify.  [default: the fastest found]")
@click.option("--synth", is_flag=True, help="Synthesise every point for the iCE40, and add its area. Seconds each.")
@options.spec_options
@options.worker_options
@options.json_option
def command(
    records: list[Record],
    core: str,
    vary: Sequence[str],
    out: Path,
    verify: bool,
    sim: str | None,
    synth: bool,
    settings: options.Settings,
    workers: Workers,
    as_json: bool,
) -> None:
    """Measure a core on each RECORD at every combination of the varied settings.

    Writes sweep.csv, with a row per point and record, and sweep.html.
    """
    meter = meter_type(core)
    refuse_overwrite(out / "sweep.csv", records)
    axes = dict(options.split_assignment(text, "NAME=LO:HI") for text in vary)
    if len(axes) < len(vary):
        raise InputError("a name is given to --vary twice; list all its values in one, as NAME=a,b,c")
    if not axes:
        axes = {name: text for name, text in meter.default_vary.items() if name not in settings.values(core)}
    if verify and sim:
        backend_type(sim).tools()
    if synth:
        YOSYS.prepare()

    result = sweep(settings.spec_for(meter.spec_type, records), axes, records, workers)
    if synth:
        result = replace(result, areas=workers.map(ice40_area, result.specs, "Synthesising"))
    cosims = verify_front(result, sim, workers) if verify else []
    checks = [verification_table(result, cosims)] if cosims else []
    csv, page = write_sweep(result, out, [Section("Co-simulation", checks)] if checks else [])
    passed = all(cosim.passed for cosim in cosims)

    if as_json:
        points = [row | {"front": index in result.front} for index, row in enumerate(result.points)]
        verified = [cosim.to_dict() for cosim in cosims]
        print_json({"core": core, "passed": passed, "points": points, "verified": verified, "csv": csv, "html": page})
    else:
        few = len(result.specs) <= _MAX_PRINTED_POINTS
        caption = describe(result) + ("" if few else " Only the Pareto front is printed.")
        for table in (
            point_table(result, range(len(result.specs)) if few else result.front, caption),
            *checks,
        ):
            print_table(table)
            click.echo()
        click.echo(f"Wrote {csv} and {page}")
    if not passed:
        raise click.exceptions.Exit(CHECK_FAILED)
