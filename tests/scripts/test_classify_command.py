import csv
from pathlib import Path

import pytest
from synthetic_databases import write_annotated


@pytest.fixture
def trained(ecgrtl, tmp_path):
    write_annotated(tmp_path / "db/101.hea", "NNNVNNNANN" * 3, seed=1)
    write_annotated(tmp_path / "db/100.hea", "NNNNV" * 4, seed=2)
    return ecgrtl("classify", "train", "db", "--split", "ds1", "--set", "input_bits=10", "-o", "m.json", "--json").json


def test_train_on_one_half_and_score_the_other(ecgrtl, trained):
    assert (trained["records"], trained["classes"], trained["fixed"]) == (["101"], ["N", "S", "V"], True)
    result = ecgrtl("classify", "apply", "m.json", "db", "--split", "DS2", "--json").json
    assert result["scores"]["V"] == {"tp": 4, "fn": 0, "fp": 0, "se": 100, "ppv": 100}
    assert "Accuracy 100.0%" in ecgrtl("classify", "apply", "m.json", "db/100").out


def test_beats_are_detected_where_there_are_no_annotations(ecgrtl, trained):
    Path("db/100.atr").unlink()
    assert ecgrtl("classify", "apply", "m.json", "db/100", "-o", "labels.csv").status == 0
    assert "".join(row["class"] for row in csv.DictReader(Path("labels.csv").read_text().splitlines())) == "NNNNV" * 4


def test_bad_input(ecgrtl, trained):
    for words, message in [
        (["train", "-o", "x.json"], "no .atr file"),
        (["train", "db", "--method", "fmc", "-o", "x.json"], "Did you mean 'fcm'"),
        (["train", "db", "--set", "coef_bits=8", "-o", "x.json"], "unknown ctkeo setting"),
        (["train", "db", "-o", "db/100.hea"], ".json"),
        (["apply", "db/100.dat", "db"], "not a model"),
        (["apply", "m.json", "--split", "DS1"], "none of these records"),
        (["apply", "m.json", "db", "-o", "m.json"], ".csv"),
    ]:
        ran = ecgrtl("classify", *words)
        assert (ran.status, message in ran.err) == (2, True), words
    assert not Path("x.json").exists()
