"""The codec's ratios on whole databases: `python -m ecgrtl.scripts.bench.ratios`. It needs mitdb and cdb."""

import tempfile
from pathlib import Path
from statistics import fmean
from typing import Any

from ecgrtl.golden.beats import DS1, DS2
from ecgrtl.golden.ecgz import LeadSummary, compress
from ecgrtl.golden.records import Record, open_records
from ecgrtl.scripts.console import print_table
from ecgrtl.scripts.report.table import Table
from ecgrtl.scripts.workers import Workers

MODES: dict[str, dict[str, Any]] = {
    "--prd-raw 0.53": {"prd_raw": 0.53},
    "--prdn 6": {"prdn": 6},
    "--lossless": {},
    "--paper": {"paper": True},
}


def _measure(record: Record) -> list[LeadSummary]:
    with tempfile.TemporaryDirectory() as folder:
        return [compress(record.loaded(), Path(folder, "lead.ecgz"), **mode).leads[0] for mode in MODES.values()]


def ratios(workers: Workers) -> Table:
    mitdb, cdb = open_records(["mitdb"]), open_records(["cdb"])
    first, second, other = (
        workers.map(_measure, [record.select(lead) for record in records])
        for records, lead in ((mitdb, 0), (mitdb, 1), (cdb, 0))
    )
    named = {record.name: leads for record, leads in zip(mitdb, first, strict=True)}
    groups = {"mitdb": first, "DS1": [named[name] for name in DS1], "DS2": [named[name] for name in DS2]}
    rows = []
    for group, results in (groups | {"second leads": second, "cdb": other}).items():
        for mode, leads in zip(MODES, zip(*results, strict=True), strict=True):
            crs, prdns, raws = ([getattr(lead, name) for lead in leads] for name in ("cr", "prdn", "prd_raw"))
            rows.append((group, len(leads), mode, fmean(crs), min(crs), fmean(prdns), max(prdns), max(raws)))
    return Table(("set", "records", "mode", "cr", "worst cr", "prdn", "worst prdn", "worst prd_raw"), rows)


if __name__ == "__main__":
    with Workers() as pool:
        print_table(ratios(pool))
