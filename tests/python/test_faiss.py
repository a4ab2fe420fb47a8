"""`kseed.faiss`, and faiss under `kseed.accel`."""

import doctest

import faiss
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import blobs, random_weights

import kseed
import kseed.faiss

X = blobs(3000, 16, 40, dtype=np.float32)
L2, IP = faiss.METRIC_L2, faiss.METRIC_INNER_PRODUCT


@pytest.fixture(autouse=True)
def one_thread():
    """Or faiss's threads would stay in this process, and a later fork could hang."""
    faiss.omp_set_num_threads(1)


def trained(kind, k, *arguments, **options):
    model = kind(16, k, **options)
    assert model.train(X, *arguments) == model.obj[-1]
    return model


@pytest.mark.parametrize("spherical", [False, True])
@pytest.mark.parametrize("weights", [None, random_weights(3000).astype("f4")], ids=type)
def test_given_centroids_take_faisss_steps(served, spherical, weights):
    kseed.accel.uninstall()
    ours, theirs = (
        trained(kind, 20, weights, X[:20], niter=3, spherical=spherical)
        for kind in (kseed.faiss.Kmeans, faiss.Kmeans)
    )
    assert_allclose(ours.centroids, theirs.centroids, atol=1e-4)
    assert served() == ["Kmeans.train"]


@pytest.mark.parametrize("spherical", [False, True])
def test_the_attributes_belong_to_the_final_centers(served, spherical):
    model = trained(faiss.Kmeans, 40, spherical=spherical, update_index=True)
    values, labels = faiss.deserialize_index(faiss.serialize_index(model.index)).search(X, 1)
    assert model.obj[-1] == pytest.approx(values.sum(), rel=1e-4)
    assert_array_equal(model.assign(X)[1], labels[:, 0])
    imbalance = faiss.imbalance_factor(len(X), 40, faiss.swig_ptr(labels))
    assert model.iteration_stats[-1]["imbalance_factor"] == pytest.approx(imbalance)
    assert served() == ["Kmeans.train"]
    kseed.accel.uninstall()
    theirs = trained(faiss.Kmeans, 40, spherical=spherical)
    assert (model.obj[-1] > theirs.obj[-1]) == spherical
    assert model.iteration_stats[-1].keys() == theirs.iteration_stats[-1].keys()
    assert model.centroids.dtype == theirs.centroids.dtype


def test_seed_and_nredo():
    def objective(**options):
        return trained(kseed.faiss.Kmeans, 100, **options).obj[-1]

    assert objective(seed=1) == objective(seed=1) != objective(seed=2)
    assert objective(seed=-1) != objective(seed=-1)
    gains = [objective(seed=seed) - objective(seed=seed, nredo=4) for seed in range(4)]
    assert min(gains) >= 0 < max(gains)


def test_the_objective_has_the_scale_of_faisss_sample():
    ours, theirs = (trained(kind, 4) for kind in (kseed.faiss.Kmeans, faiss.Kmeans))
    assert ours.obj[-1] == pytest.approx(theirs.obj[-1], rel=0.1)


def test_weights_stay_with_their_rows_in_a_sample():
    rows = np.repeat([[0.0], [1.0]], 2000, axis=0)
    model = kseed.faiss.Kmeans(1, 1)
    model.train(rows, weights=rows[:, 0])
    assert model.centroids.tolist() == [[1.0]]


@pytest.mark.parametrize(
    ("options", "start"),
    [
        ({"frozen_centroids": True}, X[:8]),
        ({"int_centroids": True}, None),
        ({"progressive_dim_steps": 2}, None),
        ({"niter": 0}, None),
        ({}, X[:3]),
    ],
)
def test_other_options_get_faisss_very_result(served, caplog, options, start):
    ours = kseed.faiss.Kmeans(16, 8, **options)
    ours.train(X, init_centroids=start)
    assert ["fell back" in message for message in caplog.messages] == [True]
    kseed.accel.uninstall()
    theirs = faiss.Kmeans(16, 8, **options)
    theirs.train(X, init_centroids=start)
    assert_array_equal(ours.centroids, theirs.centroids)


@pytest.mark.parametrize(
    ("rows", "error"),
    [
        (X[:1], RuntimeError),
        (X[:, :3], AssertionError),
        (np.vstack([X, X[:1] * np.nan]), RuntimeError),
    ],
)
def test_errors_are_faisss(served, rows, error):
    for model in faiss.Kmeans(16, 2), faiss.index_factory(16, "IVF2,Flat"):
        with pytest.raises(error):
            model.train(rows)


def error_and_recall(index, metric):
    if ivf := faiss.try_extract_index_ivf(index):
        ivf.nprobe = 4
    index = faiss.deserialize_index(faiss.serialize_index(index))
    is_mapped = isinstance(index, faiss.IndexIDMap)
    index.add_with_ids(X, np.arange(len(X))) if is_mapped else index.add(X)
    found, true = index.search(X[:500], 10), faiss.knn(X[:500], X, 10, metric)
    recall = faiss.eval_intersection(found[1], true[1]) / true[1].size
    return np.abs(found[0] - true[0]).mean(), recall


@pytest.mark.parametrize("metric", [L2, IP])
@pytest.mark.parametrize(
    "recipe",
    [
        "IVF40,Flat",
        "IVF40,SQ8",
        "IVF40,PQ4x6np",
        "IVF40,PQ8x4",
        "IVF40,PQ8x4fs",
        "IVF40,PQ8x4fsr",
        "IVF40,PQ4x4fs,RFlat",
        "IVF40_HNSW8,PQ4x5np",
        "PCA12,L2norm,IVF40,Flat",
        "IDMap,RR16,IVF40,PQ4x5np",
        "PQ4x6np",
        "PQ8x4fs",
    ],
)
def test_an_index_is_as_good_as_faisss(served, recipe, metric):
    ours, named, theirs = (faiss.index_factory(16, recipe, metric) for _ in range(3))
    ours.train(X)
    kseed.accel.uninstall()
    kseed.faiss.train(named, X)
    assert served() == [f"{type(ours).__name__}.train"] * 2
    assert_array_equal(faiss.serialize_index(ours), faiss.serialize_index(named))
    theirs.train(X)
    (error, recall), (their_error, their_recall) = (
        error_and_recall(index, metric) for index in (ours, theirs)
    )
    assert recall > their_recall - 0.05
    assert error < 1.2 * their_error + 0.1


def test_the_centers_and_codebooks_are_kseeds(served):
    index = faiss.index_factory(16, "IVF40,PQ4x5np")
    index.pq.cp.max_points_per_centroid = 100
    index.train(X)
    centers = kseed.kmeans(X, 40, max_iter=10, random_state=1234, compute_labels=False).centers
    assert_array_equal(index.quantizer.reconstruct_n(0, 40), centers)
    residuals = X - centers[kseed.assign(X, centers)[0]]
    pq = faiss.ProductQuantizer(16, 4, 5)
    pq.train(residuals)
    parts = residuals.reshape(-1, 4, 4).swapaxes(0, 1)
    expected = kseed.kmeans_many(parts, 32, max_iter=25, random_state=1234).centers.ravel()
    for each in pq, index.pq:
        assert_array_equal(faiss.vector_to_array(each.centroids), expected)
        assert (each.cp.niter, each.train_type) == (25, each.Train_default)
    assert len(served()) == 2


def test_a_quantizer_that_has_its_centers_keeps_them(served):
    quantizer = faiss.IndexFlatIP(16)
    quantizer.add(X[:10])
    index = faiss.IndexIVFPQ(quantizer, 16, 10, 4, 4, IP)
    index.train(X)
    assert_array_equal(quantizer.reconstruct_n(0, 10), X[:10])
    assert index.is_trained
    assert served() == ["IndexIVFPQ.train"]


@pytest.mark.parametrize("recipe", ["IMI2x2,Flat", "SQ8", "IVF8,FlatDedup", "PCA8,SQ4"])
def test_other_indexes_get_faisss_very_result(served, caplog, recipe):
    ours, theirs = (faiss.index_factory(16, recipe) for _ in range(2))
    ours.train(X)
    assert ["fell back" in message for message in caplog.messages] == [True]
    kseed.accel.uninstall()
    theirs.train(X)
    assert_array_equal(faiss.serialize_index(ours), faiss.serialize_index(theirs))


def test_an_unknown_version_keeps_its_own_code(served, caplog, monkeypatch):
    monkeypatch.setattr("kseed.faiss._parameters._UNKNOWN_VERSION", "this is 9.0")
    trained(faiss.Kmeans, 8)
    faiss.index_factory(16, "IVF8,Flat").train(X)
    assert [message.endswith("this is 9.0") for message in caplog.messages] == [True, True]


def test_train_takes_only_an_index():
    with pytest.raises(
        TypeError, match="index must be an index or quantizer of faiss, got ndarray"
    ):
        kseed.faiss.train(X, X)


@pytest.mark.parametrize("name", kseed.faiss.__all__)
def test_the_example_in_the_docstring_runs(name):
    text, names = getattr(kseed.faiss, name).__doc__, {"kseed": kseed, "np": np}
    example = doctest.DocTestParser().get_doctest(text, names, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert failed == 0 < attempted
