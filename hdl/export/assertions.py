"""Taking assertions out of a design, with the logic that only they use."""

from collections.abc import Iterable
from typing import Any

from amaranth.hdl import Fragment

from ecgrtl.hdl.internals import Property, Statement, Switch


def _plain(statements: Iterable[Any]) -> Any:
    kept = []
    for statement in statements:
        if isinstance(statement, Switch):
            cases = [(patterns, _plain(body), place) for patterns, body, place in statement.cases]
            kept.append(Switch(statement.test, cases, src_loc=statement.src_loc))
        elif not isinstance(statement, Property):
            kept.append(statement)
    return Statement.cast(kept)


def without_assertions(fragment: Fragment) -> Fragment:
    """Strip `fragment` and all below it, in place."""
    fragment.statements = {domain: _plain(statements) for domain, statements in fragment.statements.items()}
    for child, *_ in fragment.subfragments:
        without_assertions(child)
    return fragment
