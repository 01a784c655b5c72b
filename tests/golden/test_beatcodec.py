from pathlib import Path

import numpy as np
import pytest
from random_specs import split

from ecgrtl.golden import InputError, InputWarning, codec
from ecgrtl.golden.beatcodec import BeatcodecSpec, FixedBeatEncoder, decode, encode, round_trip_float
from ecgrtl.golden.blocks.framing import FLAG, segments
from ecgrtl.golden.ecgz import compress, decompress
from ecgrtl.golden.records import MISSING, Lead, Record

STORED = Path(__file__).parent / "stored"
SHORT = {"frame_length": 1024, "key_frames": 3}


def record_of(codes, fs=360, bits=12):
    codes = np.reshape(codes, (len(codes), -1))
    return Record.from_codes("x", fs, [Lead(f"L{n}", 200, adc_bits=bits) for n in range(codes.shape[1])], codes)


def limb_leads(ecg):
    """Two leads, and one that is their difference."""
    first, second = ecg, np.roll(ecg, 3) // 2
    return np.column_stack([first, second, second - first])


def stored_signal():
    """Made of integers alone, so that it is the same everywhere."""
    time = np.arange(7000)
    pulses = np.maximum(40 - 5 * np.abs(time % 283 - 100), 0) * np.where(time // 283 % 5 == 4, -9, 7)
    return np.column_stack([pulses + time * 7919 % 13 % 5, pulses // 2 + np.abs(time % 900 - 450) // 4])


@pytest.mark.parametrize("settings", [{"step": 0}, {"step": 12}, {"target_prdn": 5}])
def test_any_split_of_the_input_gives_the_same_bytes(ecg, settings):
    spec, signal = BeatcodecSpec(leads=3, **SHORT, **settings), limb_leads(ecg[:8000])
    encoder = FixedBeatEncoder(spec)
    pieces = [encoder.process(piece) for piece in split(signal)]
    assert b"".join(pieces) + encoder.process(signal[:0], last=True) == encode(signal, spec)


@pytest.mark.parametrize(("fs", "bits", "leads"), [(125, 8, 1), (360, 12, 2), (1000, 24, 12), (250, 4, 3)])
@pytest.mark.parametrize("length", [1, 65, 3072, 3073])
def test_lossless_keeps_every_code_of_full_scale_noise(fs, bits, leads, length):
    spec = BeatcodecSpec(step=0, fs=fs, input_bits=bits, leads=leads, **SHORT)
    signal = np.random.default_rng(length).choice([spec.input_format.low, 0, spec.input_format.high], (length, leads))
    assert np.array_equal(decode(encode(signal, spec), spec), signal)


def test_the_error_is_that_of_the_float_model(ecg):
    spec, signal = BeatcodecSpec(leads=2), limb_leads(ecg[:7000])[:, :2]
    fixed, exact = decode(encode(signal, spec), spec) - signal, round_trip_float(signal, spec) - signal
    assert fixed.std(axis=0) == pytest.approx(exact.std(axis=0), rel=0.05)
    assert np.abs(fixed).max() < 2 * spec.step


def test_templates_and_earlier_leads_both_pay(ecg):
    def size(signal, **settings):
        return len(encode(signal, BeatcodecSpec(**settings)))

    assert size(ecg) < 0.85 * len(codec.encode(ecg))
    repeated = np.tile(ecg[1000:1300], 100)
    assert size(repeated) < 0.4 * len(codec.encode(repeated))
    leads = limb_leads(ecg[:20000])
    for step in (0, 16):
        assert size(leads, leads=3, step=step) < 0.85 * sum(size(lead, step=step) for lead in leads.T)


@pytest.mark.parametrize("quality", [{}, {"prdn": 6}, {"step": 16}], ids=str)
@pytest.mark.parametrize("kind", ["noise", "flutter", "flat"])
def test_with_no_beats_it_is_no_worse_than_the_codec(tmp_path, kind, quality):
    noise, time = np.random.default_rng(0).normal(0, 3, 20000), np.arange(20000) / 360
    signal = {"noise": 30 * noise, "flutter": 300 * np.sin(30 * time + 2 * np.sin(time)) + noise, "flat": 0 * time}[
        kind
    ]
    record = record_of(np.rint(signal).astype(int))
    ours, theirs = (compress(record, tmp_path / "a.ecgz", core=core, **quality).size for core in ("beatcodec", "codec"))
    assert ours < 1.02 * theirs


@pytest.mark.parametrize("scale", [1, 512])
def test_it_steers_to_its_target_from_a_wrong_step(ecg, scale):
    signal = ecg * scale
    for target, wanted in ({"target_prdn": 4}, 0.04 * signal.std()), ({"target_rms": 5 * scale}, 5 * scale):
        spec = BeatcodecSpec(step=2, input_bits=11 + scale.bit_length(), key_frames=2, **target)
        assert (decode(encode(signal, spec), spec)[:, 0] - signal).std() == pytest.approx(wanted, rel=0.05)


@pytest.mark.parametrize("bound", [{"prdn": 5}, {"prd_raw": 2}, {"rms_uv": 20}, {"prdn": 0.01}], ids=str)
def test_every_lead_keeps_its_bound_across_two_groups_and_gaps(tmp_path, ecg, bound):
    codes = np.column_stack([np.roll(ecg[:2500], 2 * lead) * (lead + 5) // 9 for lead in range(13)])
    codes[100:150, 3] = codes[2000:, 12] = MISSING
    compress(record_of(codes), tmp_path / "a.ecgz", core="beatcodec", settings=SHORT, **bound)
    decoded = decompress(tmp_path / "a.ecgz").read()
    assert np.array_equal(decoded == MISSING, codes == MISSING)
    ((measure, most),) = bound.items()
    for original, restored in zip(codes.T, decoded.T, strict=True):
        kept = original[original != MISSING]
        error = np.sqrt(np.mean((restored[original != MISSING] - kept) ** 2))
        reference = {"prdn": kept.std() / 100, "prd_raw": np.sqrt(np.mean(kept**2)) / 100, "rms_uv": 0.2}[measure]
        assert (0.8 * most if most > 1 else 0) <= error / reference <= most


def frames_of(path):
    data = path.read_bytes()
    start = 18 + int.from_bytes(data[10:14], "little")
    return data[:start], [bytes([FLAG]) + segment + bytes([FLAG]) for _, segment in segments([data[start:]])]


@pytest.mark.parametrize(
    ("fault", "index", "stop"),
    [("lost", 1, 3072), ("lost", 3, 6144), ("lost", 5, 6144), ("lost", 6, 7000), ("from another file", 4, 6144)],
)
def test_damage_costs_just_the_stretch_up_to_the_next_key_frame(tmp_path, ecg, fault, index, stop):
    path, other = tmp_path / "a.ecgz", tmp_path / "b.ecgz"
    compress(record_of(ecg[:7000]), path, core="beatcodec", step=10, settings=SHORT)
    compress(record_of(ecg[7000:14000]), other, core="beatcodec", step=10, settings=SHORT)
    expected, (header, frames) = decompress(path).read(), frames_of(path)
    frames[index] = b"" if fault == "lost" else frames_of(other)[1][index]
    path.write_bytes(header + b"".join(frames))
    with pytest.raises(InputError, match="--salvage"):
        decompress(path).read()
    expected[1024 * index : stop] = MISSING
    with pytest.warns(InputWarning):
        assert np.array_equal(decompress(path, salvage=True).read(), expected)


def test_a_file_reads_the_same_from_any_place(tmp_path, ecg):
    compress(record_of(ecg[:7000]), tmp_path / "a.ecgz", core="beatcodec", step=10, settings=SHORT)
    record = decompress(tmp_path / "a.ecgz")
    whole = record.read()
    for start, stop in (5000, 5001), (2000, 6500), (2100, 2200), (0, 1):
        assert np.array_equal(record.read(start, stop), whole[start:stop])


def test_the_stored_files_still_open():
    signal = stored_signal()
    assert np.array_equal(decompress(STORED / "v1_beatcodec_lossless.ecgz").read(), signal)
    lossy = decompress(STORED / "v1_beatcodec_steered.ecgz").read()
    assert np.abs(lossy - signal).max() < 40
    assert int((lossy * np.arange(lossy.size).reshape(lossy.shape)).sum()) == 3005180635


def test_the_wrong_spec_is_refused_and_not_misread(ecg):
    data = encode(ecg[:3000])
    for wrong in ({"fs": 250}, {"levels": 4}, {"template_frac": 5}, {"leads": 2}):
        with pytest.raises(InputError, match="does not decode"):
            decode(data, BeatcodecSpec(**wrong))


@pytest.mark.parametrize(
    "settings",
    [{"frame_length": 100}, {"target_prdn": 5, "target_rms": 2}, {"target_prdn": 5, "step": 0}, {"target_rms": 5000}],
    ids=str,
)
def test_settings_that_do_not_go_together_are_refused(settings):
    with pytest.raises(InputError):
        BeatcodecSpec(**settings)
