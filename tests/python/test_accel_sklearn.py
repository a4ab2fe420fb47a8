"""scikit-learn's own k-means classes, under `kseed.accel`."""

import inspect
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import sklearn
from checks import assert_nearest
from joblib import Parallel, delayed
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.cluster import (
    KMeans,
    MiniBatchKMeans,
    SpectralBiclustering,
    SpectralClustering,
    k_means,
)
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.metrics import silhouette_samples, silhouette_score
from sklearn.mixture import GaussianMixture
from sklearn.preprocessing import KBinsDiscretizer
from support import assert_same_bits, blobs, random_weights
from threadpoolctl import threadpool_limits

import kseed
import kseed.accel

X = blobs(600, 4, 5)
MODELS = pytest.mark.parametrize("kind", [KMeans, MiniBatchKMeans])


def fields(model):
    return model.cluster_centers_, model.labels_, model.inertia_, model.n_iter_


@pytest.mark.parametrize("rows", [X, X.astype("f4"), np.asfortranarray(X), sp.csr_array(X)])
@pytest.mark.parametrize(
    "options",
    [{}, {"n_init": 3, "tol": 0}, {"init": "random", "max_iter": 2}, {"init": X[:5]}],
    ids=["default", "exact", "random", "given"],
)
@pytest.mark.parametrize("name", ["KMeans", "MiniBatchKMeans"])
def test_the_fit_is_kseeds(served, name, options, rows):
    weights = random_weights(len(X))
    fits = [
        getattr(library, name)(5, random_state=0, **options).fit(rows, sample_weight=weights)
        for library in (sklearn.cluster, kseed)
    ]
    assert_same_bits(*map(fields, fits))
    assert served() == [f"{name}.fit"]


def test_given_centers_lead_where_they_did(served):
    model = KMeans(5, init=X[:5], tol=0)
    ours = clone(model).fit(X)
    kseed.accel.uninstall()
    assert_array_equal(ours.labels_, model.fit(X).labels_)
    assert_allclose(ours.cluster_centers_, model.cluster_centers_)
    assert ours.n_iter_ == model.n_iter_


@MODELS
@pytest.mark.parametrize("dtype", ["u1", "i8", "f2", "f4", "f8"])
def test_results_have_scikit_learns_types(served, kind, dtype):
    def types():
        model, rows = kind(3, random_state=0), abs(X).astype(dtype)
        results = [model.fit_transform(rows), model.transform(rows), model.predict(rows)]
        private = {name for name in vars(model) if "ewa" not in name and "improve" not in name}
        return [each.dtype for each in (*results, *fields(model)[:2])], private

    ours = types()
    assert len(served()) == 4
    kseed.accel.uninstall()
    assert ours == types()


@MODELS
def test_measuring_follows_centers_that_are_written_to(served, kind):
    model = kind(5, random_state=0).fit(X)
    model.cluster_centers_[:] = X[:5]
    distances = np.linalg.norm(X[:, None] - X[:5], axis=2)
    assert_nearest(model.predict(X), X, X[:5])
    assert_allclose(model.transform(X), distances)
    assert model.score(X, sample_weight=2) == pytest.approx(-2 * (distances.min(1) ** 2).sum())
    assert len(served()) == 4


@MODELS
def test_objects_stay_scikit_learns_own(served, kind):
    frame = pd.DataFrame(X, columns=list("abcd"))
    model = kind(2, random_state=0).set_output(transform="pandas").fit(frame)
    assert repr(clone(model)) == f"{kind.__name__}(n_clusters=2, random_state=0)"
    assert "sample_weight" in inspect.signature(model.fit).parameters
    assert list(model.transform(frame)) == [f"{kind.__name__.lower()}{i}" for i in range(2)]
    assert len(served()) == 2
    with pytest.raises(ValueError, match="feature names should match"):
        model.predict(frame[list("dcba")])


def test_pickles_work_without_kseed(served):
    models = [
        KMeans(5, random_state=0).fit(X),
        MiniBatchKMeans(5, random_state=0).fit(X.astype("f4")),
        MiniBatchKMeans(5, random_state=0).partial_fit(X).partial_fit(X),
    ]
    assert len(served()) == 4
    code = """
import pickle, sys
sys.modules["kseed"] = None
X, models = pickle.load(sys.stdin.buffer)
for model in models:
    rows = X.astype(model.cluster_centers_.dtype)
    assert (model.predict(rows) == model.labels_).all()
    if hasattr(model, "partial_fit"):
        before = model.inertia_
        assert model.partial_fit(rows).inertia_ < 1.01 * before
"""
    subprocess.run([sys.executable, "-c", code], input=pickle.dumps((X, models)), check=True)


def test_partial_fit_goes_on_from_scikit_learns_steps(served):
    def stream(is_served):
        model = MiniBatchKMeans(5, init=X[:5], reassignment_ratio=0)
        for batch, wanted in zip(np.split(X, 3), is_served, strict=True):
            kseed.accel.install() if wanted else kseed.accel.uninstall()
            model.partial_fit(batch)
        return np.append(model.cluster_centers_, model.n_steps_)

    assert_allclose(stream([False, True, False]), stream([False] * 3))
    assert_allclose(stream([True, False, True]), stream([False] * 3))
    assert len(served()) == 3


@MODELS
@pytest.mark.parametrize(
    "call",
    [
        lambda kind: kind(0).fit(X),
        lambda kind: kind(2, init="afk-mc2").fit(X),
        lambda kind: kind(2, tol=-1).fit(X),
        lambda kind: kind(601).fit(X),
        lambda kind: kind(2, init=X[:3]).fit(X),
        lambda kind: kind(2, init=lambda rows, k, random_state: rows[:3]).fit(X),
        lambda kind: kind(2).fit(np.where(X > 5, np.nan, X)),
        lambda kind: kind(2).fit(X[:, 0]),
        lambda kind: kind(2).fit(X, sample_weight=[1, 2]),
        lambda kind: kind(2).predict(X),
        lambda kind: kind(2).fit(X).predict(X[:, :2]),
        lambda kind: kind(2).fit(X).score(X * np.inf),
    ],
)
def test_errors_are_scikit_learns(served, kind, call):
    def error():
        with pytest.raises((ValueError, NotFittedError)) as caught:
            call(kind)
        assert caught.value.__context__ is None
        return caught.type, str(caught.value)

    ours = error()
    kseed.accel.uninstall()
    assert ours == error()


def test_warnings_are_scikit_learns(served):
    with pytest.warns(ConvergenceWarning, match=r"^Number of distinct clusters \(1\)") as caught:
        KMeans(2).fit(np.ones((5, 2)))
    assert [each.filename for each in caught] == [__file__]
    with pytest.warns(RuntimeWarning, match="Explicit initial center") as caught:
        KMeans(2, init=X[:2], n_init=2).fit(X)
    assert len(caught) == 1
    assert len(served()) == 2


def test_what_kseed_refuses_goes_to_scikit_learn(served, caplog):
    class OwnStart(KMeans):
        def _init_centroids(self, rows, *_arguments, **_keywords):
            return rows[:2].copy()

    OwnStart(2).fit(X)
    KMeans(2, init=X[:2]).fit(X, sample_weight=np.r_[-0.1, np.ones(599)])
    first, second = caplog.messages
    assert first.startswith("OwnStart.fit fell back") and "a start of its own" in first
    assert "negative weight" in second


def test_an_unknown_version_keeps_its_own_code(served, monkeypatch, caplog):
    kseed.accel.uninstall()
    expected = fields(KMeans(5, random_state=0).fit(X))
    monkeypatch.setattr(sklearn, "__version__", "1.10.dev0")
    kseed.accel.install()
    assert_array_equal(KMeans(5, random_state=0).fit(X).labels_, expected[1])
    assert caplog.messages[0].endswith("this is 1.10.dev0")


@pytest.mark.parametrize(
    "call",
    [
        lambda: k_means(X, 3),
        lambda: GaussianMixture(3).fit(X),
        lambda: SpectralClustering(3, gamma=0.01).fit(X),
        lambda: SpectralBiclustering(2, n_components=3, n_best=2, mini_batch=True).fit(abs(X)),
        lambda: KBinsDiscretizer(3, strategy="kmeans").fit(X),
    ],
)
def test_callers_that_were_imported_earlier(served, call):
    call()
    assert served()


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("rows", [X, X.astype(np.float32), sp.csr_array(X)])
def test_the_silhouette_keeps_its_values_and_its_sample(served, rows, metric):
    def results():
        labels = ["alone", *(str(row % 4) for row in range(1, len(X)))]
        score = silhouette_score(rows, labels, metric=metric, sample_size=99, random_state=0)
        return silhouette_samples(rows, labels, metric=metric), score

    values, score = results()
    assert served() == ["silhouette"] * 2
    kseed.accel.uninstall()
    assert_allclose(values, results()[0], atol=1e-6)
    assert values.dtype == results()[0].dtype
    assert score == pytest.approx(results()[1], abs=1e-6)


def test_a_silhouette_by_another_metric_goes_to_scikit_learn(served, caplog):
    score = silhouette_score([[0, 0], [1, 1], [4, 4]], [0, 0, 1], metric="manhattan")
    assert score == pytest.approx((3 / 4 + 2 / 3) / 3)
    assert "fell back" in caplog.messages[0]


@pytest.mark.parametrize("backend", ["loky", "multiprocessing", "threading"])
@pytest.mark.filterwarnings("ignore:.*fork")
def test_joblibs_workers_follow_install_and_uninstall(served, backend):
    def inertias():
        fits = (delayed(k_means)(X, 30, random_state=seed) for seed in range(2))
        return [fit[2] for fit in Parallel(2, backend=backend)(fits)]

    own = [kseed.kmeans(X, 30, random_state=seed).inertia for seed in range(2)]
    assert inertias() == own
    assert served() == ["KMeans.fit"] * 2
    kseed.accel.uninstall()
    with threadpool_limits(1):  # scikit-learn's own threads would hang in a fork
        assert not set(inertias()) & set(own)
