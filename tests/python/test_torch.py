"""Real tensors of torch, which `make test-torch` installs."""

import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_array_equal
from support import assert_same_bits, assert_same_everywhere, blobs, topics

import kseed
from kseed._inputs.arrays import as_rows

torch = pytest.importorskip("torch")
pytestmark = pytest.mark.filterwarnings("ignore:.*([Ss]parse|nested|quantize|Complex)")

X = abs(blobs(200, 6, 4, dtype=np.float32))
TEXT = topics(300, 400, 4).astype(np.float32)
KINDS = {
    "plain": lambda tensor: tensor,
    "parameter": torch.nn.Parameter,
    "with gradients": lambda tensor: tensor.requires_grad_() * 2,
    "float16": torch.Tensor.half,
    "bfloat16": torch.Tensor.bfloat16,
    "bfloat16 parameter": lambda tensor: torch.nn.Parameter(tensor.bfloat16()),
    "float8_e4m3fn": lambda tensor: tensor.to(torch.float8_e4m3fn),
    "float8_e5m2": lambda tensor: tensor.to(torch.float8_e5m2),
    "uint8": lambda tensor: (tensor + 1).byte(),
    "negated view": lambda tensor: torch.complex(tensor, -tensor).conj().imag,
    "quantized": lambda tensor: torch.quantize_per_tensor(tensor, 0.1, 3, torch.quint8),
    "sparse": torch.Tensor.to_sparse,
}


def values_of(tensor):
    tensor = tensor.dequantize() if tensor.is_quantized else tensor.detach().to_dense()
    return tensor.float().resolve_neg().numpy()


@pytest.mark.parametrize("kind", KINDS)
def test_as_every_argument(kind):
    rows, start, weights = (KINDS[kind](torch.tensor(each)) for each in (X, X[:4], X[:, 0]))
    assert_same_everywhere(rows, values_of(rows))
    expected = kseed.lloyd(values_of(rows), values_of(start), sample_weight=values_of(weights))
    assert_same_bits(kseed.lloyd(rows, start, sample_weight=weights), expected)
    model = kseed.KMeans(4, init=start).fit(rows, sample_weight=weights)
    assert_array_equal(model.cluster_centers_, expected.centers, strict=True)
    assert_array_equal(model.predict(rows), expected.labels, strict=True)


def test_a_list_of_rows_a_callable_and_a_plot():
    rows = torch.nn.Parameter(torch.tensor(X).bfloat16())
    plain = values_of(rows)
    assert_same_bits(kseed.assign(list(rows), rows[:3]), kseed.assign(plain, plain[:3]))
    fit = kseed.kmeans(rows, 3, init=lambda X, k, random_state: rows[:k], n_init=1)
    assert_same_bits(fit, kseed.lloyd(plain, plain[:3]))
    assert kseed.plot.clusters(rows, fit, max_rows=50).get_title() == "3 clusters, 50 of 200 rows"


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16, torch.int64])
def test_strided_tensors_are_read_in_place(dtype):
    tensor = torch.tensor(X).to(dtype).T[1::2, 3:]
    assert as_rows(tensor).ctypes.data == tensor.data_ptr()
    assert_array_equal(kseed.assign(tensor, tensor)[0], [0, 1, 2])


@pytest.mark.parametrize("layout", ["coo", "csr", "csc", "bsr"])
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64, torch.bfloat16])
def test_sparse_layouts_become_csr(layout, dtype):
    dense = torch.tensor(TEXT).to(dtype)
    blocks = {"blocksize": (2, 2)} if layout == "bsr" else {}
    tensor = dense.to_sparse(layout=getattr(torch, f"sparse_{layout}"), **blocks)
    matrix = sp.csr_array(dense.numpy() if dtype == torch.float64 else values_of(dense))
    assert as_rows(tensor).parts[0].size <= 4 * matrix.nnz
    assert_same_bits(kseed.lloyd(tensor, TEXT[:4]), kseed.lloyd(matrix, TEXT[:4]))


def test_a_layer_in_bfloat16_as_many_problems_and_as_shards():
    layer = torch.nn.Linear(300, 20).to(torch.bfloat16).weight
    plain = layer.detach().float().numpy()
    fits = kseed.kmeans_many(layer[:, :, None], 4, sample_weight=layer.abs())
    assert_same_bits(fits, kseed.kmeans_many(plain[:, :, None], 4, sample_weight=abs(plain)))
    assert_same_bits(
        kseed.lloyd(kseed.Shards(layer.split(7)), plain[:3]), kseed.lloyd(plain, plain[:3])
    )


def test_repeated_entries_do_not_wrap_around():
    values = torch.tensor([200, 200], dtype=torch.uint8)
    tensor = torch.sparse_coo_tensor([[0, 0], [1, 1]], values, (1, 2))
    assert kseed.cost(tensor, [[0, 0]]) == 400**2


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: torch.empty(5, 6, device="meta"), TypeError, r"X is on meta.*X\.cpu\(\)"),
        (lambda: torch.ones(5, 6, dtype=torch.complex64), ValueError, "complex numbers"),
        (lambda: torch.ones(0, 6), ValueError, "no rows"),
        (lambda: torch.ones(2, 5, 6).to_sparse(), ValueError, r"reshape\(-1, 6\)"),
        (lambda: torch.nested.nested_tensor([[1.0], [1.0, 2.0]]), ValueError, "one length"),
        (lambda: torch.full((5, 6), torch.nan).bfloat16(), ValueError, "NaN in row 0"),
    ],
)
def test_errors(make, error, words):
    with pytest.raises(error, match=words):
        kseed.assign(make(), X[:2])


def test_kseed_never_imports_torch():
    code = "import sys, kseed; kseed.kmeans([[0], [1]], 1); assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
def test_a_slice_of_a_tensor_whose_storage_was_freed(dtype):
    whole = torch.ones(50, 4, dtype=dtype)
    rows = whole[10:]
    whole.untyped_storage().resize_(0)
    with pytest.raises(TypeError, match="has a shape, but no data"):
        kseed.kmeans(rows, 2)


@pytest.mark.parametrize("n_workers", [0, 2])
@pytest.mark.filterwarnings("ignore:This (process|DataLoader)")
def test_a_data_loader_is_read_in_batches(n_workers):
    from torch.utils.data import DataLoader, TensorDataset

    rows = blobs(40_000, 6, 4, dtype=np.float32)
    tensor, expected = torch.from_numpy(rows), kseed.kmeans(kseed.Batches(rows), 4, random_state=0)
    dicts = [{"id": "x", "vector": row} for row in tensor]
    for data, columns in (tensor, None), (TensorDataset(tensor), None), (dicts, "vector"):
        loader = DataLoader(data, 1000, num_workers=n_workers)
        fit = kseed.kmeans(kseed.Batches(loader, columns=columns), 4, random_state=0)
        assert_same_bits((fit.centers, fit.labels), (expected.centers, expected.labels))


def test_a_shuffling_data_loader_gives_only_centers():
    generator = torch.Generator().manual_seed(0)
    loader = torch.utils.data.DataLoader(torch.from_numpy(X), 32, True, generator=generator)
    fit = kseed.kmeans(kseed.Batches(loader), 4, compute_labels=False, random_state=0)
    assert kseed.cost(X, fit.centers) < 1.02 * kseed.kmeans(X, 4, random_state=0).inertia
    with pytest.raises(ValueError, match="another order"):
        kseed.kmeans(kseed.Batches(loader), 4)
