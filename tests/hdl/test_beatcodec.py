import numpy as np
import pytest
from marks import thorough
from random_specs import noise
from rtl_checks import assert_bit_exact, run_at_full_rate

from ecgrtl.golden.beatcodec import BeatcodecSpec, decode
from ecgrtl.golden.records import Record
from ecgrtl.hdl.cores import describe

#: Several leads, steering, and more than one run, all in one build.
BUSY = BeatcodecSpec(fs=125, leads=2, target_prdn=6, templates=2, frame_length=256, key_frames=2)


@pytest.mark.parametrize(
    "spec",
    [
        BUSY,
        thorough(BeatcodecSpec()),
        thorough(BeatcodecSpec(fs=125, leads=3, input_bits=24, template_frac=10, templates=1, target_rms=900, step=1)),
        thorough(BeatcodecSpec(fs=200, input_bits=4, coef_bits=4, template_frac=4, levels=6, step=1, channel=126)),
    ],
)
def test_bit_exact(require, record, ecg, spec):
    two_leads = Record.from_codes("two", 360, record.leads * 2, np.column_stack([ecg, -ecg // 2])[:4000:3] + 1024)
    assert_bit_exact(spec, [two_leads], require("native"))


@pytest.mark.thorough
def test_no_unknown_value_comes_out_of_its_uninitialised_ram(require, ecg):
    spec = BeatcodecSpec(fs=125, templates=1)
    expected = describe(spec).exchange(ecg[:900:3]).expected
    assert np.array_equal(run_at_full_rate(spec, ecg[:900:3], require("icarus")).outputs.data, expected.data)


@pytest.mark.parametrize("step", [0, 16])
def test_full_scale_noise_stays_within_the_stated_timing_and_decodes(require, step):
    core = describe(BUSY)
    signal = noise(core.sample_format, 1000).reshape(-1, 2)
    capture = run_at_full_rate(BUSY, core.runs([signal], [step]), require("native"))
    assert 0 < capture.output_cycles[-1] - capture.last_input_cycle <= core.latency
    assert capture.output_cycles[-1] <= signal.size * core.cycles_per_sample
    assert (decode(capture.outputs.data.astype(np.uint8).tobytes(), BUSY) - signal).std() <= 0.1 * signal.std() * bool(
        step
    )


def test_vectors_interleave_the_leads(ecgrtl, tmp_path):
    (tmp_path / "two.csv").write_text("I,II\n" + "".join(f"{n},{-n}\n" for n in range(50)))
    assert (
        ecgrtl("vectors", "beatcodec", "two.csv", "--fs", 125, "--unit", "adu", "--set", "leads=2", "--out", "v").status
        == 0
    )
    words = (tmp_path / "v" / "ecgrtl_beatcodec_s_axis.hex").read_text().split()
    assert (len(words), words[2:4], words[-1][0]) == (100, ["00001", "0ffff"], "1")
