"""Captures from a link that loses, repeats and reorders, and from a core that is reset."""

import struct
import tracemalloc
import warnings
from dataclasses import replace

import numpy as np
import pytest

from ecgrtl.golden import InputError, codec
from ecgrtl.golden.blocks.framing import REPORT_CHANNEL, Frame, seal, segments
from ecgrtl.golden.monitor import MonitorSpec, receive
from ecgrtl.golden.monitor.capture import read_captures
from ecgrtl.golden.monitor.fixed_model import FixedMonitor
from ecgrtl.golden.monitor.link import ANNOUNCEMENT, OVERRUN, beat_reports, messages
from ecgrtl.golden.records import MISSING

LENGTH = 2048
SPEC = MonitorSpec(frame_length=LENGTH)
BEATCODEC = SPEC.replace(encoder="beatcodec", key_frames=3)


def packets(signal, lengths, spec=SPEC):
    """For each frame, the reports that came while it filled and then its bytes. A short frame ends with `tlast`."""
    monitor, pieces = FixedMonitor(spec), np.split(signal, np.cumsum(lengths))[:-1]
    results = [monitor.process(piece, last=len(piece) < LENGTH) for piece in pieces]
    return [beat_reports(labels) + frames for frames, labels in results]


@pytest.fixture
def read(tmp_path):
    def captures(pieces, spec=SPEC):
        (tmp_path / "a.bin").write_bytes(b"".join(pieces))
        with warnings.catch_warnings(record=True, action="always") as notes:
            return read_captures(tmp_path / "a.bin", spec, 360), " ".join(str(note.message) for note in notes)

    return captures


def same(capture, other):
    return np.array_equal(capture.record.read(), other.record.read()) and np.array_equal(capture.labels, other.labels)


@pytest.mark.parametrize("lost", [[0], [2], [2, 3], [1, 4]], ids=str)
def test_the_beats_place_what_follows_a_short_frame_that_was_lost(read, ecg, lost):
    lengths = [700, LENGTH, 300, LENGTH, 1500, LENGTH, LENGTH]
    sent = packets(ecg, lengths)
    ((whole,), _), ((capture,), notes) = read(sent), read(each for at, each in enumerate(sent) if at not in lost)
    samples, truth = capture.record.read(), whole.record.read()[capture.start :]
    assert np.array_equal(samples[samples != MISSING], truth[samples != MISSING])
    assert np.isin(capture.labels["position"] + capture.start, whole.labels["position"]).all()
    assert "misplaced" not in notes


def test_with_no_reports_a_lost_frame_is_as_long_as_the_others_and_a_note_says_so(read, ecg):
    spec = codec.CodecSpec(frame_length=1000)
    frames = [Frame.parse(each).to_bytes() for _, each in segments([codec.encode(ecg[:8000], spec)])]
    (capture,), notes = read(frames[:3] + frames[4:], codec.CodecSpec())
    assert (capture.record.length, "had 1000 samples" in notes) == (8000, True)
    with pytest.raises(InputError, match="frame_length must be"):
        read(frames, spec.replace(frame_length=512))


@pytest.mark.parametrize("spec", [SPEC, BEATCODEC], ids=["codec", "beatcodec"])
@pytest.mark.parametrize(
    "order", ["0012345", "0123345", "013245", "102345", "012354", "01232345", "0123455", "0123045"]
)
def test_repeated_and_swapped_frames_are_no_reset(read, ecg, spec, order):
    sent = packets(ecg, [LENGTH] * 6, spec)
    ((whole,), _), ((capture,), _) = read(sent, spec), read((sent[int(at)] for at in order), spec)
    assert same(capture, whole)


@pytest.mark.parametrize("kept", [1, 2, 5])
@pytest.mark.parametrize("offset", [0, 30_000], ids=["same input", "other input"])
def test_a_reset_starts_a_new_record(read, ecg, kept, offset):
    before, after = packets(ecg, [LENGTH] * kept), packets(ecg[offset:], [LENGTH] * 2)
    captures, _ = read(before + after)
    expected = [read(each)[0][0] for each in (before, after)]
    if offset == 0 and kept == 1:  # That is just what a repeated packet looks like.
        expected = expected[1:]
    assert [same(*pair) for pair in zip(captures, expected, strict=True)] == [True] * len(expected)


@pytest.mark.parametrize("cut", [-50, 20, 200], ids=["in the frame", "in a report", "between reports"])
def test_a_reset_before_the_first_frame_ends_leaves_no_beats_behind(read, ecg, cut):
    before, after = packets(ecg, [LENGTH])[0], packets(ecg[30_000:], [LENGTH] * 2)
    (capture,), notes = read([before[:cut], *after])
    assert same(capture, read(after)[0][0])
    assert "reset once" in notes
    with pytest.raises(InputError, match="reset"):
        receive(b"".join([before[:cut], *after]), SPEC)


def test_a_reset_of_beatcodec_is_seen_though_its_first_key_frame_is_lost(read, ecg):
    def frames(signal, count):
        data = FixedMonitor(BEATCODEC).process(signal[: count * LENGTH], last=True)[0]
        return [Frame.parse(each).to_bytes() for _, each in segments([data])]

    captures, _ = read(frames(ecg, 3) + frames(ecg[30_000:], 5)[1:], BEATCODEC.frames)
    assert [(each.start, each.record.length) for each in captures] == [(0, 3 * LENGTH), (3 * LENGTH, 2 * LENGTH)]


@pytest.mark.parametrize("first_index", [(1 << 21) - 2, (1 << 21) + 5, (1 << 24) - 2])
def test_positions_and_frame_numbers_may_wrap_round(read, ecg, first_index):
    def later(message):
        if isinstance(message, Frame):
            return replace(message, index=message.index + first_index).to_bytes()
        position = (message.position + first_index * LENGTH) % (1 << 32)
        return beat_reports(np.array([message._replace(position=position)], whole.labels.dtype))

    sent = packets(ecg, [LENGTH] * 4)
    (whole,), _ = read(sent)
    (capture,), _ = read(map(later, messages(sent, {})))
    assert same(capture, whole)
    assert capture.start == first_index * LENGTH


def test_any_split_of_the_bytes_gives_the_same_messages(ecg):
    data = b"".join(packets(ecg, [LENGTH] * 2))
    for size in (1, 7, 31):
        pieces = [data[start : start + size] for start in range(0, len(data), size)]
        assert [getattr(each, "body", each) for each in messages(pieces, {})] == [
            getattr(each, "body", each) for each in messages([data], {})
        ]


def test_long_overruns_take_no_memory_and_endless_ones_are_refused(read, ecg):
    def overruns(count):
        contents = (struct.pack("<BBI", REPORT_CHANNEL, OVERRUN, 10 + at) + b"\xff" * 3 for at in range(count))
        return [*packets(ecg, [LENGTH]), *(ANNOUNCEMENT + seal(content) for content in contents)]

    sent = overruns(5)
    tracemalloc.start()
    (capture,), notes = read(sent)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (capture.record.length, "too long for its counter" in notes) == (LENGTH + 5 * 0xFFFFFF, True)
    assert peak < capture.record.length
    with pytest.raises(InputError, match="under 1%"):
        read(overruns(400))
