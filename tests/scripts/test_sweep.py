import csv
import dataclasses
import re
from pathlib import Path

import numpy as np
import pytest

from ecgrtl.golden import InputWarning
from ecgrtl.golden.compressor import CompressorSpec, compress_fixed, decompress_fixed
from ecgrtl.golden.records import Record
from ecgrtl.golden.tkeo import TkeoSpec
from ecgrtl.scripts.sweep import sweep
from ecgrtl.scripts.sweep.report import write_sweep
from ecgrtl.scripts.sweep.result import pareto_front
from ecgrtl.scripts.workers import Workers


def test_pareto_front():
    assert pareto_front([(3, 1), (1, 5), (2, 5), (2, 2), (4, 1), (2, 2)]) == [1, 3, 0]


def test_every_row_equals_the_models_run_alone(record, ecg):
    vary = {"output_frac": "-1:1:2", "data_bits": [10, 16], "lpc_bits": "8,12", "rounding": "floor,half_even"}
    rows = sweep(CompressorSpec(), vary, [record.head(5000)]).rows
    assert len(rows) == 16
    for row in rows:
        restored = decompress_fixed(compress_fixed(ecg[:5000], CompressorSpec(**{name: row[name] for name in vary})))
        assert row["prdn"] == pytest.approx(100 * np.sqrt(np.mean((ecg[:5000] - restored) ** 2)) / ecg[:5000].std())
        assert row["prd_raw"] < row["prd"] <= row["prdn"]
        assert row["cr"] < row["cr_paper"]


def test_workers_give_the_same_rows_and_pass_on_notes(record):
    arguments = TkeoSpec(), {"input_bits": "8,12"}, [record.head(3000), record.head(4000)]
    with Workers(2) as workers, pytest.warns(InputWarning, match="lowest bits are dropped"):
        spread = sweep(*arguments, workers)
    with pytest.warns(InputWarning):
        assert spread.rows == sweep(*arguments).rows
    assert [np.isfinite(point["sqnr_db"]) for point in spread.points] == [True, False]


def test_names_stay_text_and_flat_or_tiny_records_work(record, tmp_path):
    name = '=1+1<script>alert("$x$")</script>'
    flat = Record.from_codes("flat", 360, record.leads, [1024] * 3)
    table, page = write_sweep(
        sweep(CompressorSpec(), {"output_bits": "5,12"}, [dataclasses.replace(record.head(2000), name=name), flat]),
        tmp_path,
    )
    assert "<script>" not in page.read_text()
    assert next(csv.DictReader(table.read_text().splitlines()))["record"] == f"'{name}"


def test_the_command_writes_csv_and_a_self_contained_page(ecgrtl, require):
    require("native")
    ran = ecgrtl("sweep", "--vary", "output_frac=-1:0", "--samples", 4000, "--out", "s", "--verify", "--json", "-j", 1)
    assert (ran.status, [run["passed"] for run in ran.json["verified"]]) == (0, [True, True])
    coarse, fine = csv.DictReader(Path("s/sweep.csv").read_text().splitlines())
    assert list(coarse)[:2] == ["output_frac", "record"]
    assert {"cr", "cr_paper", "prd", "prd_raw", "prdn", "rmse", "wwprd", "wedd", "sqnr_db"} <= set(coarse)
    assert coarse["output_frac"] == "-1"
    assert float(coarse["cr"]) > float(fine["cr"])
    assert float(coarse["prdn"]) > float(fine["prdn"]) > float(fine["float_prdn"])
    assert set(re.findall(r'(?:src|href)="(.{5})', Path("s/sweep.html").read_text())) == {"data:"}
