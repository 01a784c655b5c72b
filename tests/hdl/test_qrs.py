from itertools import chain

import numpy as np
import pytest
from rtl_checks import assert_bit_exact, run_at_full_rate

from ecgrtl.golden.qrs import FixedQrs, QrsSpec
from ecgrtl.golden.records import Record
from ecgrtl.hdl.cores import describe


def test_bit_exact_on_the_whole_record(require, record):
    assert_bit_exact(QrsSpec(), [record], require("native"), stall=0.6)


def test_the_serial_form_is_bit_exact_and_keeps_its_stated_pace(require, record, ecg):
    spec = QrsSpec(fs=100, level_frac=1, arch="serial")
    assert_bit_exact(spec, [record.head(10_000)], require("native"), stall=0.6)
    core, (_, completed_by) = describe(spec), FixedQrs(spec).process_timed(ecg[:3000])
    capture = run_at_full_rate(spec, ecg[: completed_by[-1] + 1], "native")
    assert core.latency / 3 < capture.output_cycles[-1] - capture.last_input_cycle <= core.latency
    assert capture.last_input_cycle / completed_by[-1] <= core.cycles_per_sample


@pytest.mark.thorough
def test_the_serial_form_with_wide_words_and_rounded_energy(require, record):
    spec = QrsSpec(fs=128, input_bits=20, data_bits=18, energy_bits=30, level_frac=2, arch="serial")
    assert_bit_exact(spec, [record.head(10_000)], require("native"))


@pytest.mark.parametrize("simulator", ["icarus", "verilator"])
@pytest.mark.thorough
def test_bit_exact_under_cocotb(require, simulator, record):
    assert_bit_exact(QrsSpec(fs=128, level_frac=1), [record.head(1000)], require(simulator))


@pytest.mark.parametrize(
    "spec",
    [
        QrsSpec(fs=1000, input_bits=24, data_bits=22, level_frac=8, refractory_ms=400, smoothing_ms=200),
        QrsSpec(fs=128, data_bits=7, data_frac=-2, energy_bits=9, level_frac=1, overflow="wrap", rounding="half_even"),
    ],
)
@pytest.mark.thorough
def test_the_widest_and_a_narrow_spec(require, spec, record):
    assert_bit_exact(spec, [record], require("native"))


@pytest.mark.thorough
def test_an_interval_too_long_for_its_word_saturates(require, record, ecg):
    paused = np.concatenate([ecg[:1000], ecg[999] + np.random.default_rng(0).integers(-2, 3, 70_000), ecg[:1000]])
    events = FixedQrs().process(paused)
    assert 65535 in events["rr"][events["beat"]]
    assert_bit_exact(QrsSpec(), [Record.from_codes("pause", 360, record.leads, paused + 1024)], require("native"))


def test_the_stated_latency_and_rate(require, ecg):
    core, model = describe(QrsSpec()), FixedQrs()
    ends = [n + 1 for n in range(1500) if len(model.process(ecg[n : n + 1]))]
    capture = run_at_full_rate(core.spec, ecg[: ends[-1]], require("native"))
    assert core.latency - 6 <= capture.output_cycles[-1] - capture.last_input_cycle <= core.latency
    flat = run_at_full_rate(core.spec, np.zeros(20_000, np.int64), "native")
    assert core.cycles_per_sample - 0.1 < flat.last_input_cycle / 20_000 <= core.cycles_per_sample


def test_the_bench_sees_each_margin_that_is_one_code_off(monkeypatch):
    core = describe(QrsSpec())

    def expected():
        rng = np.random.default_rng(1)
        for _, exchange in chain(core.corner_cases(rng), core.long_cases(rng)):
            yield exchange.expected.data.tolist()

    right, codes = list(expected()), core.spec.margin_codes
    for margin, code in codes._asdict().items():
        monkeypatch.setattr(QrsSpec, "margin_codes", codes._replace(**{margin: code + 1}))
        assert any(wrong != sound for wrong, sound in zip(expected(), right, strict=True)), margin
