"""What a study finds: each of a paper's figures beside ours with a verdict, and the tables and plots behind them."""

import dataclasses
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from ecgrtl.scripts.report.page import Section, write_page
from ecgrtl.scripts.report.plots import Plot
from ecgrtl.scripts.report.table import Table, cell_text

Exhibits = Mapping[str, Table | Plot]


class Verdict(StrEnum):
    REPRODUCED = "reproduced"
    BETTER = "better"
    NOT_REPRODUCED = "not reproduced"
    UNTESTABLE = "cannot be tested"
    MET = "met"
    MISSED = "missed"


@dataclass(frozen=True)
class Claim:
    claim: str
    paper: float | str
    ours: float | str
    verdict: Verdict


def holds(claim: str, paper: float | str, ours: float | str, true: object, rule: str = "") -> Claim:
    """Judge a bound or an order that the paper states. Any other `rule` is named in the row."""
    claim = f"{claim}; rule: {rule}" if rule else claim
    return Claim(claim, paper, ours, Verdict.REPRODUCED if true else Verdict.NOT_REPRODUCED)


def score(claim: str, paper: float, ours: float, within: float, *, own_rule: bool = False) -> Claim:
    """Judge a figure that is better when higher. With `own_rule`, the row says that `within` is an unusual margin."""
    claim = f"{claim}; rule: within {within:g}" if own_rule else claim
    if ours > paper + within:
        return Claim(claim, paper, ours, Verdict.BETTER)
    return holds(claim, paper, ours, ours >= paper - within)


def magnitude(claim: str, paper: float, ours: float, *, is_error: bool = False) -> Claim:
    """Judge a figure whose conditions the paper leaves open. It is reproduced if within a factor of two."""
    if is_error and ours < paper / 2:
        return Claim(claim, paper, ours, Verdict.BETTER)
    return holds(claim, paper, ours, paper / 2 <= ours <= paper * 2)


def aim(claim: str, least: float, ours: float) -> Claim:
    """Judge a target of ecgrtl's own, which no paper claims."""
    return Claim(claim, f"aim: {least:g}", ours, Verdict.MET if ours >= least else Verdict.MISSED)


def _tally(claims: Sequence[Claim]) -> str:
    return ", ".join(
        f"{count} {verdict}" for verdict, count in Counter(claim.verdict for claim in claims).most_common()
    )


@dataclass(frozen=True)
class Findings:
    title: str
    method: str  #: How ours was measured, and the choices made where the paper is silent.
    claims: Sequence[Claim]
    #: A paper's tables, cell by cell.
    cells: Mapping[str, Sequence[Claim]] = dataclasses.field(default_factory=dict)
    exhibits: Exhibits = dataclasses.field(default_factory=dict)

    @property
    def rows(self) -> list[dict[str, float | str]]:
        """List the verdict on every claim, and on every cell of the paper's tables."""
        cells = [
            dataclasses.replace(cell, claim=f"{name}: {cell.claim}")
            for name, each in self.cells.items()
            for cell in each
        ]
        return [dataclasses.asdict(claim) for claim in (*self.claims, *cells)]

    @property
    def summary(self) -> Table:
        """The claims, and a line for each of the paper's tables."""
        rows = [[claim.claim, _short(claim.paper), cell_text(claim.ours), claim.verdict] for claim in self.claims]
        rows += [[f"{name}, {len(cells)} figures", "", "", _tally(cells)] for name, cells in self.cells.items()]
        return Table(["claim", "paper", "ours", "verdict"], rows)

    def cut_to(self, samples: int) -> "Findings":
        """Mark the findings as coming from only the first `samples` of each record."""
        return dataclasses.replace(self, title=f"{self.title}, on only {samples:,} samples of each record")

    def write(self, folder: Path, name: str) -> list[Path]:
        """A page, a CSV file of all verdicts, and each table and plot as a file of its own."""
        files = [Table.of(self.rows).write_csv(folder / f"{name}.csv")]
        for key, exhibit in self.exhibits.items():
            stem = folder / f"{name}-{key}"
            if isinstance(exhibit, Table):
                files.append(exhibit.write_csv(stem.with_suffix(".csv")))
            else:
                files.append(exhibit.save(stem.with_suffix(".png")))
        sections = [Section("Verdicts", [self.summary]), Section("Measurements", list(self.exhibits.values()))]
        for title, cells in self.cells.items():
            rows = [dataclasses.asdict(cell) | {"paper": _short(cell.paper)} for cell in cells]
            sections.append(Section(title, [Table.of(rows)], folded=True))
        return [write_page(folder / f"{name}.html", self.title, self.method, sections), *files]


def _short(figure: float | str) -> str:
    """Write a figure as the paper prints it, with no zeros added."""
    return figure if isinstance(figure, str) else f"{figure:.4g}"
