import json
from pathlib import Path

import numpy as np
import pytest
from sklearn.datasets import make_blobs
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import check_estimator
from synthetic_databases import write_annotated

from ecgrtl.golden import InputError, InputWarning
from ecgrtl.golden.beats import Reference, read_reference
from ecgrtl.golden.classify import (
    DistanceClassifier,
    FuzzyCMeans,
    Labelled,
    RbfSvm,
    load_model,
    prepare,
    save_model,
    train,
)
from ecgrtl.golden.classify.features.cross import cross_features
from ecgrtl.golden.classify.methods import METHODS
from ecgrtl.golden.compressor import FixedDecompressor
from ecgrtl.golden.ctkeo import CtkeoSpec
from ecgrtl.golden.denoise import denoise_record
from ecgrtl.golden.ecgz import compress
from ecgrtl.golden.records import Lead, Record, open_record
from ecgrtl.golden.tkeo import TkeoSpec

SAVED = Path(__file__).parent / "models"
#: teager cannot see that an A beat is early, and fcm judges only eight blocks.
LEAST_ACCURACY = {"fcm": 85, "teager": 80, "ctkeo": 100, "ctkeo-rr": 95}


@pytest.fixture(scope="module")
def patients(tmp_path_factory):
    folder = tmp_path_factory.mktemp("patients")
    rhythms = {"a": "NNNVNNNANN" * 3, "b": "L" * 30, "new": "NNNNVNNNNA" * 3, "new_250": "NNNNVNNNNA" * 3}
    return {
        name: open_record(write_annotated(folder / f"{name}.hea", symbols, 250 if "250" in name else 360, seed))
        for seed, (name, symbols) in enumerate(rhythms.items())
    }


@pytest.fixture(scope="module")
def models(patients):
    return {method: train(method, [patients["a"], patients["b"]]) for method in METHODS}


def accuracy(model, record):
    return model.apply(record).confusion(read_reference(record)).accuracy


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("estimator", [FuzzyCMeans(), DistanceClassifier(), RbfSvm()], ids=repr)
def test_scikit_learns_conventions(estimator):
    check_estimator(estimator)


@pytest.mark.parametrize("classes", [2, 3, 5])
def test_the_saved_form_of_the_svm_votes_as_scikit_learn_does(classes):
    features, labels = make_blobs(900, 4, centers=classes, cluster_std=7, random_state=1)
    theirs = make_pipeline(StandardScaler(), SVC(C=3, gamma=0.5 / 4)).fit(features[:300], labels[:300])
    assert np.array_equal(RbfSvm(3, 0.5).fit(features[:300], labels[:300]).predict(features), theirs.predict(features))


def test_fuzzy_c_means_settles_where_its_equations_hold():
    features, labels = make_blobs(300, centers=3, cluster_std=2, random_state=1)
    fitted = FuzzyCMeans(standardise=False).fit(features, labels)
    centres = fitted.centres_ + fitted.mean_
    distances = np.linalg.norm(features[:, np.newaxis] - centres, axis=2)
    memberships = 1 / ((distances[:, :, np.newaxis] / distances[:, np.newaxis]) ** 2).sum(axis=2)
    assert fitted.predict_proba(features) == pytest.approx(memberships)
    assert (memberships**2).T @ features / (memberships**2).sum(axis=0)[:, np.newaxis] == pytest.approx(
        centres, abs=1e-4
    )


@pytest.mark.filterwarnings("error")
def test_cross_features_are_finite_where_the_thesis_would_divide_by_zero():
    wave = np.sin(np.arange(200) / 3)
    features = cross_features(np.array([0 * wave, -wave, np.cos(np.arange(200) / 3)]), wave)
    assert np.isfinite(features).all()


@pytest.mark.parametrize("method", METHODS)
def test_a_model_labels_a_new_patient_and_survives_its_file(models, patients, tmp_path, method):
    loaded, record = load_model(save_model(models[method], tmp_path / "model.json")), patients["new"]
    assert accuracy(loaded, record) >= LEAST_ACCURACY[method]
    assert np.array_equal(loaded.apply(record).classes, models[method].apply(record).classes)


@pytest.mark.parametrize("method", ["teager", "ctkeo", "ctkeo-rr"])
def test_beats_at_another_rate(models, patients, method):
    assert accuracy(models[method], patients["new_250"]) >= LEAST_ACCURACY[method]


@pytest.mark.parametrize("method", METHODS)
def test_files_of_version_1_still_load(patients, method):
    assert accuracy(load_model(SAVED / f"{method}-v1.json"), patients["new"]) >= LEAST_ACCURACY[method]


@pytest.mark.parametrize("method", METHODS)
def test_fixed_point_features_approach_the_float_ones(models, patients, method):
    model, spec_type = models[method], METHODS[method].spec_type
    exact = model.apply(patients["new"]).features

    def error(bits):
        spec = spec_type(
            input_bits=bits, **({"output_bits": 20, "data_bits": 24, "lpc_bits": 20} if method == "fcm" else {})
        )
        fixed = type(model)(method, model.estimator, spec, model.reference_beat).apply(patients["new"]).features
        return np.linalg.norm(fixed - exact) / np.linalg.norm(exact)

    assert error(16) < 0.01
    assert error(16) < error(6) / 5


def test_a_signal_beyond_the_cores_input_is_reported():
    with pytest.warns(InputWarning, match="saturate"):
        cross_features(np.full((1, 200), 6.0), np.ones(200), CtkeoSpec())


def test_fcm_reads_a_compressed_file_without_decoding_it(models, patients, tmp_path, monkeypatch):
    compress(denoise_record(patients["b"], "cauchy"), tmp_path / "b.ecgz", paper=True)
    monkeypatch.delattr(FixedDecompressor, "process")
    stored = models["fcm"].apply(open_record(tmp_path / "b.ecgz"))
    assert stored.features == pytest.approx(models["fcm"].apply(patients["b"]).features, abs=0.01)


def test_fcm_decodes_another_kind_of_file_and_says_so(models, patients, tmp_path):
    compress(patients["b"], tmp_path / "b.ecgz", paper=True, settings={"block_length": 512})
    with pytest.warns(InputWarning, match="decoded first"):
        decoded = models["fcm"].apply(open_record(tmp_path / "b.ecgz"))
    assert len(decoded.classes) == patients["b"].length // 1024


def test_beats_may_be_a_little_off_and_come_in_stretches(models, patients, monkeypatch):
    record, model = patients["new"], models["ctkeo-rr"]
    expected, marks = model.apply(record).classes, read_reference(record).samples
    monkeypatch.setattr(prepare, "_STRETCH_S", 12)
    assert np.array_equal(model.apply(record, marks + 8 * (np.arange(len(marks)) % 4 == 1)).classes, expected)
    assert [len(model.apply(record, marks[:count]).classes) for count in (0, 1, 2)] == [0, 1, 2]


def test_scores_count_missed_and_false_beats_and_excuse_fusion(record):
    reference = Reference(np.array([100, 400, 700, 1000]), np.array(list("VVFN")))
    labelled = Labelled("ctkeo-rr", record, np.array([102, 700, 1000, 1300]), np.empty((4, 0)), np.array(list("VVVV")))
    assert labelled.confusion(reference).score("V").to_dict() == pytest.approx(
        {"tp": 1, "fn": 1, "fp": 2, "se": 50, "ppv": 100 / 3}
    )


def test_what_cannot_be_trained_or_applied(models, patients):
    codes = Record.from_codes("codes", 360, [Lead("0", 1, unit="adu")], patients["a"].read())
    for attempt, message in [
        (lambda: train("teager", [patients["b"]]), "only arrhythmic"),
        (lambda: train("ctkeo", [patients["b"]]), "normal one"),
        (lambda: train("ctkeo", [patients["a"]], TkeoSpec()), "from ctkeo"),
        (lambda: train("ctkeo", [patients["a"]], CtkeoSpec(window=4)), "sets window itself"),
        (lambda: models["ctkeo"].apply(patients["a"], [9, 3]), "in order"),
        (lambda: models["fcm"].apply(codes), "need voltages"),
    ]:
        with pytest.raises(InputError, match=message):
            attempt()


@pytest.mark.parametrize("method", METHODS)
def test_every_field_of_a_model_file_is_checked(tmp_path, method):
    text, path = (SAVED / f"{method}-v1.json").read_text(), tmp_path / "model.json"
    fields = json.loads(text)
    damaged = [text[: len(text) // 2], "[]", "[" * 100_000]
    for name in fields.keys() - {"features"} - ({"reference_beat"} if method != "ctkeo" else set()):
        damaged += [json.dumps(fields | {name: value}) for value in ("x", [[1.0]], float("nan"), {"a": 1})]
    for content in damaged:
        path.write_text(content)
        with pytest.raises(InputError, match=r"model\.json"):
            load_model(path)
