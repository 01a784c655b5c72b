"""Prove that a core keeps the handshake rules, and that no assignment in it loses a bit."""

from collections import Counter

import click

from ecgrtl.hdl.cores import core_type
from ecgrtl.hdl.formal import Proof, prove
from ecgrtl.hdl.formal.prove import DEFAULT_SECONDS
from ecgrtl.scripts import options
from ecgrtl.scripts.console import CHECK_FAILED, print_json, print_table, status
from ecgrtl.scripts.options.cores import CORES_EPILOG, core_argument
from ecgrtl.scripts.report.cosim import verdict
from ecgrtl.scripts.report.table import Table

#: Of a long counterexample only the end is printed. `--json` has it all.
_PRINTED_CYCLES = 20


def _print(proof: Proof) -> None:
    outright = [claim for claim in proof.claims if claim.status != "assumed"]
    assumed = [(claim.fault, claim.assumes, claim.detail) for claim in proof.claims if claim.status == "assumed"]
    for table in (
        Table(
            ("it never happens that", "status", "by", ""),
            [(c.fault, c.status, c.basis or "", c.detail) for c in outright],
        ),
        Table(("not proved: it never happens that", "assuming that", ""), assumed),
        Table(("it is intended that", "because"), list(proof.intended.items())),
    ):
        if table.rows:
            print_table(table)
            click.echo()
    tally = Counter(f"{claim.status} by {claim.basis}" if claim.basis else claim.status for claim in proof.claims)
    click.echo(f"{verdict(proof.passed)}: {proof.spec.core}, {', '.join(f'{n} {how}' for how, n in tally.items())}")
    if refuted := next((claim for claim in proof.claims if claim.trace), None):
        click.echo(f"\nInputs that tell against the claim about {refuted.fault!r}:")
        cycles = [{"cycle": cycle, **pins} for cycle, pins in enumerate(refuted.trace or ())]
        print_table(Table.of(cycles[-_PRINTED_CYCLES:]))


@click.command("prove", epilog=CORES_EPILOG)
@core_argument
@click.option(
    "--timeout",
    type=click.IntRange(1, 86_400),
    default=int(DEFAULT_SECONDS),
    show_default=True,
    metavar="SECONDS",
    help="The solver's time for each question.",
)
@options.spec_options
@options.json_option
def command(core: str, timeout: int, settings: options.Settings, as_json: bool) -> None:
    """Prove CORE's claims by induction, for every input and every pattern of stalls and resets.

    What induction cannot settle is searched for a counterexample. If none is found, it may rest on a stated
    assumption, and is listed apart. The exit status is 1 if any claim is false or open.
    """
    spec = settings.spec(core_type(core).spec_type)
    status(f"Proving {core}.")
    proof = prove(spec, timeout)
    if as_json:
        print_json(proof.to_dict())
    else:
        _print(proof)
    if not proof.passed:
        raise click.exceptions.Exit(CHECK_FAILED)
