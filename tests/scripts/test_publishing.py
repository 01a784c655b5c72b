"""Conclusions, axes, figures and tables that can go into a paper, and results in a notebook."""

import dataclasses
import itertools
import os
import re
import shutil
import statistics
import subprocess
from pathlib import Path

import nbformat
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.image import imread
from nbclient import NotebookClient

from ecgrtl.golden import InputError
from ecgrtl.golden.beatcodec import BeatcodecSpec, decode, encode
from ecgrtl.golden.codec import CodecSpec
from ecgrtl.golden.compressor import CompressorSpec
from ecgrtl.golden.denoise import denoise_record
from ecgrtl.golden.detection import detect
from ecgrtl.golden.ecgz import compress
from ecgrtl.golden.metrics import distortion
from ecgrtl.golden.qrs import QrsSpec
from ecgrtl.golden.records import Record, open_record
from ecgrtl.golden.records.write import write_record
from ecgrtl.golden.tkeo import TkeoSpec
from ecgrtl.scripts.optimize import Goal, optimize
from ecgrtl.scripts.report.latex import latex_table, latex_text
from ecgrtl.scripts.report.plots import Plot
from ecgrtl.scripts.report.table import Table
from ecgrtl.scripts.sweep import SweepResult, Target, sweep
from ecgrtl.scripts.sweep.conclusion import recommend
from ecgrtl.scripts.sweep.cores import meter_of
from ecgrtl.scripts.sweep.plots import setting_plots
from ecgrtl.scripts.sweep.report import sweep_sections

AXES = {"wavelet": ["haar", "db4", "bior4.4"], "data_bits": [12, 14, 16]}
FIGURES = st.sampled_from([5.0, 5.1, 5.9, 6.5, 9.0, 14.0])
HOSTILE = r"[1]*a_b&c%d#e$f{g}\input{x}~^<>|--"


@settings(max_examples=300)
@given(st.lists(st.tuples(*[FIGURES] * 4), min_size=9, max_size=9), st.sampled_from([None, Target("prdn", 6)]))
def test_no_point_beats_the_recommended_one_in_every_respect(record, figures, target):
    specs = [CodecSpec(wavelet=wavelet, data_bits=bits) for wavelet, bits in itertools.product(*AXES.values())]
    measures = [
        [dict(zip(("cr", "wide_cr", "prdn", "float_prdn"), each, strict=True), step=16.0, reached=each[2] <= 6)]
        for each in figures
    ]
    result = SweepResult(meter_of(specs[0]), AXES, specs, [record], measures, target=target)
    chosen = result.points[recommend(result)[1].index]
    for row in result.points:
        gains = chosen["data_bits"] - row["data_bits"], row["cr"] - chosen["cr"]
        gains += (0 if target and row["reached"] and chosen["reached"] else chosen["prdn"] - row["prdn"],)
        assert min(gains) < 0 or max(gains) == 0


def test_at_one_quality_the_better_wavelet_is_recommended(record):
    vary = {"wavelet": "haar,bior4.4", "data_bits": "14,16"}
    result = sweep(CodecSpec(), vary, record.head(6000), target=Target("prdn", 6))
    assert result.points[recommend(result)[1].index]["wavelet"] == "bior4.4"
    drawn = [axes.get_ylabel() for each in setting_plots(result) if isinstance(each, Plot) for axes in each.figure.axes]
    assert set(drawn) == {"compression ratio"}


def test_a_bound_holds_for_every_lead(record, ecg):
    leads = np.stack([ecg[:4000], ecg[4000:8000] // 3], axis=1)
    two = Record.from_codes("two", 360, record.leads * 2, leads + 1024)
    (swept,) = sweep(BeatcodecSpec(leads=2), {}, two, target=Target("prdn", 6)).specs
    best = optimize(BeatcodecSpec(leads=2), Goal("prdn", 6), two, synthesise=False).best
    for spec in swept, best.spec:
        restored = decode(encode(leads, spec), spec)
        worst = max(distortion(*pair).prdn for pair in zip(leads.T, restored.T, strict=True))
        assert 5 < worst <= 6
    assert best.worst == pytest.approx(worst)


@pytest.mark.parametrize("words", ["--set target_prdn=10", "--set target_rms=3", "--vary target_prdn=0,4"])
def test_a_core_that_chooses_its_own_step_is_not_swept_at_a_target(ecgrtl, words):
    ran = ecgrtl("sweep", "beatcodec", *words.split(), "--prdn", 6, "--samples", 2000)
    assert (ran.status, f"leave out {re.split('[ =]', words)[1]}" in ran.err) == (2, True)


def test_no_axis_misleads(record):
    halves = [record.head(5000), record.head(9000)]
    for spec, vary in (QrsSpec(), {"data_bits": "4:12:4"}), (CompressorSpec(), {"coef_bits": "5,12"}):
        sections = sweep_sections(sweep(spec, vary, halves))
        plots = [each for section in sections for each in section.content if isinstance(each, Plot)]
        assert "middle half of the 2 records" in plots[0].caption
        for axes in (axes for plot in plots for axes in plot.figure.axes if axes.get_yscale() == "linear"):
            low, high = axes.get_ylim()
            if axes.get_ylabel() in ("percent", "F1 of Se and +P (%)"):
                assert high < 102.5
            elif axes.get_ylabel() in ("compression ratio", "PRDN (%)"):
                assert high - low > 0.15 * high


def test_the_pins_ratio_counts_the_words_as_they_are(record):
    rows = sweep(CompressorSpec(), {"output_bits": [12, 16, 24]}, record.head(3000)).points
    assert [row["cr_pins"] for row in rows] == pytest.approx([44 / 12, 44 / 16, 44 / 24])


def test_figures_fit_a_column_and_tables_have_each_record(ecgrtl, record, ecg):
    for number in range(3):
        codes = ecg[2000 * number :][:2000] + 1024
        write_record(Record.from_codes("r", 360, record.leads, codes), Path(f"r_{number}.hea"))
    ran = ecgrtl("sweep", ".", "--vary", "output_frac=-2,0", "--figures", "png", "-j", 1, "--json").json
    files = {Path(file).name: Path(file) for file in ran["figures"]}
    assert {"prdn_against_cr.png", "against_output_frac.png", "points.tex", "records.tex"} <= files.keys()
    assert {imread(file).shape[1] / 600 for file in files.values() if file.suffix == ".png"} == {3.45}
    rows = re.findall(r"^(\S+) & (\S+) &", files["cr_by_record.tex"].read_text(), re.MULTILINE)[1:]
    names, ratios = [name for name, _ in rows], [float(ratio) for _, ratio in rows]
    assert names == [r"r\_0", r"r\_1", r"r\_2", "mean", "SD"]
    assert ratios[3:] == pytest.approx([statistics.mean(ratios[:3]), statistics.stdev(ratios[:3])], abs=2e-3)


def test_text_stays_text_in_latex():
    escaped = latex_text(HOSTILE)
    assert re.sub(r"\\[#$%&_{}]|\\text\w+\{\}|\{[][*]?\}", "", escaped) == "1abcdefginputx--"
    assert (latex_text("-2.5"), latex_text("a-1")) == ("$-$2.5", "a-1")


@pytest.mark.thorough
def test_latex_takes_the_tables(tmp_path):
    if not (shutil.which("pdflatex") or os.environ.get("CI")):
        pytest.skip("needs pdflatex")
    table = latex_table(Table(["±", "b"], [[1, -2.5], [HOSTILE, "≤ 6 µV"]], HOSTILE), summary_rows=1)
    (tmp_path / "a.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{table}\end{{document}}")
    subprocess.run(["pdflatex", "-halt-on-error", "-no-shell-escape", "a.tex"], cwd=tmp_path, check=True, input=b"")
    assert (tmp_path / "a.pdf").stat().st_size


@pytest.mark.filterwarnings("ignore:array")
def test_a_sweep_takes_names_paths_and_arrays(record, ecg, tmp_path):
    (path, *_) = write_record(record.head(2000), tmp_path / "a.hea")
    for records in [str(path)], path, ecg[:2000], [ecg[:2000]], list(ecg[:2000]), ecg[:2000] / 200:
        (row,) = sweep(TkeoSpec(), {"output_bits": [14]}, records).points
        assert row["sqnr_db"] == sweep(TkeoSpec(output_bits=14), {}, [record.head(2000)]).points[0]["sqnr_db"]
    assert open_record(ecg[:100], fs=250).fs == 250
    for wrong, message in (ecg[:100], "fs=360"), (None, "fs=360"), ([[1, 2], [3]], "fs=360"):
        with pytest.raises(InputError, match=message):
            open_record(wrong)


def test_the_functions_of_one_record_take_a_path_but_no_array_of_unknown_rate(record, ecg, tmp_path):
    short = record.head(4000)
    (path, *_) = write_record(short, tmp_path / "a.hea")
    assert detect(path).to_frame()["position"].tolist() == detect(short).labels["position"].tolist()
    assert compress(str(path), tmp_path / "a.ecgz").to_frame()["prdn"].tolist() == [0]
    (copy,) = write_record(tmp_path / "a.ecgz", tmp_path / "b.npy")
    assert (np.load(copy) == short.read()).all()
    assert (denoise_record(path, "db6").read() == denoise_record(short, "db6").read()).all()
    with pytest.raises(InputError, match="fs=360"):
        detect(ecg)


def test_results_are_short_and_show_as_tables_and_plots(record):
    named = dataclasses.replace(record.head(2000), name="<script>")
    result = sweep(TkeoSpec(), {"output_bits": "10:16:2"}, [named, named])
    optimum = optimize(TkeoSpec(), Goal("sqnr_db", 30), named, synthesise=False)
    assert result.to_frame().shape[0] == 8
    assert optimum.to_frame()["output_bits"].tolist()[0] == 24
    for each in result, optimum:
        assert len(repr(each)) < 120
        assert "<table" in each._repr_html_()
        assert "<script>" not in each._repr_html_()
    assert "<img" in result._repr_html_()


@pytest.mark.thorough
def test_the_notebook_runs(tmp_path, require):
    require("native")
    notebook = nbformat.read(Path(__file__).parents[2] / "examples" / "widths.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [
        output.get("data", {}).get("text/html", "") for cell in notebook.cells for output in cell.get("outputs", ())
    ]
    assert sum("<table" in each for each in shown) >= 4
