"""`decompress` on the bytes that hardware gives."""

from pathlib import Path

import numpy as np
import pytest
import wfdb

from ecgrtl.golden import beatcodec, codec
from ecgrtl.golden.blocks.framing import REPORT_CHANNEL, seal
from ecgrtl.golden.monitor import MonitorSpec
from ecgrtl.golden.monitor.link import ANNOUNCEMENT, OVERRUN, beat_reports
from ecgrtl.golden.records import MISSING, open_record
from ecgrtl.golden.rhythm import LABEL, Outcome
from ecgrtl.golden.spec.file import write_spec


def test_bare_frames_of_the_codec_need_their_rate_and_their_spec(ecgrtl, ecg):
    spec = codec.CodecSpec(levels=3)
    Path("a.bin").write_bytes(data := codec.encode(ecg[:20000], spec))
    for flags, advice in {"": "--core", "--core codec": "--fs", "--core codec --fs 360": "these settings"}.items():
        ran = ecgrtl("decompress", "a.bin", "-o", "a.npy", *flags.split())
        assert (ran.status, advice in ran.err, Path("a.npy").exists()) == (2, True, False)
    assert ecgrtl("decompress", "a.bin", "-o", "a.npy", "--core", "codec", "--fs", 360, "--set", "levels=3").status == 0
    assert np.array_equal(np.load("a.npy")[:, 0], codec.decode(data, spec))


def test_a_capture_of_beatcodec_starts_at_its_first_key_frame(ecgrtl, ecg):
    spec = beatcodec.BeatcodecSpec(leads=2, frame_length=1024, key_frames=3)
    data = beatcodec.encode(np.column_stack([ecg, -ecg])[:8000], spec)
    Path("a.bin").write_bytes(data[50:-20])
    ran = ecgrtl("decompress", "a.bin", "-o", "a.npy", "--config", write_spec(spec, Path("a.toml")), "--json")
    assert (ran.status, ran.json["start"], ran.json["scheme"]) == (0, 3072, "beatcodec")
    assert np.array_equal(np.load("a.npy"), beatcodec.decode(data, spec)[3072:7168])


@pytest.mark.parametrize("encoder", ["codec", "beatcodec"])
def test_a_monitors_reports_become_annotations_and_its_overruns_gaps(ecgrtl, ecg, encoder):
    spec, model = (
        MonitorSpec(encoder=encoder, frame_length=1024, key_frames=1),
        {"codec": codec, "beatcodec": beatcodec}[encoder],
    )
    data = model.encode(ecg[:4096], spec.frames)
    labels = [(500, 0, 30, Outcome.NORMAL), (1500, 300, 30, Outcome.NORMAL), (3000, 200, 50, Outcome.VENTRICULAR)]
    overrun = ANNOUNCEMENT + seal(bytes([REPORT_CHANNEL, OVERRUN]) + (2000).to_bytes(4, "little") + bytes([7, 0, 0]))
    Path("a.bin").write_bytes(data[9:300] + beat_reports(np.array(labels, LABEL)) + overrun + data[300:])
    assert "--core monitor" in ecgrtl("decompress", "a.bin", "-o", "a.hea", "--core", encoder, "--fs", 360).err

    assert ecgrtl("decompress", "a.bin", "-o", "a.hea", "--config", write_spec(spec, Path("a.toml"))).status == 0
    expected = np.insert(model.decode(data, spec.frames).ravel(), [2000] * 7, MISSING)[1024:]
    assert np.array_equal(open_record("a.hea").read()[:, 0], expected)
    marks = wfdb.rdann("a", "qrs")
    assert (marks.sample.tolist(), marks.symbol) == ([1500 - 1024, 3007 - 1024], ["N", "V"])


def test_each_reset_starts_a_record_and_the_manifest_gives_the_settings(ecgrtl, ecg):
    files = ecgrtl("generate", "codec", "--set", "levels=3", "--set", "frame_length=1000", "--json").json["files"]
    spec = codec.CodecSpec(levels=3, frame_length=1000)
    first, second = codec.encode(ecg[:3000], spec), codec.encode(ecg[3000:5000], spec)
    Path("a.bin").write_bytes(first + second)
    manifest = next(name for name in files if name.endswith(".json"))
    ran = ecgrtl("decompress", "a.bin", "-o", "a.npy", "--config", manifest, "--fs", 360, "--json")
    assert (ran.json["files"], "reset once" in ran.err) == (["a.npy", "a_2.npy"], True)
    assert np.array_equal(np.load("a_2.npy")[:, 0], codec.decode(second, spec))

    Path("cut.json").write_text(Path(manifest).read_text()[:90])
    assert ecgrtl("decompress", "a.bin", "-o", "b.npy", "--config", "cut.json").status == 2


def test_the_decoder_in_c_is_written_with_its_settings(ecgrtl):
    source, header = ecgrtl("decoder", "beatcodec", "--set", "leads=3", "--json").json["files"]
    assert ".leads = 3" in Path(header).read_text()
    assert "alloc" not in Path(source).read_text()


def test_a_sweep_takes_every_lead(ecgrtl, ecg):
    np.save("two.npy", np.column_stack([ecg, -ecg])[:3000])
    flags = "--fs 360 --unit adu --vary leads=1,2 -j 1 --json"
    one, two = ecgrtl("sweep", "beatcodec", "two.npy", *flags.split()).json["points"]
    assert two["cr"] > 1.2 * one["cr"]
    assert one["prdn"] == pytest.approx(one["float_prdn"], rel=0.1)
