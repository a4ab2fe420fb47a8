"""Stored models: from earlier releases, from later ones, and with or without scikit-learn."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from child import run_in_child

import kseed

STORED = Path(__file__).parent / "stored"
NAMES = ["KMeans", "MiniBatchKMeans"]
ROWS = [[0.0, 1.0], [2.0, 1.0], [8.0, 5.0], [10.0, 5.0]]
START = [[0.0, 0.0], [10.0, 10.0]]
MEANS = [[1.0, 1.0], [9.0, 5.0]]


def fitted(name):
    model = getattr(kseed, name)(2, init=START, random_state=0)
    return model.fit(ROWS) if name == "KMeans" else model.partial_fit(ROWS)


def check(model):
    assert model.cluster_centers_.tolist() == MEANS
    assert model.predict(ROWS).tolist() == model.labels_.tolist() == [0, 0, 1, 1]
    assert model.inertia_ == -model.score(ROWS) == 4
    assert model.get_params()["init"] == START
    if hasattr(model, "partial_fit"):
        assert model.partial_fit([[4.0, 1.0]]).cluster_centers_[0].tolist() == [2.0, 1.0]
    assert model.fit(ROWS).labels_.tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize("name", NAMES)
def test_a_model_of_format_1_opens(name):
    # Each file is fitted(name), pickled. Never write them again: add files for a new format.
    model = pickle.loads((STORED / f"{name}-1.pickle").read_bytes())
    assert type(model) is getattr(kseed, name)
    assert model.get_params()["compute_labels"] is True
    check(model)


def test_a_choice_of_k_of_format_1_opens():
    # It is choose_k(ROWS, [1, 2, 3], random_state=0), which then kept only the best centers.
    choice = pickle.loads((STORED / "ChoiceOfK-1.pickle").read_bytes())
    assert choice.inertias.tolist() == [84, 4, 2]
    assert str(choice).startswith("No k stands out: k=2")
    assert choice.centers[::2] == [None, None]
    assert sorted(choice.centers[1].tolist()) == MEANS
    again = pickle.loads(pickle.dumps(kseed.choose_k(ROWS, [1, 2], random_state=0)))
    assert again.centers[0].tolist() == [[5, 3]]


FUNCTIONS_OF_FORMAT_1 = {
    "_build_info": ["build_info"],
    "_clustering": ["kmeans", "lloyd"],
    "_diagnosis": ["diagnose"],
    "_locations": ["get_cmake_dir", "get_include"],
    "_measuring": ["assign", "cost"],
    "_sampling": ["coreset", "overseed"],
    "_seeding": ["afkmc2", "kmc2", "kmeans_parallel", "kmeans_plusplus", "random_centers"],
    "dask._seeding": ["kmeans_parallel"],
    "plot": ["clusters", "elbow"],
}


def test_a_function_that_was_stored_with_a_model_opens():
    for module, names in FUNCTIONS_OF_FORMAT_1.items():
        home = kseed if module.startswith("_") else getattr(kseed, module.partition(".")[0])
        for name in names:
            assert pickle.loads(f"ckseed.{module}\n{name}\n.".encode()) is getattr(home, name)
    assert b"kseed._" not in pickle.dumps([getattr(kseed, name) for name in kseed.__all__])


def test_such_a_function_opens_before_kseed_is_imported():
    code = r"import pickle; print(pickle.loads(b'ckseed._measuring\ncost\n.')([[3]], [[1]]))"
    assert subprocess.check_output([sys.executable, "-c", code]).split() == [b"4.0"]


@pytest.mark.parametrize("name", NAMES)
def test_a_newer_format_is_refused(name, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("kseed._estimators.model._FORMAT_VERSION", 2)
        stored = pickle.dumps(fitted(name))
    with pytest.raises(ValueError, match=r"format 2.*format 1: upgrade kseed"):
        pickle.loads(stored)


def use_without_scikit_learn(paths):
    assert "sklearn" not in sys.modules
    sys.modules["sklearn"] = None
    for path in map(Path, paths):
        loaded = pickle.loads(path.read_bytes())
        path.with_suffix(".again").write_bytes(pickle.dumps(loaded))
        path.with_suffix(".new").write_bytes(pickle.dumps(fitted(path.name)))
        check(loaded)

        model = getattr(kseed, path.name)().set_params(n_clusters=2, metric="cosine")
        assert repr(model) == f"{path.name}(metric='cosine', n_clusters=2)"
        assert model.get_params().keys() == vars(model).keys()
        with pytest.raises(ValueError, match="Invalid parameter 'k'"):
            model.set_params(k=2)
        with pytest.raises(AttributeError, match="not fitted"):
            model.predict(ROWS)
        with pytest.raises(ImportError, match="pip install scikit-learn"):
            model.set_output(transform="pandas")
        with pytest.warns(UserWarning, match="distinct clusters"):
            assert model.fit_transform([[1.0, 0.0]] * 3).shape == (3, 2)
        with pytest.raises(ValueError, match="n_clusters"):
            model.set_params(n_clusters="two").fit(ROWS)


def test_models_travel_to_and_from_a_python_without_scikit_learn(tmp_path):
    import sklearn  # not at the top, which the child runs too

    with sklearn.config_context(enable_metadata_routing=True):
        for name in NAMES:
            model = fitted(name).set_output(transform="pandas").set_score_request(sample_weight="w")
            (tmp_path / name).write_bytes(pickle.dumps(model))
    run_in_child(use_without_scikit_learn, [str(tmp_path / name) for name in NAMES])
    for name in NAMES:
        check(pickle.loads((tmp_path / f"{name}.new").read_bytes()))
        model = pickle.loads((tmp_path / f"{name}.again").read_bytes())
        assert model.get_metadata_routing().score.requests == {"sample_weight": "w"}
        assert list(model.transform(np.array(ROWS))) == list(model.get_feature_names_out())
