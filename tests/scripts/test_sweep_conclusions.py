import html
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from ecgrtl.golden.codec import CodecSpec
from ecgrtl.golden.compressor import CompressorSpec
from ecgrtl.golden.ecgz import compress
from ecgrtl.golden.records import Record
from ecgrtl.golden.records.write import write_record
from ecgrtl.golden.tkeo import FloatTkeo, TkeoSpec
from ecgrtl.scripts.report.plots import new_plot
from ecgrtl.scripts.sweep import Target, sweep
from ecgrtl.scripts.sweep.conclusion import conclude
from ecgrtl.scripts.sweep.cores.tkeo import TkeoMeter
from ecgrtl.scripts.sweep.ranges import word_uses

pytestmark = pytest.mark.filterwarnings("ignore:this .* cannot hold")
SHORT = "--samples", 3000, "-j", 1


@pytest.mark.parametrize("target", [Target("prdn", 4), Target("prd", 3), Target("prd_raw", 0.4)], ids=str)
def test_at_one_quality_narrow_words_cost_compression(record, tmp_path, target):
    short = record.head(5000)
    hopeless, narrow, wide = sweep(CodecSpec(), {"data_bits": [9, 13, 16]}, [short], target=target).rows
    assert (hopeless["step"], hopeless["prdn"]) == (0, 0)
    assert 0.97 * target.bound < wide[target.measure] <= target.bound >= narrow[target.measure]
    assert hopeless["cr"] < narrow["cr"] < wide["cr"] == pytest.approx(wide["wide_cr"], rel=0.03)
    written = compress(short, tmp_path / "a.ecgz", **{target.measure: target.bound})
    assert wide["cr"] == pytest.approx(written.leads[0].cr, rel=0.02)


def test_the_compressor_takes_the_coarsest_output_and_marks_what_cannot_reach_it(record, ecg):
    records = [record.head(4000), Record.from_codes("faint", 360, record.leads, (ecg[:4000] >> 2) + 1024)]
    result = sweep(CompressorSpec(), {"data_bits": [9, 18]}, records, target=Target("prdn", 10))
    assert ([row["reached"] for row in result.points], result.front) == ([False, True], [1])
    for row, each in zip(result.rows[2:], records, strict=True):
        fracs = [row["output_frac"] - 1, row["output_frac"]]
        coarser, same = sweep(CompressorSpec(data_bits=18), {"output_frac": fracs}, [each]).rows
        assert coarser["prdn"] > 10 >= same["prdn"] == row["prdn"]
    assert result.specs[1].output_frac == result.rows[3]["output_frac"] > result.rows[2]["output_frac"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--prdn 6 --prd 3", "at most one"),
        ("--prdn 0", "positive"),
        ("--prd-raw nan", "positive"),
        ("tkeo --prdn 6", "no step"),
        ("codec --prdn 6 --vary step=4,8", "cannot be varied"),
        ("--prdn 6 --set output_frac=1", "cannot be set"),
        ("codec --core tkeo", "two cores"),
        ("--clock-mhz 0", "the clock"),
    ],
)
def test_bad_requests_write_nothing(ecgrtl, words, message):
    ran = ecgrtl("sweep", *words.split(), *SHORT)
    assert (ran.status, message in ran.err, list(Path().iterdir())) == (2, True, [])


def test_the_first_word_names_the_core_unless_a_record_has_that_name(ecgrtl, record):
    vary = "--vary", "output_bits=12"
    assert ecgrtl("sweep", "tkeo", *vary, *SHORT, "--json").json["core"] == "tkeo"
    write_record(record.head(2000), Path("tkeo.hea"))
    ran = ecgrtl("sweep", "tkeo", *vary, *SHORT, "--json").json
    assert (ran["core"], ran["points"][0]["worst_record"]) == ("compressor", "tkeo")


def test_the_page_opens_with_a_command_that_works_and_names_every_point(ecgrtl):
    ran = ecgrtl("sweep", "codec", "--vary", "step=8,32", "--vary", "data_bits=10:16:2", *SHORT, "--json").json
    for choice in ran["choices"]:
        points = [point for point in ran["points"] if point["step"] == choice["step"]]
        accurate = [point for point in points if point["prdn"] <= 1.05 * point["float_prdn"]]
        adequate = [point["data_bits"] for point in accurate if point["cr"] >= 0.95 * point["wide_cr"]]
        assert (choice["adequate"], choice["data_bits"]) == (True, min(adequate))
    page = html.unescape(Path(ran["html"]).read_text())
    assert page.index(ran["chosen"]["command"]) < page.index("<img")
    assert ecgrtl(*shlex.split(ran["chosen"]["command"])[1:], "--json").status == 0
    named = "\n".join(re.findall(r'aria-label="([^"]*)"', page))
    assert all(f"step={point['step']} data_bits={point['data_bits']}: " in named for point in ran["points"])


def test_a_spot_lies_on_its_point_and_names_those_that_it_covers():
    with new_plot("") as (plot, (axes,)):
        axes.set(xlim=(0, 10), ylim=(0, 10))
        plot.name_points(axes, [0, 0.01, 10, 5], [0, 0, 10, np.inf], ["a", "b", "c", "never"])
    plot.render("svg")
    (low, high), box = plot.spots(), axes.get_position()
    assert (low.text, high.text) == ("a\nb", "c")
    assert [low.left, low.top, high.left, high.top] == pytest.approx(
        100 * np.array([box.x0, 1 - box.y0, box.x1, 1 - box.y1])
    )


def test_a_stage_that_is_switched_off_is_named(record):
    off, on = (conclude(sweep(CompressorSpec(lpc_bits=bits), {}, [record.head(3000)])).stages_off for bits in (3, 12))
    assert ("switches the LPC stage off" in off[0], on) == (True, [])


def test_ranges_are_those_of_the_signal(record, ecg):
    energies = FloatTkeo(TkeoSpec()).process(ecg[:3000])
    (roomy,), (tight,) = (
        word_uses(TkeoSpec(output_bits=bits, output_frac=-2), [record.head(3000)]) for bits in (20, 8)
    )
    assert roomy.seen == tight.seen == (energies.min(), energies.max())
    assert roomy.worst_case[0] < roomy.seen[0]
    needed = int(np.abs(energies).max() / 4).bit_length() + 1
    assert (roomy.unused_bits, tight.unused_bits, roomy.error_share) == (20 - needed, 8 - needed, 100)


@pytest.mark.parametrize(
    ("spec", "culprits"),
    [
        (CompressorSpec(output_frac=-3), {"output"}),
        (CompressorSpec(output_bits=4), {"output"}),
        (CompressorSpec(data_bits=10, output_frac=3), {"residual", "approximation"}),
        (CompressorSpec(coef_bits=3, output_frac=3), {"coef_bits"}),
        (CodecSpec(data_bits=10), {"input", "band"}),
    ],
)
def test_the_error_is_laid_at_the_word_that_was_narrowed(record, spec, culprits):
    uses = word_uses(spec, [record.head(3000)])
    assert sum(use.error_share for use in uses) == pytest.approx(100)
    assert sum(use.error_share for use in uses if use.point in culprits) > 90


def test_a_meter_can_take_every_lead(ecgrtl, record, ecg, monkeypatch):
    monkeypatch.setattr(TkeoMeter, "several_leads", True)
    measure = TkeoMeter.measure
    monkeypatch.setattr(TkeoMeter, "measure", lambda self, spec: measure(self, spec) | {"taken": len(self.leads)})
    codes = np.stack([ecg[:2000], ecg[2000:4000]], axis=1) + 1024
    write_record(Record.from_codes("two", 360, record.leads * 2, codes), Path("two.hea"))
    assert ecgrtl("sweep", "tkeo", "two", "--vary", "output_bits=12", *SHORT, "--json").json["points"][0]["taken"] == 2
