import warnings
from pathlib import Path

import numpy as np
import pytest
from front_ends import rescaled
from marks import thorough

from ecgrtl.golden import InputWarning
from ecgrtl.golden.codec import CodecSpec
from ecgrtl.golden.compressor import CompressorSpec
from ecgrtl.golden.records import Record
from ecgrtl.golden.records.core_input import CoreInput
from ecgrtl.golden.tkeo import TkeoSpec
from ecgrtl.hdl.export.vectors import write_vectors
from ecgrtl.scripts.optimize import Goal, optimize
from ecgrtl.scripts.optimize.goal import total_bits
from ecgrtl.scripts.sweep import Target, sweep
from ecgrtl.scripts.sweep.conclusion import conclude
from ecgrtl.scripts.sweep.cores import meter_of
from ecgrtl.scripts.sweep.cores.codec import CodecMeter


def measured(spec, record):
    return meter_of(spec).of(record).measure(spec)


@pytest.mark.parametrize(
    "spec",
    [
        CompressorSpec(input_bits=24),
        CompressorSpec(input_bits=32),
        CompressorSpec(data_bits=10, data_frac=3),
        CodecSpec(input_bits=16, data_bits=12, data_frac=0),
        TkeoSpec(output_bits=10, output_frac=-2),
    ],
    ids=lambda spec: spec.core,
)
def test_a_spec_too_narrow_for_its_input_names_settings_that_hold_it(spec, ecg):
    record = rescaled(ecg, min(spec.input_bits, 30), seconds=3)
    with pytest.warns(InputWarning, match="cannot hold the whole range .* --set"):
        assert sweep(spec, {}, [record]).rows[0]["saturations"]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        (mended,) = sweep(spec.replace(**spec.settings_to_hold_input()), {}, [record]).rows
    assert not mended["saturations"]
    assert mended.get("prdn", 0) < 15


def test_generate_gives_the_note_only_when_it_is_due(ecgrtl):
    assert "--set output_bits=24 --set data_bits=28" in ecgrtl("generate", "compressor", "--set", "input_bits=24").err
    assert not any(ecgrtl("settings", core).err for core in ("compressor", "codec", "tkeo"))


@pytest.mark.parametrize(
    ("bits", "fs", "gain", "offset"),
    [
        (8, 125, None, 0),
        (24, 500, 64, 3_000_000),
        thorough(16, 1000, None, 0),
        thorough(24, 2000, None, 0),
    ],
)
def test_optimize_narrows_the_codec_and_keeps_its_ratio(ecg, bits, fs, gain, offset):
    record = rescaled(ecg, bits, fs, gain, offset)
    optimum = optimize(CodecSpec(), Goal("prdn", 6), [record], synthesise=False)
    best = optimum.best
    assert (optimum.reached, best.spec.input_bits) == (True, max(bits, 12))
    assert measured(best.spec, record)["prdn"] == best.worst <= 6
    assert total_bits(best.spec) <= 22
    assert best.cr > 0.85 * sweep(CodecMeter.wide(best.spec), {}, [record], target=Target("prdn", 6)).rows[0]["cr"]


@pytest.mark.parametrize(
    ("bits", "fs", "gain", "offset", "bound"),
    [
        (24, 2000, None, 0, 7),
        thorough(8, 125, None, 0, 45),
        thorough(16, 500, None, 0, 7),
        thorough(16, 1000, 8, 8000, 20),
    ],
)
def test_optimize_narrows_the_compressor(ecg, bits, fs, gain, offset, bound):
    record = rescaled(ecg, bits, fs, gain, offset)
    optimum = optimize(CompressorSpec(input_bits=bits), Goal("prdn", bound), [record], synthesise=False)
    assert optimum.reached
    assert measured(optimum.best.spec, record)["prdn"] <= bound
    assert total_bits(optimum.best.spec) <= 32


@pytest.mark.parametrize(
    ("base", "goal", "gain"), [(CodecSpec(), Goal("prdn", 6), 4), (TkeoSpec(), Goal("sqnr_db", 30), 2)]
)
def test_headroom_holds_a_larger_signal(ecg, base, goal, gain):
    """Two bits are twice the signal for the TKEO, which squares it."""
    record = rescaled(ecg, 16, gain=4, seconds=4)
    louder = Record.from_codes("louder", 360, record.leads, record.read() * gain)
    tight, roomy = (
        optimize(base.replace(input_bits=16), goal, [record], synthesise=False, headroom=bits).best for bits in (0, 2)
    )
    assert (tight.saturations, measured(roomy.spec, louder)["saturations"]) == (0, 0)
    assert measured(tight.spec, louder)["saturations"]


def test_a_pinned_word_gets_its_binary_point_placed(ecg):
    base = CompressorSpec(input_bits=24, output_bits=10)
    pinned = ["output_bits", "lpc_bits", "coef_bits"]
    optimum = optimize(base, Goal("prdn", 12), [rescaled(ecg, 24, seconds=4)], pinned=pinned, synthesise=False)
    assert (optimum.reached, optimum.best.spec.output_bits) == (True, 10)


def test_the_codecs_plots_drop_no_bits_that_fit(ecg):
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        result = sweep(CodecSpec(input_bits=24), {"step": [20000, 80000]}, [rescaled(ecg, 24, seconds=4)])
        (plot,) = CodecMeter.plots(result)
    paper = plot.figure.axes[0].lines[-1]
    assert min(paper.get_ydata()) < 12


def test_stimuli_fill_a_wide_input_and_leave_a_fitting_record_alone(record, ecg):
    lead = CoreInput.scan(record)
    wide = lead.stimulus(24)
    assert np.array_equal(wide >> 12, ecg)
    assert len(set(wide & 0xFFF)) == 4096
    assert np.array_equal(lead.stimulus(12), ecg)
    own = rescaled(ecg, 24, gain=16)
    assert np.array_equal(CoreInput.scan(own).stimulus(24), own.read()[:, 0])


def test_vectors_of_a_wide_input_expect_more_than_zeros(ecgrtl, ecg):
    settings = "--set", "input_bits=24", "--set", "output_frac=-12"
    ran = ecgrtl("vectors", "compressor", "--samples", 3000, *settings, "--out", "v")
    assert "scaled up by 12 bits" in ran.err
    assert len(set(Path("v/ecgrtl_compressor_expected.hex").read_text().split())) > 20
    with pytest.warns(InputWarning, match="every expected value is the same"):
        write_vectors(CompressorSpec(input_bits=24), ecg[:1000] >> 2, "unscaled")


@pytest.mark.parametrize("bits", [8, thorough(16), 24, thorough(32)])
@pytest.mark.parametrize("spec_type", [CompressorSpec, CodecSpec])
def test_a_sweep_at_one_quality_concludes_at_any_width(ecg, spec_type, bits):
    spec = spec_type(input_bits=bits)
    spec = spec.replace(**spec.settings_to_hold_input())
    result = sweep(spec, {"coef_bits": [3, 12]}, [rescaled(ecg, min(bits, 28), seconds=3)], target=Target("prdn", 25))
    conclusion, point = conclude(result), result.points[1]
    assert point["reached"]
    assert point["cr"] == pytest.approx(point["wide_cr"], rel=0.2)
    assert sum(use.error_share for use in conclusion.ranges) == pytest.approx(100)
