"""`Shards` gives the bits of the joined array, and names the block that is at fault."""

import gzip
import os
import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import zarr
from child import posix_only, run_in_child
from numpy.testing import assert_array_equal
from support import (
    CALLS,
    LAYOUTS,
    WEIGHTED_CALLS,
    assert_refused_everywhere,
    assert_same_bits,
    assert_same_everywhere,
    blobs,
    peak_bytes,
    random_weights,
)

import kseed
import kseed.plot

X = blobs(900, 20, 6, dtype=np.float32)
CUTS = [0, 1, 18, 18, 300, 301, 700, 900]


def saved(blocks, folder):
    paths = [folder / f"{number}.npy" for number in range(len(blocks))]
    for path, block in zip(paths, blocks, strict=True):
        np.save(path, block)
    return paths


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.float16, np.int16, ">f4"])
def test_every_call_on_blocks_of_mixed_layouts(dtype):
    rows = X.astype(dtype)
    changes = [
        np.copy,
        *(LAYOUTS[name] for name in ("fortran", "strided", "reversed", "unaligned")),
    ]
    blocks = [changes[i % 5](block) for i, block in enumerate(np.split(rows, CUTS))]
    shards = kseed.Shards(blocks)
    assert (shards.shape, shards.dtype) == (rows.shape, rows.dtype)
    assert_same_everywhere(shards, rows)


@pytest.mark.parametrize("call", WEIGHTED_CALLS)
def test_files_with_weights_and_cosine(call, tmp_path):
    shards = kseed.Shards(saved(np.split(X, CUTS), tmp_path))
    keywords = {"sample_weight": random_weights(len(X)), "metric": "cosine"}
    assert_same_bits(CALLS[call](shards, X[:4], **keywords), CALLS[call](X, X[:4], **keywords))


@pytest.mark.parametrize(
    ("n", "d", "k"), [(300_000, 3, 8), (20_000, 130, 70), (100_000, 1, 5), (9, 70_000, 2)]
)
@pytest.mark.parametrize("order", ["C", "F"])
def test_each_stage_of_a_large_fit(n, d, k, order):
    rows = blobs(n, d, 2 * k, dtype=np.float32, spread=1)
    shards = kseed.Shards(np.asarray(block, order=order) for block in np.array_split(rows, 7))
    fits = [kseed.kmeans(each, k, random_state=0) for each in (shards, rows)]
    assert_same_bits(*((fit.centers, fit.labels, fit.inertia) for fit in fits))


def first_rows(rows, k, random_state):
    return rows[:k]


@pytest.mark.parametrize(
    "call",
    [
        lambda x: kseed.KMeans(4, random_state=0).fit_transform(x),
        lambda x: kseed.KMeans(4, init=first_rows, n_init=1).fit_predict(x),
        lambda x: kseed.MiniBatchKMeans(4, batch_size=50, random_state=0).fit(x).cluster_centers_,
        lambda x: (
            kseed.MiniBatchKMeans(4, init=first_rows, batch_size=50, random_state=0).fit(x).labels_
        ),
        lambda x: kseed.MiniBatchKMeans(4, random_state=0).partial_fit(x).partial_fit(x).labels_,
        lambda x: kseed.BalancedKMeans(4, random_state=0).fit_predict(x),
        lambda x: kseed.k_means(x, 4, random_state=0),
        lambda x: kseed.coreset(x, 4, 50, random_state=0),
        lambda x: kseed.overseed(x, 4, random_state=0),
        lambda x: kseed.diagnose(x, 4, random_state=0),
        lambda x: kseed.assign(X[:3], x),
        lambda x: (
            kseed.plot.clusters(x, kseed.lloyd(X, X[:3]), max_rows=99).collections[0].get_offsets()
        ),
    ],
)
def test_the_other_calls(call):
    assert_same_bits(call(kseed.Shards(np.split(X, CUTS))), call(X))


def test_rows_are_numbered_through_the_blocks():
    shards = kseed.Shards(np.split(X, CUTS))
    for chosen in 18, -1, slice(5, 400, 7), [899, 0, 300, 0], X[:, 0] > 0, (slice(3), 2), []:
        assert_array_equal(shards[chosen], X[chosen], strict=True)
    with pytest.raises(IndexError):
        shards[900]
    rows = X.copy()
    rows[[305, 800], 2] = np.nan
    with pytest.raises(ValueError, match="NaN in row 305, column 2"):
        kseed.kmeans(kseed.Shards(np.split(rows, CUTS)), 3)


def test_files_are_not_copied_and_pickle_as_their_paths(tmp_path, monkeypatch):
    rows = blobs(40_000, 64, 4)
    saved([rows[:9], np.asfortranarray(rows[9:])], tmp_path)
    monkeypatch.chdir(tmp_path)
    assert (
        peak_bytes(lambda: kseed.KMeans(3).fit(kseed.Shards(["0.npy", b"1.npy"]))) < rows.nbytes / 8
    )
    stored = pickle.dumps(kseed.Shards(["0.npy", "1.npy"]))
    monkeypatch.chdir("/")
    assert len(stored) < 1000
    assert_array_equal(pickle.loads(stored), rows)


def fit_with_few_descriptors(folder):
    import resource

    resource.setrlimit(resource.RLIMIT_NOFILE, (1024, 1024))
    shards = kseed.Shards(f"{folder}/{number}.npy" for number in range(3000))
    rows = blobs(6000, 3, 4)
    assert_same_bits(kseed.kmeans(shards, 4, random_state=0), kseed.kmeans(rows, 4, random_state=0))


@posix_only
def test_more_files_than_may_be_open(tmp_path):
    saved(np.split(blobs(6000, 3, 4), 3000), tmp_path)
    run_in_child(fit_with_few_descriptors, str(tmp_path))


def cut_to(size):
    return lambda path: path.write_bytes(path.read_bytes()[:size])


def save_npz(path):
    with path.open("wb") as file:
        np.savez(file, X)


@pytest.mark.parametrize(
    ("damage", "error", "words"),
    [
        (os.remove, FileNotFoundError, "cannot be read"),
        (cut_to(-1), ValueError, "is truncated"),
        (cut_to(40), ValueError, "compressed, or no .npy file"),
        (cut_to(0), ValueError, "compressed, or no .npy file"),
        (lambda path: path.write_bytes(2 * path.read_bytes()), ValueError, "bytes after its array"),
        (lambda path: path.write_bytes(pickle.dumps(X)), ValueError, "compressed, or no .npy file"),
        (lambda path: np.save(path, X.astype(object)), ValueError, "pickled objects"),
        (lambda path: path.write_bytes(gzip.compress(path.read_bytes())), ValueError, "compressed"),
        (lambda path: path.write_text("1,2\n"), ValueError, "compressed, or no .npy file"),
        (save_npz, ValueError, "compressed, or no .npy file"),
        pytest.param(
            lambda path: (path.unlink(), os.mkfifo(path)),
            ValueError,
            "not a file",
            marks=posix_only,
        ),
        (lambda path: np.save(path, X[:, :3]), ValueError, "3 columns, but block 0 has 20"),
        (
            lambda path: np.save(path, X.astype(float)),
            ValueError,
            "float64, but block 0 has float32",
        ),
        (lambda path: np.save(path, X[0]), ValueError, "must be 2-D"),
        (lambda path: np.save(path, X.astype(str)), ValueError, "real numbers"),
    ],
)
def test_a_bad_file_is_named(damage, error, words, tmp_path):
    paths = saved(np.split(X, 3), tmp_path)
    damage(paths[1])
    with pytest.raises(error, match=rf"block 1 \(.*1\.npy\) .*{words}"):
        kseed.Shards(paths)


@pytest.mark.parametrize(
    ("blocks", "error", "words"),
    [
        ([], ValueError, "at least one"),
        ("folder", TypeError, "sequence of 2-D arrays or of paths"),
        (X, TypeError, "sequence of 2-D arrays"),
        ({"a.npy"}, TypeError, "got set"),
        ([X, sp.csr_array(X)], TypeError, "block 1 is sparse"),
        ([X, None], TypeError, "block 1 must be an array"),
    ],
)
def test_bad_blocks(blocks, error, words):
    with pytest.raises(error, match=words):
        kseed.Shards(blocks)


def test_no_rows_at_all():
    assert_refused_everywhere(kseed.Shards([X[:0], X[:0]]), X[:2], "no rows|n_samples=0")


def test_frames_keep_their_column_names():
    frame = pd.DataFrame(X[:, :2], columns=["a", "b"])
    model = kseed.KMeans(2, random_state=0).fit(kseed.Shards([frame, frame]))
    assert model.feature_names_in_.tolist() == ["a", "b"]
    with pytest.raises(ValueError, match="block 1 has other column names"):
        kseed.Shards([frame, frame[["b", "a"]]])


def test_a_bare_list_is_refused_before_any_copy():
    huge = np.broadcast_to(0.0, (2**30, 20))
    assert_refused_everywhere([huge, huge], X[:2], r"Shards.*kmeans_many")
    with pytest.raises(TypeError, match="Shards"):
        kseed.kmeans(["a.npy", "b.npy"], 2)


def test_a_row_count_that_would_wrap_around_is_refused():
    blocks = [np.broadcast_to(np.float32(1), (n, 2)) for n in [2**59] * 32 + [5]]
    with pytest.raises(ValueError, match=r"limit of 2\^40"):
        kseed.kmeans(kseed.Shards(blocks), 1)


REWRITES = {"wider": np.c_[X, X], "shorter": X[:9], "other values": X + 1}


@pytest.mark.skipif(os.name == "nt", reason="Windows refuses to replace a mapped file")
@pytest.mark.parametrize("rows", REWRITES)
def test_a_rewritten_file_is_an_error_that_names_it(tmp_path, rows):
    shards = kseed.Shards(paths := saved([X, X], tmp_path))
    np.save(paths[1], REWRITES[rows])
    uses = [np.asarray, pickle.dumps, lambda shards: shards[0]]
    for use in uses + [lambda shards, call=call: call(shards, X[:3]) for call in CALLS.values()]:
        with pytest.raises(OSError, match=r"1\.npy has changed"):
            use(shards)


def test_a_file_that_is_written_to_during_a_call(tmp_path):
    (path,) = saved([X], tmp_path)

    def overwrite(rows, n_clusters, random_state):
        with path.open("r+b") as file:
            file.seek(-4, os.SEEK_END)
            file.write(bytes(4))
        return X[:n_clusters]

    with pytest.raises(OSError, match=r"0\.npy has changed"):
        kseed.KMeans(3, init=overwrite).fit(kseed.Shards([path]))


def test_a_cache_tells_the_contents_of_a_file_apart(tmp_path):
    cost = joblib.Memory(tmp_path / "cache", verbose=0).cache(kseed.cost)
    for rows in X, 10 * X:
        assert cost(kseed.Shards(saved([rows], tmp_path)), X[:3]) == kseed.cost(rows, X[:3])


@pytest.mark.parametrize("empty", [np.empty(0), np.empty((0, 3), np.int8), np.empty(0, object)])
def test_empty_files_of_any_shape_and_type_are_skipped(tmp_path, empty):
    shards = kseed.Shards(saved([empty, X[:400], empty, X[400:]], tmp_path))
    assert_same_bits(kseed.assign(shards, X[:3]), kseed.assign(X, X[:3]))


@pytest.mark.parametrize(
    "index",
    [np.s_[[1, 2], [0, 1]], np.s_[[[1], [800]], [0, 1]], np.s_[2:9, [3, 1]], np.s_[5, 2:], (-1, 3)],
)
def test_an_index_of_rows_and_columns_selects_as_in_numpy(index):
    assert_array_equal(kseed.Shards([X[:2], X[2:]])[index], X[index], strict=True)


@pytest.mark.parametrize(
    "columns", [range(4), pd.MultiIndex.from_product([list("xy"), list("ab")])]
)
def test_blocks_whose_labels_are_no_strings_must_agree_too(columns):
    frame = pd.DataFrame(X[:, :4], columns=columns)
    with pytest.raises(ValueError, match="block 1 has other column names"):
        kseed.Shards([frame, frame.iloc[:, ::-1]])


def test_nothing_copies_the_rows_without_a_word():
    with pytest.raises(TypeError, match=r"not in memory: pass numpy\.asarray"):
        kseed.Shards([zarr.array(X)])
    shards, given = kseed.Shards([X[:400], X[400:]]), []
    with pytest.raises(TypeError, match="Shards"):
        kseed.kmeans_many([shards, shards], 3)
    kseed.KMeans(3, init=lambda rows, k, random_state: given.append(rows) or rows[:k]).fit(shards)
    assert given[0] is shards
