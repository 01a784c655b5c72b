"""The studies on synthetic records. This checks that each runs and measures; the papers' figures need real ones."""

import csv
import re
from pathlib import Path

import pytest
from synthetic_databases import write_databases

from ecgrtl.scripts.studies import STUDIES
from ecgrtl.scripts.studies.findings import Verdict, aim, magnitude, score

#: A claim of each study, and the range in which these easy records must put it.
EXPECTED = {
    "compression": ("mitdb: mean cr_paper", 5, 9),
    "ctkeo": ("Case III, beats right", 80, 100),
    "denoisers": ("itd-asmf on white noise, 360 Hz", 6.1, 15),
    "fcm": ("An SVM in place of clustering", 50, 100),
    "itd": ("itd-asmf on 100", 6.1, 15),
    "mspca": ("Kept of", 85, 105),
    "patients": ("Ventricular Se", 95, 100),
    "rules": ("Normal, +P", 50, 100),
    "teager": ("Table II: mitdb/103, SNR improvement", 15, 50),
    "wordlength": ("ctkeo-rr", -1, 1),
}
#: The same code on fewer records, seconds, folds and widths.
LESS_WORK = [
    *((module, "DS1", ("101", "106", "109")) for module in ("patients", "teager", "wordlength")),
    *((module, "DS2", ("100", "111", "200")) for module in ("patients", "teager", "wordlength")),
    ("ctkeo", "FOLDS", 2),
    ("denoisers", "RECORDS", ("100",)),
    ("denoisers", "NOISES", ("white", "em")),
    ("denoisers", "OTHER_RATES_HZ", (250,)),
    ("denoisers", "SECONDS", 4),
    ("itd", "SECONDS", 4),
    ("wordlength", "WIDTHS", {"input_bits": (12,), "output_bits": (8,)}),
]


@pytest.fixture(scope="module")
def databases(tmp_path_factory):
    write_databases(root := tmp_path_factory.mktemp("data"))
    return root


@pytest.mark.parametrize("study", STUDIES)
def test_each_study_writes_its_verdicts(ecgrtl, databases, monkeypatch, study):
    monkeypatch.setenv("ECGRTL_DATA", str(databases))
    for module, name, value in LESS_WORK:
        monkeypatch.setattr(f"ecgrtl.scripts.studies.{module}.{name}", value)
    result = ecgrtl("reproduce", study, "--out", "out", "--jobs", 1, "--json").json["studies"][study]

    claim, low, high = EXPECTED[study]
    assert low <= next(row["ours"] for row in result["rows"] if row["claim"].startswith(claim)) <= high
    written = list(csv.DictReader(Path(f"out/{study}.csv").read_text("utf-8").splitlines()))
    assert [row["verdict"] for row in written] == [row["verdict"] for row in result["rows"]]
    assert {Path(file).suffix for file in result["files"] if Path(file).stat().st_size} == {".html", ".csv", ".png"}
    assert f"\n    {study} " in ecgrtl("reproduce", "--help").out


def test_a_quick_look_says_that_it_is_one(ecgrtl, databases, monkeypatch):
    monkeypatch.setenv("ECGRTL_DATA", str(databases))
    assert "on only 4,096 samples" in ecgrtl("reproduce", "fcm", "--samples", 4096).out


def test_verdicts():
    assert [score("", 97, ours, 2).verdict for ours in (94, 96, 100, float("nan"))] == [
        Verdict.NOT_REPRODUCED,
        Verdict.REPRODUCED,
        Verdict.BETTER,
        Verdict.NOT_REPRODUCED,
    ]
    assert magnitude("", 1, 0.1).verdict is Verdict.NOT_REPRODUCED
    assert magnitude("", 1, 0.1, is_error=True).verdict is Verdict.BETTER
    assert aim("", 88, 87.9).verdict is Verdict.MISSED


@pytest.mark.parametrize(("study", "message"), [("fmc", "Did you mean 'fcm'"), ("fcm", "ecgrtl fetch mitdb")])
def test_an_unknown_study_or_no_data(ecgrtl, study, message):
    ran = ecgrtl("reproduce", study)
    assert (ran.status, message in ran.err, list(Path().iterdir())) == (2, True, [])


def test_the_manuals_verdicts_follow_its_legend_or_name_their_rule():
    """Rows of percentages and gains, whose margins the legend gives by their units."""
    page = (Path(__file__).parents[2] / "docs" / "papers.md").read_text()
    rows = re.findall(r"^\| (.*\((%|dB)\)) \| (-?[\d.]+) \| (-?[\d.]+) \| ([a-z ]+) \|$", page, re.MULTILINE)
    assert len(rows) > 15
    for claim, unit, paper, ours, verdict in rows:
        within = 3 if unit == "dB" else 5 if "Case III" in claim else 2
        assert score(claim, float(paper), float(ours), within).verdict == verdict, claim
