"""Find the cheapest widths that keep a stated PRDN or SQNR on your records."""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import click

from ecgrtl.golden.errors import InputError
from ecgrtl.golden.records import Record
from ecgrtl.golden.records.write import refuse_overwrite
from ecgrtl.golden.specfile import write_spec
from ecgrtl.hdl.cores import core_type
from ecgrtl.hdl.synth.tools import YOSYS
from ecgrtl.scripts import options
from ecgrtl.scripts.console import CHECK_FAILED, print_json, print_table, status
from ecgrtl.scripts.optimize import Candidate, Goal, optimize
from ecgrtl.scripts.optimize.goal import cores_to_optimise, word_lengths
from ecgrtl.scripts.report.cosim import summary_line
from ecgrtl.scripts.report.table import Table
from ecgrtl.scripts.workers import Workers
from ecgrtl.sim import SIMULATORS, cosimulate
from ecgrtl.sim.backends import backend_type


def _row(candidate: Candidate, goal: Goal) -> dict[str, Any]:
    quality = {f"worst_{goal.measure}": candidate.worst, "worst_record": candidate.worst_record}
    return word_lengths(candidate.spec) | quality | (asdict(candidate.area) if candidate.area else {})


def _check_output(output: Path) -> None:
    config = click.get_current_context().params.get("config")
    if output.suffix != ".toml":
        raise InputError(f"a spec file's name ends in .toml, unlike {output.name}")
    refuse_overwrite(output, {"the --config file": config})


@click.command("optimize")
@options.record_options(ratios=True)
@click.option("--core", default="compressor", show_default=True, help=f"One of {', '.join(cores_to_optimise())}.")
@click.option("--prdn", type=float, metavar="P", help="Keep each record's PRDN within P percent.")
@click.option("--sqnr", "sqnr_db", type=float, metavar="DB", help="Keep each record's SQNR at DB or more.")
@click.option("--f1", type=float, metavar="P", help="For qrs: keep each record's F1 at P percent or more.")
@click.option(
    "--output", "-o", type=options.FILE, default="out/optimized.toml", show_default=True, help="The spec file to write."
)
@click.option("--synth/--no-synth", default=True, help="Compare by iCE40 area, or only by total bits.")
@click.option("--sim", type=click.Choice(SIMULATORS), help="The simulator.  [default: the fastest one found]")
@options.spec_options
@options.worker_options
@options.json_option
def command(
    records: list[Record],
    core: str,
    output: Path,
    synth: bool,
    sim: str | None,
    settings: options.Settings,
    workers: Workers,
    as_json: bool,
    **bounds: float | None,
) -> None:
    """Narrow a core's words while every RECORD keeps the bound, co-simulate the result, and write its spec file.

    --config gives the spec to start from, and a width given with --set stays as it is. The exit status is 1 if
    no widths reach the bound.
    """
    goals = [Goal(measure, bound) for measure, bound in bounds.items() if bound is not None]
    if len(goals) != 1:
        raise InputError("give one of --prdn, --sqnr and --f1")
    (goal,) = goals
    goal.check(core)
    _check_output(output)
    base = settings.spec_for(core_type(core).spec_type, records)
    pinned = [options.split_assignment(text)[0] for text in click.get_current_context().params["assignments"]]
    if sim:
        backend_type(sim).tools()
    if synth:
        YOSYS.prepare()

    status(f"Searching for widths with {goal} on every record.")
    optimum = optimize(base, goal, records, pinned=pinned, synthesise=synth, workers=workers)
    best, mapper = optimum.best, partial(workers.map, label="Simulating")
    cosim = cosimulate(best.spec, records, simulator=sim, mapper=mapper) if optimum.reached else None
    file = write_spec(best.spec, output) if cosim and cosim.passed else None

    given, (first, *others) = _row(optimum.given, goal), (_row(each, goal) for each in optimum.candidates)
    if as_json:
        result = {"core": core, "passed": bool(file), "reached": optimum.reached, "file": file, **first}
        details = {"spec": best.spec.to_dict(), "given": given, "runners_up": others}
        print_json(result | details | {"verified": cosim and cosim.to_dict()})
    else:
        named = [("given", given), ("cheapest" if cosim else "nearest", first), *(("", row) for row in others)]
        print_table(Table.of([{"": name, **row} for name, row in named]))
        click.echo(f"\n{summary_line(cosim)}" if cosim else f"\nFAIL: no widths give {goal}; change another setting.")
        if file:
            click.echo(f"Wrote {file}; use it with --config.")
    if not file:
        raise click.exceptions.Exit(CHECK_FAILED)
