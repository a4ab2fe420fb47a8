"""The KMeans class."""

import copy
import inspect
import pickle
import signal
import sys
import warnings
from unittest import mock

import naive
import numpy as np
import pytest
import sklearn.cluster
from numpy.testing import assert_allclose, assert_array_equal
from support import assert_same_bits, blobs, random_weights, signals

import kseed

X = blobs(400, 4, 5)
UNSEEN = blobs(100, 4, 5, seed=1)


@pytest.fixture
def model():
    return kseed.KMeans(5, random_state=0).fit(X)


def fitted_state(model):
    return copy.deepcopy(tuple(value for name, value in vars(model).items() if name.endswith("_")))


def test_parameters_are_stored_as_given():
    parameters = {name: object() for name in inspect.signature(kseed.KMeans).parameters}
    assert vars(kseed.KMeans(**parameters)) == parameters


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"init": "k-mc2", "init_params": {"chain_length": 2}},
        {"init": "random", "n_init": 4},
        {"init": X[:9]},
        {"max_iter": 1},
        {"tol": 0.1},
        {"metric": "cosine"},
    ],
)
def test_fit_is_kmeans(keywords):
    weights = random_weights(len(X))
    model = kseed.KMeans(9, random_state=2, **keywords)
    assert model.fit(X, sample_weight=weights) is model
    fit = kseed.kmeans(X, 9, sample_weight=weights, random_state=2, **keywords)
    assert_same_bits(fitted_state(model), (fit.centers, fit.labels, fit.inertia, fit.n_iter, 4))


def test_fit_predict_and_fit_transform_pass_the_weights_on():
    weights = random_weights(len(X))
    fitted = kseed.KMeans(9, random_state=0).fit(X, None, weights)
    assert_array_equal(
        kseed.KMeans(9, random_state=0).fit_predict(X, None, weights), fitted.labels_
    )
    assert_array_equal(
        kseed.KMeans(9, random_state=0).fit_transform(X, None, weights), fitted.transform(X)
    )


@pytest.mark.parametrize("fit_dtype", [np.float32, np.float64])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_methods_match_brute_force(fit_dtype, dtype):
    model = kseed.KMeans(5, random_state=0).fit(X.astype(fit_dtype))
    rows, weights, centers = UNSEEN.astype(dtype), random_weights(100), model.cluster_centers_
    assert_array_equal(model.predict(rows), naive.assign(rows, centers)[0])
    distances = model.transform(rows)
    assert distances.dtype == dtype
    expected = np.sqrt(naive.squared_distances(rows, centers))
    assert_allclose(distances, expected, rtol=max(np.finfo(dtype).eps, 1e-11))
    assert model.score(rows, sample_weight=weights) == pytest.approx(
        -naive.cost(rows, centers, weights), rel=1e-12
    )


def test_methods_match_scikit_learn():
    ours, theirs = (cls(5, init=X[:5]).fit(X) for cls in (kseed.KMeans, sklearn.cluster.KMeans))
    assert_array_equal(ours.predict(UNSEEN), theirs.predict(UNSEEN), strict=True)
    assert_allclose(ours.transform(UNSEEN), theirs.transform(UNSEEN))
    assert ours.score(UNSEEN) == pytest.approx(theirs.score(UNSEEN))


def test_one_row_gets_the_label_that_it_gets_among_all(model):
    assert [model.predict(row[None])[0] for row in X] == model.labels_.tolist()


def test_a_center_is_at_distance_zero(model):
    assert not model.transform(model.cluster_centers_).diagonal().any()


@pytest.mark.parametrize("method", ["predict", "transform", "score"])
def test_use_before_fit_or_on_other_columns_is_an_error(model, method):
    with pytest.raises(ValueError, match="not fitted") as caught:
        getattr(kseed.KMeans(), method)(X)
    assert isinstance(caught.value, AttributeError)
    with pytest.raises(ValueError, match="X has 3 features, but KMeans is expecting 4"):
        getattr(model, method)(X[:, :3])


@pytest.mark.parametrize("protocol", range(2, pickle.HIGHEST_PROTOCOL + 1))
def test_a_fitted_model_pickles(model, protocol):
    stored = pickle.dumps(model, protocol)
    assert b"kseed._" not in stored
    loaded = pickle.loads(stored)
    assert_same_bits(fitted_state(loaded), fitted_state(model))
    assert_array_equal(loaded.predict(UNSEEN), model.predict(UNSEEN))


def test_an_unfitted_model_pickles(model):
    loaded = pickle.loads(pickle.dumps(kseed.KMeans(5, random_state=0)))
    assert_same_bits(fitted_state(loaded.fit(X)), fitted_state(model))


@pytest.mark.parametrize("function", [kseed.kmeans, kseed.kmeans_plusplus])
def test_results_pickle(function):
    result = function(X, 5, random_state=0)
    assert_same_bits(pickle.loads(pickle.dumps(result)), result)


@pytest.mark.parametrize("rows", [np.full((9, 2), np.nan), np.eye(2), np.zeros((9, 2))])
def test_a_failed_fit_leaves_the_model_as_it_was(model, rows):
    before = fitted_state(model)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises((ValueError, UserWarning)):
            model.fit(rows)
    assert_same_bits(fitted_state(model), before)


def test_an_error_while_printing_progress_ends_the_fit(model, monkeypatch):
    before = fitted_state(model)
    model.verbose = True
    stdout = mock.Mock(**{"write.side_effect": BrokenPipeError})
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stdout)
        with pytest.raises(BrokenPipeError):
            model.fit(UNSEEN)
    assert stdout.write.call_count == 1
    assert_same_bits(fitted_state(model), before)


def test_ctrl_c_leaves_the_model_as_it_was(model):
    before, rows = fitted_state(model), blobs(20_000, 8, 1)
    model.n_init = 10_000
    with pytest.raises(KeyboardInterrupt), signals(signal.default_int_handler, 0.1):
        model.fit(rows)
    assert_same_bits(fitted_state(model), before)
