import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import wfdb
from synthetic import synthetic_record

from ecgrtl.golden.compressor import CompressorSpec
from ecgrtl.golden.ecgz import compress, decompress, leads
from ecgrtl.golden.records import MISSING, Record, open_record
from ecgrtl.golden.records.write import write_record
from ecgrtl.scripts.sweep import sweep


@pytest.mark.parametrize("output", ["out.hea", "out.csv"])
def test_a_recording_comes_back_whole(ecgrtl, output):
    original = synthetic_record()
    write_record(original, Path("in.hea"))
    packed = ecgrtl("compress", "in", "--json").json
    assert (packed["file"], packed["prdn"], packed["size"]) == ("in.ecgz", 0, Path("in.ecgz").stat().st_size)
    assert ecgrtl("decompress", "in.ecgz", "-o", output, "--json").json["cr"] == packed["cr"]
    restored = open_record(output)
    assert (restored.fs, [lead.name for lead in restored.leads]) == (360, ["II", "Ableitung µ"])
    for ours, theirs, *columns in zip(
        original.leads, restored.leads, original.read().T, restored.read().T, strict=True
    ):
        np.testing.assert_allclose(ours.physical(columns[0]), theirs.physical(columns[1]))


def test_wfdb_itself_reads_a_lossy_result_within_its_bound(ecgrtl, ecg):
    assert "cr " in ecgrtl("compress", "--prdn", 4, "-o", "a.ecgz").out
    ecgrtl("decompress", "a.ecgz", "-o", "a.hea")
    restored = wfdb.rdrecord("a")
    assert (restored.fs, restored.sig_name, restored.units) == (360, ["MLII"], ["mV"])
    assert 0.039 < np.sqrt(np.mean((restored.p_signal[:, 0] * 200 - ecg) ** 2)) / ecg.std() <= 0.04


def test_a_cut_file_is_refused_or_salvaged(ecgrtl, record):
    ecgrtl("compress", "--samples", 20000, "-o", "a.ecgz")
    Path("a.ecgz").write_bytes(Path("a.ecgz").read_bytes()[:-50])
    refused = ecgrtl("decompress", "a.ecgz", "-o", "a.npy")
    assert (refused.status, Path("a.npy").exists()) == (2, False)
    assert "cut short" in refused.err
    salvaged = ecgrtl("decompress", "a.ecgz", "-o", "a.npy", "--salvage", "--json")
    assert salvaged.json["gaps"] == [{"lead": 0, "start": 16384, "stop": 20000}]
    assert np.array_equal(np.load("a.npy"), np.where(np.arange(20000)[:, None] < 16384, record.read(0, 20000), MISSING))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("compress in -o in.dat", "part of the input"),
        ("compress in --prdn 5 --lossless", "only one"),
        ("compress in in", "one record"),
        ("compress in --step 0.3", "step must be"),
        ("decompress in.dat -o x.csv", "not an .ecgz file"),
    ],
)
def test_bad_input_changes_no_file(ecgrtl, words, message):
    write_record(synthetic_record(), Path("in.hea"))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    ran = ecgrtl(*words.split())
    assert (ran.status, {path: path.read_bytes() for path in Path().iterdir()}) == (2, before)
    assert message in ran.err


def test_the_sweeps_ratio_is_that_of_the_file(record, tmp_path):
    (row,) = sweep(CompressorSpec(), {}, [record]).rows
    (lead,) = compress(record, tmp_path / "a.ecgz", paper=True).leads
    assert (row["cr"], row["prdn"]) == (lead.cr, pytest.approx(lead.prdn))


@pytest.mark.parametrize("mode", [{"prdn": 6}, {"paper": True}])
def test_memory_does_not_grow_with_length(record, tmp_path, monkeypatch, mode):
    monkeypatch.setattr(leads, "CHUNK_LENGTH", 1 << 14)
    codes, peaks = record.read(), []
    for length in (1 << 16, 1 << 16, 1 << 19):
        long = Record("long", 360, record.leads, length, lambda start, stop: codes[np.arange(start, stop) % len(codes)])
        tracemalloc.start()
        compress(long, tmp_path / "a.ecgz", **mode)
        assert sum(map(len, decompress(tmp_path / "a.ecgz").chunks(1 << 14))) == length
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]
