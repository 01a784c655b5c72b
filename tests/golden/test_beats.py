import numpy as np
import pytest
import wfdb
from wfdb.processing import compare_annotations

from ecgrtl.golden import InputError, InputWarning
from ecgrtl.golden.beats import DS1, DS2, PACED, Reference, Score, aami_class, match_beats, read_reference
from ecgrtl.golden.beats.reference import read_widths
from ecgrtl.golden.records import open_record
from ecgrtl.golden.records.write import write_record


def reference(samples, symbols=None, **others):
    return Reference(np.array(samples), np.array(list(symbols or "N" * len(samples))), **others)


def test_the_three_sets_make_up_mitdb():
    assert (len(DS1), len(DS2), len({*DS1, *DS2, *PACED})) == (22, 22, 48)


def test_classes():
    assert aami_class(list("NLAVEF/+!")).tolist() == [*"NNSVVFQ", "", ""]


def test_a_match_lies_within_150_ms_and_the_nearer_detection_wins():
    matching = match_beats(reference([1000, 2000, 3000]), [1150, 2151, 2900, 3010], 1000)
    assert matching.partners.tolist() == [0, -1, -1, 2]
    assert matching.errors_ms.tolist() == [150, 10]
    assert (matching.score, matching.score.ppv) == (Score(2, 1, 2), 50)


def test_counts_agree_with_wfdb():
    rng = np.random.default_rng(0)
    truth = np.cumsum(rng.integers(150, 400, 500))
    kept = truth[rng.random(500) < 0.9]
    found = np.unique(np.concatenate([kept + rng.integers(-70, 70, len(kept)), rng.integers(0, truth[-1], 40)]))
    theirs = compare_annotations(truth, found, 55)
    assert match_beats(reference(truth), found, 360).score == Score(theirs.tp, theirs.fn, theirs.fp)


def test_flutter_is_left_out():
    beats = reference([100, 900], flutter=np.array([[300, 700]]))
    assert match_beats(beats, [100, 400, 600, 800, 900], 360).score == Score(2, 0, 1)


def test_ventricular_score_excuses_fusion_and_counts_missed_and_false_beats():
    matching = match_beats(reference([100, 500, 900, 1300, 1700], "VVFNV"), [100, 500, 900, 1300, 2500], 360)
    assert matching.ventricular_score([1, 0, 1, 1, 1]) == Score(1, 2, 2)


def test_paced_beats_are_excused_as_in_bxb():
    matching = match_beats(reference([100, 500, 900, 1300], "V/fN"), [100, 500, 900, 1300], 360)
    assert matching.ventricular_score([1, 1, 1, 1]) == Score(1, 0, 1)


@pytest.mark.parametrize(
    ("beats", "found", "score"),
    [
        ([1000, 2000, 4000, 5000], [500, 2000, 4000, 4500], Score(1, 1, 1)),
        ([2000, 3020, 4000], [2000, 2980, 4000], Score(2, 0, 0)),
        ([2980, 4000], [3020, 4000], Score(1, 0, 0)),
        ([1000], [1000], Score()),
        ([4000], [], Score(0, 1, 0)),
    ],
)
def test_the_learning_period_is_not_scored(beats, found, score):
    assert match_beats(reference(beats), found, 1000, learning_s=3).score == score


def test_annotations_keep_their_own_time_resolution(record, tmp_path):
    write_record(record.head(1000), tmp_path / "r.hea")
    wfdb.wrann("r", "atr", np.array([1000, 2500, 3000]), list("NVN"), fs=1000, write_dir=str(tmp_path))
    with pytest.warns(InputWarning, match="1000 Hz"):
        assert read_reference(open_record(tmp_path / "r.hea")).samples.tolist() == [360, 900]
    marks = tmp_path / "r.atr"
    marks.write_bytes(marks.read_bytes().replace(b"time resolution", b"unknown comment"))
    write_record(record.head(2000), tmp_path / "r.hea")
    assert read_reference(open_record(tmp_path / "r.hea")).samples.tolist() == [1000]


def test_nothing_to_score_is_nan_and_disorder_is_refused():
    assert np.isnan(match_beats(reference([]), [], 360).score.se)
    with pytest.raises(InputError, match="in order"):
        match_beats(reference([1]), [5, 3], 360)


def test_reading_annotations(record, tmp_path):
    write_record(record.head(1000), tmp_path / "r.hea")
    wfdb.wrann("r", "atr", np.array([5, 90, 100, 130, 200, 300, 400, 900]), list("+(N)[!]V"), write_dir=str(tmp_path))
    stored = open_record(tmp_path / "r.hea")
    beats = read_reference(stored)
    assert (beats.samples.tolist(), beats.flutter.tolist()) == ([100, 900], [[200, 400]])
    assert read_reference(stored.head(350)).flutter.tolist() == [[200, 350]]
    assert read_widths(stored, "atr")[1].tolist() == [40]
    carried = stored.portable()
    (tmp_path / "r.atr").write_bytes(b"odd")
    assert read_reference(carried).samples.tolist() == [100, 900]
    with pytest.raises(InputError, match="not WFDB annotations"):
        read_reference(stored)
    with pytest.raises(InputError, match=r"no \.q1c"):
        read_widths(stored)


def test_the_window_is_rounded_and_escape_beats_are_class_s_as_in_bxb():
    reference = Reference(np.array([1000, 2000, 3000]), np.array(list("ejN")))
    matching = match_beats(reference, [1038, 2000, 3039], 250)
    assert matching.score == Score(2, 1, 1)
    assert matching.supraventricular_score([True, False, False]) == Score(1, 1, 0)
