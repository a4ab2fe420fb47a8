"""Both estimators among scikit-learn's tools, and beside its own classes."""

import contextlib
import copy
import inspect
import pickle
from unittest import SkipTest

import joblib
import naive
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse
import sklearn
import sklearn.cluster
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks
from support import blobs, random_weights

import kseed

X = blobs(120, 3, 4)
FRAME = pd.DataFrame(X, columns=["a", "b", "c"])
# What scikit-learn declares for its own two classes: repeating a row changes the random draws.
EXPECTED_FAILURES = {
    "check_sample_weight_equivalence_on_dense_data",
    "check_sample_weight_equivalence_on_sparse_data",
}


@pytest.fixture(params=["KMeans", "MiniBatchKMeans"])
def ours(request):
    return getattr(kseed, request.param)


@pytest.fixture
def theirs(ours):
    return getattr(sklearn.cluster, ours.__name__)


def public_names(model):
    return {name for name in dir(model) if not name.startswith("_")}


@pytest.mark.filterwarnings("ignore")
def test_check_estimator(ours):
    checks = estimator_checks.estimator_checks_generator(ours(n_clusters=2))
    passed = set()
    for model, check in checks:
        if (name := getattr(check, "func", check).__name__) not in EXPECTED_FAILURES:
            with contextlib.suppress(SkipTest):
                check(model)
                passed.add(name)
    assert {"check_clustering", "check_transformer_general"} <= passed


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize(
    "check",
    [
        "check_dataframe_column_names_consistency",
        "check_get_feature_names_out_error",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_global_output_transform_pandas",
        "check_set_output_transform_polars",
    ],
)
def test_the_checks_that_check_estimator_leaves_out(ours, check):
    getattr(estimator_checks, check)(ours.__name__, ours(n_clusters=2))


def test_every_parameter_method_and_attribute_is_there(ours, theirs):
    assert public_names(theirs(4).fit(FRAME)) <= public_names(ours(4).fit(FRAME))
    defaults = ours().get_params()
    changed = {name for name, value in theirs().get_params().items() if defaults[name] != value}
    assert changed <= {"init", "algorithm"}
    ours(**theirs().get_params()).fit(X)
    for name in {"fit", "partial_fit", "fit_predict", "score", "predict"} & public_names(theirs):
        signatures = [inspect.signature(getattr(cls, name)) for cls in (ours, theirs)]
        assert list(signatures[0].parameters) == list(signatures[1].parameters)


@pytest.mark.parametrize("value", [-1, "many", 2.5j])
def test_a_bad_parameter_raises_what_scikit_learn_raises(ours, theirs, value):
    for name in theirs().get_params():
        with pytest.raises(ValueError) as expected:
            theirs(**{name: value}).fit(X)
        with pytest.raises(expected.type, match=name):
            ours(**{name: value}).fit(X)


@pytest.mark.parametrize("method", ["predict", "transform", "score", "get_feature_names_out"])
def test_use_before_fit(ours, method):
    with pytest.raises(NotFittedError):
        getattr(ours(), method)(X)


def test_warning_classes(ours):
    with pytest.warns(ConvergenceWarning, match=r"distinct clusters \(2\)") as caught:
        ours(3).fit(X[[0, 1] * 5])
    assert caught[0].filename == __file__
    with pytest.warns(RuntimeWarning, match="n_init=2"):
        ours(3, init=X[:3], n_init=2).fit(X)


def test_clone_and_repr(ours):
    copy = clone(ours(3, metric="cosine").fit(X))
    assert vars(copy) == vars(ours(3, metric="cosine"))
    assert repr(copy) == f"{ours.__name__}(metric='cosine', n_clusters=3)"
    assert ours.__name__ in copy.fit(X)._repr_html_()
    assert sklearn.base.is_clusterer(copy)


def test_a_pipeline_with_frames_for_output(ours):
    pipeline = make_pipeline(StandardScaler(), ours(2, random_state=0))
    distances = pipeline.set_output(transform="pandas").fit_transform(FRAME)
    assert list(distances) == [f"{ours.__name__.lower()}{i}" for i in range(2)]
    scaled = StandardScaler().fit_transform(X)
    assert_allclose(distances, ours(2, random_state=0).fit_transform(scaled))


def test_a_grid_search_in_other_processes(ours):
    grid = {"n_clusters": [2, 4]}
    scores = [
        GridSearchCV(ours(random_state=0), grid, cv=2, n_jobs=n_jobs, error_score="raise")
        .fit(X)
        .cv_results_["mean_test_score"]
        for n_jobs in (1, 2)
    ]
    assert_array_equal(*scores)
    assert scores[0][0] < scores[0][1]


def test_weights_are_routed_also_after_pickling(ours):
    weights = random_weights(len(X))
    with sklearn.config_context(enable_metadata_routing=True):
        model = ours(4, random_state=0).set_fit_request(sample_weight="mass")
        model = clone(pickle.loads(pickle.dumps(model)))
        make_pipeline(model).fit(X, mass=weights)
    assert model.inertia_ == ours(4, random_state=0).fit(X, sample_weight=weights).inertia_


def test_joblib_can_map_a_stored_model(ours, tmp_path):
    model = ours(4, random_state=0).fit(X)
    joblib.dump(model, tmp_path / "model")
    assert_array_equal(joblib.load(tmp_path / "model", mmap_mode="r").predict(X), model.labels_)


@pytest.mark.parametrize("frame", [FRAME, pl.DataFrame(X, schema=["a", "b", "c"])])
def test_feature_names_follow_the_last_fit(ours, frame):
    model = ours(4).fit(frame)
    assert model.feature_names_in_.tolist() == ["a", "b", "c"]
    with pytest.warns(UserWarning, match="X does not have valid feature names"):
        model.predict(X)
    with pytest.raises(ValueError, match="NaN"):
        model.fit(X * np.nan)
    with pytest.raises(ValueError, match="same order"):
        model.predict(frame[["c", "b", "a"]])
    assert not hasattr(model.fit(X), "feature_names_in_")
    with pytest.warns(UserWarning, match="X has feature names"):
        model.predict(frame)


def test_only_strings_are_feature_names(ours):
    assert not hasattr(ours(4).fit(pd.DataFrame(X)), "feature_names_in_")
    with pytest.raises(TypeError, match="must all be strings"):
        ours(4).fit(pd.DataFrame(X, columns=["a", 1, 2]))


@pytest.mark.parametrize("container", [np.array, scipy.sparse.csr_array, scipy.sparse.coo_matrix])
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_methods_follow_the_metric(ours, container, metric):
    dense = np.where(np.abs(X) == np.abs(X).min(axis=1, keepdims=True), 0, X)
    rows = container(dense)
    model = ours(4, metric=metric, random_state=0).fit(rows)
    if metric == "cosine":
        costs = 1 - dense @ model.cluster_centers_.T / np.linalg.norm(dense, axis=1)[:, None]
    else:
        costs = naive.squared_distances(dense, model.cluster_centers_)
    assert_allclose(model.transform(rows), costs if metric == "cosine" else costs**0.5, atol=1e-12)
    assert_array_equal(model.predict(rows), costs.argmin(axis=1))
    assert_array_equal(model.labels_, costs.argmin(axis=1))
    assert_allclose([model.inertia_, -model.score(rows)], costs.min(axis=1).sum())


class WithExtraMetadata(kseed.KMeans):
    def predict(self, X, foo=None):
        return super().predict(X)

    def transform(self, X, bar=None):
        return super().transform(X)


@pytest.mark.parametrize(
    "duplicate", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))]
)
def test_a_subclass_keeps_the_requests_of_any_method(duplicate):
    with sklearn.config_context(enable_metadata_routing=True):
        model = WithExtraMetadata().set_predict_request(foo=True).set_transform_request(bar="baz")
        routing = duplicate(model).get_metadata_routing()
    assert (routing.predict.requests, routing.transform.requests) == ({"foo": True}, {"bar": "baz"})
    assert routing.fit.requests == {"sample_weight": None}
