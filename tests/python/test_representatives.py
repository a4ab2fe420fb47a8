"""`representatives`, against a sort of each cluster's costs."""

import naive
import numpy as np
import pytest
import scipy.sparse as sp
from support import assert_same_bits, blobs, topics

import kseed
from kseed._batches import sources


@pytest.mark.parametrize("n_rows", [1, 3, 700])
def test_ties_go_to_the_lower_row_and_small_clusters_are_padded(n_rows):
    X = np.round(blobs(2000, 3, 4))
    centers = np.vstack([X[:6], X[:1], [1e6, 0, 0]])  # the last two have no rows
    expected = naive.representatives(*naive.assign(X, centers), 8, n_rows)
    assert_same_bits(kseed.representatives(X, centers, n_rows), expected)
    assert (expected[0][6:] == -1).all()


def test_a_nearer_row_of_another_cluster_is_left_out():
    indices, costs = kseed.representatives([[-9.0], [2.0], [3.0]], [[0.0], [3.0]])
    assert (indices.tolist(), costs.tolist()) == ([[0], [2]], [[81], [0]])


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_sparse_rows(metric):
    X = sp.csr_array(topics(500, 900, 5))
    centers = kseed.kmeans(X, 5, metric=metric, random_state=0).centers
    expected = naive.representatives(*kseed.assign(X, centers, metric=metric), 5, 4)
    assert_same_bits(kseed.representatives(X, centers, 4, metric=metric), expected)


@pytest.mark.parametrize("n_rows", [2, 900])
def test_batches_give_the_rows_of_their_array(n_rows, monkeypatch):
    monkeypatch.setattr(sources, "_MOST_PART_ROWS", 700)
    X = np.round(blobs(3000, 3, 4))
    found = kseed.representatives(kseed.Batches(np.array_split(X, 7)), X[:5], n_rows)
    assert_same_bits(found, kseed.representatives(X, X[:5], n_rows))


@pytest.mark.parametrize(("n_rows", "words"), [(0, "at least 1"), (2**62, "past the limit")])
def test_bad_counts(n_rows, words):
    with pytest.raises(ValueError, match=f"n_rows .*{words}"):
        kseed.representatives([[0.0]], [[0.0]], n_rows)


@pytest.mark.parametrize("order", [1, -1])
def test_many_rows_whose_costs_rise_or_fall(order):
    X = (np.arange(150_000) // 3 * 1e-5 + np.arange(150_000) % 50)[::order, None]
    centers = np.arange(50.0)[:, None]
    expected = naive.representatives(*naive.assign(X, centers), 50, 4)
    assert_same_bits(kseed.representatives(X, centers, 4, n_threads=3), expected)
