"""Compare compression and error across bit widths."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import click

from ecgrtl.golden.records import Record
from ecgrtl.golden.records.write import refuse_overwrite
from ecgrtl.golden.support.errors import InputError
from ecgrtl.hdl.synth.tools import YOSYS
from ecgrtl.scripts import options
from ecgrtl.scripts.console import CHECK_FAILED, print_json, print_table
from ecgrtl.scripts.options.cores import clock_option, core_option
from ecgrtl.scripts.report.page import Section
from ecgrtl.scripts.report.table import Table
from ecgrtl.scripts.sweep import SweepResult, Target, sweep
from ecgrtl.scripts.sweep.conclusion import Choice, Conclusion, conclude, generate_command, verdict
from ecgrtl.scripts.sweep.cores import METERS, meter_type
from ecgrtl.scripts.sweep.hardware import activity_note, hardware_costs
from ecgrtl.scripts.sweep.ranges import ranges_table
from ecgrtl.scripts.sweep.report import describe, point_table, write_sweep
from ecgrtl.scripts.sweep.verify import verification_table, verify_front
from ecgrtl.scripts.workers import Workers
from ecgrtl.sim import SIMULATORS
from ecgrtl.sim.backends import backend_type

_MAX_PRINTED_POINTS = 60


def _target(bounds: Mapping[str, float | None]) -> Target | None:
    targets = [Target(measure, bound) for measure, bound in bounds.items() if bound is not None]
    if len(targets) > 1:
        raise InputError("give at most one of --prdn, --prd and --prd-raw")
    return targets[0] if targets else None


def _axes(core: str, vary: Sequence[str], settings: options.Settings, target: Target | None) -> dict[str, str]:
    meter = meter_type(core)
    axes = dict(options.split_assignment(text, "NAME=LO:HI") for text in vary)
    if len(axes) < len(vary):
        raise InputError("a name is given to --vary twice; list all its values in one, as NAME=a,b,c")
    if target and meter.rate_setting in settings.assigned:
        raise InputError(f"{meter.rate_setting} is what moves to keep {target}, so it cannot be set too")
    settled = {*settings.values(core), meter.rate_setting if target else None}
    return axes or {name: text for name, text in meter.default_vary.items() if name not in settled}


def _conclusion_json(result: SweepResult, conclusion: Conclusion) -> dict[str, Any]:
    def described(choice: Choice) -> dict[str, Any]:
        verdict = {"adequate": choice.adequate, "loss_percent": choice.loss}
        return result.varied(choice.index) | verdict | {"command": generate_command(result.specs[choice.index])}

    return {
        "chosen": described(conclusion.leading) | {"stages_off": conclusion.stages_off},
        "choices": list(map(described, conclusion.choices)),
        "ranges": list(map(asdict, conclusion.ranges)),
    }


def _print(result: SweepResult, conclusion: Conclusion, notes: Sequence[str], checks: Sequence[Table]) -> None:
    few, chosen = len(result.specs) <= _MAX_PRINTED_POINTS, conclusion.leading.index
    caption = " ".join([describe(result), *([] if few else ["Only the Pareto front is printed."]), *notes])
    ranges = [ranges_table(conclusion.ranges, result.label(chosen))] if conclusion.ranges else []
    for table in (point_table(result, range(len(result.specs)) if few else result.front, caption), *ranges, *checks):
        print_table(table)
        click.echo()
    click.echo(f"{verdict(result, conclusion)}\n  {generate_command(result.specs[chosen])}\n")


@click.command("sweep")
@core_option(METERS, lambda core: meter_type(core).several_leads)
@options.record_options(ratios=True)
@click.option(
    "--vary",
    multiple=True,
    metavar="NAME=LO:HI",
    help="A setting and its values: LO:HI with both ends, LO:HI:STEP, or a,b,c. Repeat it for a grid.",
)
@click.option("--prdn", type=float, metavar="P", help="Measure every point at this PRDN, in percent, and compare cr.")
@click.option("--prd", type=float, metavar="P", help="The same for the PRD with the ADC zero removed.")
@click.option("--prd-raw", type=float, metavar="P", help="The same for the PRD with the ADC's offset left in.")
@options.out_option("out/sweep")
@click.option("--verify", is_flag=True, help="Co-simulate the points of the Pareto front.")
@click.option("--sim", type=click.Choice(SIMULATORS), help="Simulator for --verify.  [default: the fastest found]")
@click.option("--synth", is_flag=True, help="Add every point's iCE40 area and switching activity. Seconds each.")
@clock_option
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
    clock_mhz: float,
    settings: options.Settings,
    workers: Workers,
    as_json: bool,
    **bounds: float | None,
) -> None:
    """Measure a core on each RECORD at every combination of the varied settings.

    Writes sweep.csv, with a row per point and record, and sweep.html. `ecgrtl sweep codec RECORD` names the core.
    """
    meter, target = meter_type(core), _target(bounds)
    refuse_overwrite(out / "sweep.csv", records)
    axes = _axes(core, vary, settings, target)
    if verify and sim:
        backend_type(sim).tools()
    if synth:
        YOSYS.prepare()

    result = sweep(settings.base_for(meter.spec_type, records), axes, records, workers, target)
    if synth:
        areas, activities = hardware_costs(result.specs, records[0], clock_mhz, workers)
        result = replace(result, areas=areas, activities=activities)
    conclusion = conclude(result, workers)
    cosims = verify_front(result, sim, workers) if verify else []
    checks = [verification_table(result, cosims)] if cosims else []
    notes = [activity_note(records[0], clock_mhz)] if synth else []
    extra = [Section("Switching activity", notes), Section("Co-simulation", checks)]
    csv, page = write_sweep(result, out, [section for section in extra if section.content], conclusion)
    passed = all(cosim.passed for cosim in cosims)

    if as_json:
        points = [row | {"front": index in result.front} for index, row in enumerate(result.points)]
        figures = {"points": points, "target": target and asdict(target), **_conclusion_json(result, conclusion)}
        verified = [cosim.to_dict() for cosim in cosims]
        print_json({"core": core, "passed": passed, **figures, "verified": verified, "csv": csv, "html": page})
    else:
        _print(result, conclusion, notes, checks)
        click.echo(f"Wrote {csv} and {page}")
    if not passed:
        raise click.exceptions.Exit(CHECK_FAILED)
