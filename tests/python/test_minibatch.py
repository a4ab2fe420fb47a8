"""MiniBatchKMeans: its step, streams, starts and stopping rules."""

import pickle

import naive
import numpy as np
import pytest
import scipy.sparse
import sklearn.cluster
from numpy.testing import assert_allclose, assert_array_equal
from support import INITS, blobs, random_weights

import kseed

X = blobs(2000, 4, 5, spread=10.0)
BATCHES = np.split(np.arange(len(X)), [1, 40, 300, 301, 1200])


def minibatch(n_clusters=5, **keywords):
    return kseed.MiniBatchKMeans(n_clusters, **{"random_state": 0, "batch_size": 100, **keywords})


def unit(rows):
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


def naive_step(rows, weights, centers, counts, project):
    labels = naive.assign(rows, centers)[0]
    for cluster in np.unique(labels[weights > 0]):
        mine = labels == cluster
        total = counts[cluster] * centers[cluster] + weights[mine] @ rows[mine]
        counts[cluster] += weights[mine].sum()
        centers[cluster] = project(total / counts[cluster])


@pytest.mark.parametrize("container", [np.array, scipy.sparse.csr_array])
@pytest.mark.parametrize(("metric", "project"), [("euclidean", np.copy), ("cosine", unit)])
def test_steps_match_a_naive_one(container, metric, project):
    rows = X * (np.arange(X.size).reshape(X.shape) % 3 > 0)
    weights = random_weights(len(X)) * (np.arange(len(X)) % 7 != 3)
    model = minibatch(7, init=X[:7], metric=metric, reassignment_ratio=0)
    centers, counts = project(X[:7]), np.zeros(7)
    for step, batch in enumerate(BATCHES, 1):
        model.partial_fit(container(rows[batch]), sample_weight=weights[batch])
        naive_step(project(rows[batch]), weights[batch], centers, counts, project)
        assert_allclose(model.cluster_centers_, centers, atol=1e-11)
        labels, costs = naive.assign(project(rows[batch]), centers)
        assert_array_equal(model.labels_, labels)
        inertia = weights[batch] @ costs / (2 if metric == "cosine" else 1)
        assert model.inertia_ == pytest.approx(inertia)
        assert model.n_steps_ == step


def test_steps_match_scikit_learn():
    keywords = {"init": X[:7], "reassignment_ratio": 0}
    ours, theirs = minibatch(7, **keywords), sklearn.cluster.MiniBatchKMeans(7, **keywords)
    for batch in np.split(X, 4):
        assert_allclose(*(model.partial_fit(batch).cluster_centers_ for model in (ours, theirs)))


@pytest.mark.parametrize("init", INITS)
def test_fits_and_streams_come_close_to_lloyd(init):
    best = kseed.kmeans(X, 5, random_state=0).inertia
    n_init = 100 if init == "random" else 3
    assert minibatch(init=init, n_init=n_init).fit(X).inertia_ < 1.05 * best
    stream = minibatch(init=init, n_init=n_init)
    for batch in np.split(X, 10):
        stream.partial_fit(batch)
    assert -stream.score(X) < 1.05 * best


def test_a_stream_goes_on_from_a_fit_and_from_a_pickle():
    model = minibatch().fit(X)
    centers, n_steps, stored = model.cluster_centers_, model.n_steps_, pickle.dumps(model)
    model.partial_fit(centers[:1] + 1)
    assert 0 < np.abs(model.cluster_centers_ - centers).max() < 0.05
    assert model.n_steps_ == n_steps + 1
    resumed = pickle.loads(stored).partial_fit(centers[:1] + 1)
    assert_array_equal(resumed.cluster_centers_, model.cluster_centers_)
    assert_array_equal(model.fit(X).cluster_centers_, centers)


def test_a_stream_starts_from_assigned_centers():
    model = minibatch(2)
    model.cluster_centers_ = np.array([[0.0], [10.0]])
    assert model.partial_fit([[1.0], [3.0]]).cluster_centers_.tolist() == [[2.0], [10.0]]


def test_fit_draws_rows_by_weight():
    rows, weights = np.repeat([[0.0], [1.0], [1e6]], 500, axis=0), np.repeat([1, 3, 0], 500)
    model = minibatch(1, max_iter=10, max_no_improvement=None).fit(rows, sample_weight=weights)
    assert model.cluster_centers_[0, 0] == pytest.approx(0.75, abs=0.015)  # four deviations
    assert model.inertia_ == pytest.approx(naive.cost(rows, model.cluster_centers_, weights))


def test_no_weights_give_the_bits_of_ones():
    centers = [minibatch().fit(X, None, w).cluster_centers_ for w in (None, np.ones(len(X)))]
    assert_array_equal(*centers)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_the_thread_count_changes_no_bit(metric):
    rows = blobs(12_000, 32, 40, dtype=np.float32)
    one, three = (
        minibatch(40, batch_size=6000, max_iter=2, metric=metric, n_threads=n_threads)
        .fit(rows)
        .partial_fit(rows)
        for n_threads in (1, 3)
    )
    assert_array_equal(one.cluster_centers_, three.cluster_centers_)
    assert_array_equal(one.labels_, three.labels_)
    assert one.inertia_ == three.inertia_


@pytest.mark.parametrize(("batch_size", "n_steps"), [(100, 60), (700, 8), (10**6, 3)])
def test_max_iter_counts_passes(batch_size, n_steps):
    model = minibatch(batch_size=batch_size, max_iter=3, max_no_improvement=None).fit(X)
    assert (model.n_steps_, model.n_iter_) == (n_steps, 3)


def test_more_patience_or_less_tolerance_takes_more_steps():
    patient = [minibatch(max_no_improvement=m).fit(X).n_steps_ for m in (1, 30, None)]
    assert patient[0] < patient[1] < patient[2] == 2000
    strict = [minibatch(max_no_improvement=None, tol=t).fit(X).n_steps_ for t in (1e-3, 1e-6)]
    assert strict[0] < strict[1] < 2000
    assert minibatch(max_no_improvement=None, tol=1e-6).fit(X * 1024).n_steps_ == strict[1]


def test_an_idle_center_is_reassigned_unless_the_ratio_is_zero():
    start = np.vstack([X[:4], np.full(4, 1e3)])
    assert minibatch(init=start, reassignment_ratio=0).fit(X).cluster_centers_.max() == 1e3
    assert len(set(minibatch(init=start).fit(X).labels_)) == 5


def test_without_compute_labels():
    model = minibatch().fit(X)
    labels, inertia = model.labels_, model.inertia_
    assert_array_equal(model.set_params(compute_labels=False).fit_predict(X), labels)
    assert not hasattr(model, "labels_")
    assert model.inertia_ == pytest.approx(inertia, rel=0.15)
    assert not hasattr(model.partial_fit(X), "inertia_")


@pytest.mark.parametrize("container", [np.array, scipy.sparse.csr_array])
def test_a_callable_gets_a_sample_and_its_best_start_is_kept(container):
    starts, shapes = [X[:25:5], X[:5], X[1:26:5]], []

    def init(rows, n_clusters, random_state):
        shapes.append(rows.shape)
        return starts[len(shapes) - 1]

    model = minibatch(init=init, init_size=50).fit(container(X))
    assert shapes == [(50, 4)] * 3
    assert model.inertia_ == minibatch(init=X[:5]).fit(container(X)).inertia_


def test_too_small_an_init_size_warns():
    with pytest.warns(RuntimeWarning, match="init_size=2"):
        assert minibatch(init_size=2).fit(X).inertia_ == minibatch().fit(X).inertia_


@pytest.mark.parametrize("method", ["fit", "partial_fit"])
@pytest.mark.parametrize("compute_labels", [True, False])
@pytest.mark.parametrize("is_fitted", [True, False])
@pytest.mark.parametrize(
    ("rows", "weights", "message"),
    [
        (np.vstack([X, np.full(4, np.nan)]), None, "NaN"),
        (X[:0], None, "empty"),
        (X, -1.0, "negative"),
        (X, [1.0], "sample_weight"),
    ],
)
def test_a_failure_leaves_the_model_as_it_was(
    method, compute_labels, is_fitted, rows, weights, message
):
    model = minibatch(compute_labels=compute_labels)
    before = pickle.dumps(model.fit(X) if is_fitted else model)
    with pytest.raises(ValueError, match=message):
        getattr(model, method)(rows, sample_weight=weights)
    assert pickle.dumps(model) == before


def test_the_first_batch_needs_enough_rows_and_fixes_the_columns():
    with pytest.raises(ValueError, match="n_samples=3"):
        minibatch().partial_fit(X[:3])
    with pytest.raises(ValueError, match="X has 2 features, but MiniBatchKMeans is expecting 4"):
        minibatch().partial_fit(X).partial_fit(X[:, :2])


def streamed(model, rows, size, container=np.array):
    for first in range(0, len(rows), size):
        model.partial_fit(container(rows[first : first + size]))
    return model


@pytest.mark.parametrize("seed", range(3))
def test_centers_follow_a_sorted_stream(seed):
    line = np.linspace(0, 100, 10_000)[:, None]
    ours = streamed(minibatch(10, random_state=seed), line, 100)
    theirs = streamed(sklearn.cluster.MiniBatchKMeans(10, random_state=seed), line, 100)
    assert ours.score(line) >= theirs.score(line)
    assert np.histogram(ours.cluster_centers_, 4, (0, 100))[0].min() >= 1


@pytest.mark.parametrize("container", [np.array, scipy.sparse.csr_array])
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_a_stream_of_one_cluster_after_another_ends_with_a_center_at_each(metric, container):
    rows = np.zeros((600, 1000))
    for cluster, members in enumerate(np.split(rows, 6)):
        members[:, 3 * cluster : 3 * cluster + 3] = 20 + blobs(100, 3, 1, spread=0, seed=cluster)
    model = streamed(minibatch(6, metric=metric), rows, 50, container)
    labels = model.predict(rows).reshape(6, 100)
    assert len(set(labels[:, 0])) == 6
    assert (labels == labels[:, :1]).all()
    frozen = streamed(minibatch(6, metric=metric, reassignment_ratio=0), rows, 50, container)
    assert len(set(frozen.predict(rows)[100:])) < 5


def test_a_stream_keeps_its_centers_at_far_outliers():
    rows = np.vstack([np.full((1, 4), 1e6), np.full((1, 4), -1e6), np.tile(X, (3, 1))])
    centers = streamed(minibatch(7), rows, 100).cluster_centers_
    assert sorted(centers[:, 0])[::6] == [-1e6, 1e6]


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.int16])
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("n", [90, 5000])
def test_column_major_rows_give_the_same_bits(dtype, metric, n):
    rows = (10 * blobs(n, 40, 5)).astype(dtype)
    keywords = {"metric": metric, "max_iter": 40 if n == 90 else 1, "max_no_improvement": None}
    by_row, by_column = (
        minibatch(**keywords).fit(np.asarray(rows, order=order), None, random_weights(n))
        for order in "CF"
    )
    assert_array_equal(by_row.cluster_centers_, by_column.cluster_centers_)


def test_an_error_names_the_row_of_x_also_where_it_is_put_in_row_order():
    rows = np.asfortranarray(blobs(5000, 40, 5))
    rows[4000:, 7] = np.nan
    with pytest.raises(ValueError, match="NaN in row 4000, column 7"):
        minibatch(init=rows[:5]).fit(rows)


def test_a_model_that_is_carried_over_goes_on_as_it_would_have():
    rows = blobs(3000, 4, 8)
    old = sklearn.cluster.MiniBatchKMeans(8, n_init=1, reassignment_ratio=0, random_state=0)
    for batch in np.array_split(rows, 10):
        old.partial_fit(batch)
    carried = kseed.MiniBatchKMeans(**old.get_params())
    carried.cluster_centers_, carried.n_steps_ = old.cluster_centers_.copy(), old.n_steps_
    with pytest.raises(ValueError, match="copy the attribute _counts"):
        carried.partial_fit(rows[:50])
    carried._counts = old._counts.copy()
    assert_allclose(*(each.partial_fit(rows[:50]).cluster_centers_ for each in (carried, old)))
