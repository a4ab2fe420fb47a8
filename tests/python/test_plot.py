"""kseed.plot: what lands on the axes."""

import doctest
import subprocess
import sys

import ml_dtypes
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import kseed
import kseed.plot

pyplot = pytest.importorskip("matplotlib.pyplot")
pyplot.switch_backend("agg")

X = np.random.default_rng(0).standard_normal((200, 30)) * np.r_[9, 5, np.ones(28)]
MODEL = kseed.KMeans(4, random_state=0).fit(X)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def places(ax):
    """Those of the rows, and those of the centers."""
    return [np.asarray(dots.get_offsets()) for dots in ax.collections]


def test_two_columns_are_drawn_as_they_are_with_a_color_for_each_cluster():
    frame = pd.DataFrame(X[:, :2], columns=["east", "north"])
    model, given = kseed.KMeans(15, random_state=0).fit(frame), pyplot.subplots()[1]
    ax = kseed.plot.clusters(frame, model, ax=given)
    assert ax is given
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("east", "north")
    assert_array_equal(places(ax)[0], X[:, :2])
    assert_array_equal(places(ax)[1], model.cluster_centers_)
    colors = [tuple(color) for color in ax.collections[0].get_facecolors()]
    assert len(set(colors)) == len(set(zip(colors, model.labels_, strict=True))) == 15
    ax.figure.canvas.draw()


def test_one_column_is_drawn_against_the_label():
    fit = kseed.kmeans(X[:, :1], 3, random_state=0)
    assert_array_equal(places(kseed.plot.clusters(X[:, :1], fit))[0].T, [X[:, 0], fit.labels])


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix, sparse.coo_array])
def test_more_columns_are_projected_on_the_principal_axes(form, metric):
    model = kseed.KMeans(4, metric=metric, tol=0, random_state=0).fit(X)
    rows = X / np.linalg.norm(X, axis=1, keepdims=True) if metric == "cosine" else X
    mean = rows.mean(axis=0)
    plane = np.linalg.svd(rows - mean, full_matrices=False)[2][:2].T
    means = [rows[model.labels_ == label].mean(axis=0) for label in range(4)]
    expected = (np.vstack([rows, *means]) - mean) @ plane
    drawn = np.vstack(places(kseed.plot.clusters(form(X), model)))
    assert_allclose(drawn * np.sign(drawn[0] * expected[0]), expected, atol=1e-4)


@pytest.mark.parametrize("rows", [X[:1], X[:2], np.ones((5, 30))])
def test_rows_that_span_no_plane_are_drawn(rows):
    points, _ = places(kseed.plot.clusters(rows, MODEL))
    assert_allclose(np.ptp(points, axis=0), [np.linalg.norm(rows[0] - rows[-1]), 0], atol=1e-9)


def test_many_rows_are_sampled_from_all_over():
    rows = np.arange(2000).reshape(-1, 2)
    ax = kseed.plot.clusters(rows, kseed.kmeans(rows, 2, random_state=0), max_rows=100)
    points, _ = places(ax)
    assert ax.get_title() == "2 clusters, 100 of 1,000 rows"
    assert len(np.unique(points, axis=0)) == 100
    assert points.mean() == pytest.approx(1000, abs=200)


def test_elbow_draws_the_inertia_of_each_fit_in_order():
    keywords = {"metric": "cosine", "random_state": 0}
    (line,) = kseed.plot.elbow(X, iter([5, 1, 3]), **keywords).lines
    expected = [[k, kseed.kmeans(X, k, **keywords).inertia] for k in (1, 3, 5)]
    assert line.get_xydata().tolist() == expected


def test_elbow_marks_the_best_k_and_takes_a_choice():
    rows = [[20 * group + step / 10] for group in range(3) for step in range(10)]
    choice = kseed.choose_k(rows, range(1, 6))
    for ax in kseed.plot.elbow(choice), kseed.plot.elbow(rows, range(1, 6)):
        assert ax.lines[0].get_ydata().tolist() == choice.inertias.tolist()
        (mark,) = ax.collections
        assert mark.get_offsets().tolist() == [[3, choice.inertias[2]]]
        assert mark.get_label() == "k=3 stands out"
    with pytest.raises(TypeError, match="fitted already"):
        kseed.plot.elbow(choice, [1, 2])


def test_elbow_takes_a_callable_start():
    (line,) = kseed.plot.elbow(X, [2, 3], init=lambda X, k, random_state: X[:k], n_init=1).lines
    assert line.get_ydata().tolist() == [kseed.lloyd(X, X[:k]).inertia for k in (2, 3)]


@pytest.mark.parametrize(
    ("draw", "error", "words"),
    [
        (lambda: kseed.plot.clusters(X, kseed.KMeans()), ValueError, "fitted"),
        (lambda: kseed.plot.clusters(X, "model"), TypeError, "model must be"),
        (lambda: kseed.plot.clusters(X[:, :3], MODEL), ValueError, "columns|features"),
        (lambda: kseed.plot.clusters(X, MODEL, max_rows=0), ValueError, "max_rows"),
        (lambda: kseed.plot.clusters([*X, X[0] * np.nan], MODEL, max_rows=5), ValueError, "200"),
        (lambda: kseed.plot.elbow(X, 5), TypeError, "ks must"),
        (lambda: kseed.plot.elbow(X, []), ValueError, "ks is empty"),
        (lambda: kseed.plot.elbow(X, [0, 1]), ValueError, "each of ks"),
    ],
)
def test_bad_input_is_named_and_leaves_no_figure(draw, error, words):
    with pytest.raises(error, match=words):
        draw()
    assert not pyplot.get_fignums()


def test_without_matplotlib_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        kseed.plot.clusters(X, MODEL)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        kseed.plot.elbow(X, [1])


def test_a_plain_import_reaches_the_plots_without_loading_matplotlib():
    code = "import sys, kseed; kseed.plot.elbow; assert 'matplotlib' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_examples_run():
    failed, attempted = doctest.testmod(kseed.plot, extraglobs={"kseed": kseed})
    assert (failed, attempted) == (0, 5)


@pytest.mark.parametrize(
    ("table", "names"),
    [
        (pa.table({"east": X[:, 0], "north": X[:, 1]}), ("east", "north")),
        (pa.record_batch({"east": X[:, 0], "north": X[:, 1]}), ("east", "north")),
        (pa.table({"place": X[:, :2].tolist()}), ("column 0", "column 1")),
    ],
)
def test_an_arrow_table_names_the_axes(table, names):
    ax = kseed.plot.clusters(table, kseed.kmeans(table, 2, random_state=0))
    assert (ax.get_xlabel(), ax.get_ylabel()) == names
    assert_array_equal(places(ax)[0], X[:, :2])


@pytest.mark.parametrize("dtype", [ml_dtypes.bfloat16, ml_dtypes.float8_e5m2])
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_narrow_floats_are_drawn_as_their_values(dtype, metric):
    def draw(rows):
        model = kseed.Seeding(rows[:3], np.arange(3), 0)
        return np.vstack(places(kseed.plot.clusters(rows, model, metric=metric)))

    assert_array_equal(draw(X.astype(dtype)), draw(X.astype(dtype).astype(np.float32)))


@pytest.mark.parametrize("max_rows", [2, 10])
@pytest.mark.parametrize("form", ["csr", "coo"])
def test_entries_that_share_a_cell_are_drawn_as_their_sum(form, max_rows):
    rows = sparse.csr_array((np.full(6, 200, np.uint8), [1] * 6, [0, 2, 4, 6])).asformat(form)
    ax = kseed.plot.clusters(rows, kseed.kmeans(rows, 1, random_state=0), max_rows=max_rows)
    assert places(ax)[0].tolist() == [[0, 400]] * min(3, max_rows)
    assert rows.data.tolist() == [200] * 6


@pytest.mark.parametrize("max_rows", [8, 7])
def test_a_balanced_fit_keeps_its_labels_on_its_own_rows(max_rows):
    rows = np.array([[0.0], [1], [2], [3], [4], [5], [20], [21]])
    model = kseed.BalancedKMeans(2, random_state=0).fit(rows)
    for fit in (model, kseed.balanced_kmeans(rows, 2, random_state=0)):
        values, labels = places(kseed.plot.clusters(rows, fit, max_rows=max_rows))[0].T
        assert_array_equal(labels, values > 3)
    others = rows[[7, 1, 2, 3, 4, 5, 6, 0]]
    assert_array_equal(places(kseed.plot.clusters(others, model))[0][:, 1], model.predict(others))


def test_silhouettes_are_sorted_within_clusters_that_keep_their_names():
    names = np.array(["$c^$", "b", "a", "d"])[MODEL.labels_]
    ax = kseed.plot.silhouette(X, names, metric="cosine")
    values = kseed.silhouette_samples(X, names, metric="cosine")
    ax.figure.canvas.draw()  # a formula would not parse
    ticks = [tick.get_text() for tick in ax.get_yticklabels()]
    assert ticks == ["$c^$", "a", "b", "d"]
    for name, bars in zip(ticks, ax.patches, strict=True):
        assert_array_equal(bars.get_data().values, np.sort(values[names == name])[::-1])
    assert ax.lines[0].get_xdata()[0] == values.mean()


def test_a_silhouette_of_many_rows_and_of_labels_without_an_order():
    rows = np.random.default_rng(0).random((20_000, 2))
    labels = ["big"] * 19_000 + [*range(100)] * 10
    ax = kseed.plot.silhouette(rows, labels, metric="sqeuclidean")
    assert len(ax.patches) == 101
    assert len(ax.get_yticklabels()) <= 25
    assert ax.patches[0].get_data().edges[[0, 1000]].tolist() == [0, 19_000]


def test_names_with_dollars_stay_text():
    frame = pd.DataFrame(X[:, :2], columns=["$ per $_", "US$ % in $"])
    ax = kseed.plot.clusters(frame, kseed.kmeans(frame, 2, random_state=0))
    ax.figure.canvas.draw()  # a formula would not parse
    assert [ax.get_xlabel(), ax.get_ylabel()] == list(frame)
