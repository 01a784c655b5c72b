"""Prove that a core keeps the handshake rules, and that no sum in it overflows."""

from collections import Counter

import click

from ecgrtl.hdl.cores import CORES, core_type
from ecgrtl.hdl.formal import Proof, prove
from ecgrtl.hdl.formal.prove import DEFAULT_SECONDS
from ecgrtl.scripts import options
from ecgrtl.scripts.console import CHECK_FAILED, print_json, print_table, status
from ecgrtl.scripts.report.cosim import verdict
from ecgrtl.scripts.report.table import Table


def _print(proof: Proof) -> None:
    rows = [(claim.fault, claim.status, claim.basis or "", claim.detail) for claim in proof.claims]
    print_table(Table(("it never happens that", "status", "by", ""), rows))
    tally = Counter(f"{claim.status} by {claim.basis}" if claim.basis else claim.status for claim in proof.claims)
    click.echo(f"\n{verdict(proof.passed)}: {proof.spec.core}, {', '.join(f'{n} {how}' for how, n in tally.items())}")
    if refuted := next((claim for claim in proof.claims if claim.trace), None):
        click.echo(f"\nInputs with which {refuted.fault}:")
        print_table(Table.of([{"cycle": cycle, **pins} for cycle, pins in enumerate(refuted.trace or ())]))


@click.command("prove", epilog=f"Cores: {', '.join(CORES)}.")
@click.argument("core")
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

    A sum that induction cannot settle is checked by worst-case range analysis, and the report says which claim
    rests on which. The exit status is 1 unless every claim is proved.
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
