"""Tensors of any library, by DLPack alone. test_torch.py has torch's own."""

import ctypes
import gc
import weakref

import ml_dtypes
import numpy as np
import pytest
from support import LAYOUTS, assert_same_bits, assert_same_everywhere, blobs, peak_bytes

import kseed

X = blobs(200, 5, 4, dtype=np.float32)
TYPE_CODE = 20  # its offset in a DLTensor


class Tensor:
    """It has nothing that NumPy would take."""

    def __init__(self, array, device=1):
        self.array, self.kind_of_device = array, device

    def __dlpack__(self, **keywords):
        return self.array.__dlpack__(**keywords)

    def __dlpack_device__(self):
        return self.kind_of_device, 0


class Retyped(Tensor):
    """From before the protocol had versions, and of a type that NumPy cannot export."""

    def __init__(self, array, code):
        super().__init__(array.view(f"u{array.itemsize}"))
        self.code = code

    def __dlpack__(self):
        capsule = self.array.__dlpack__()
        prototype = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
        address = prototype(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, b"dltensor")
        ctypes.c_uint8.from_address(address + TYPE_CODE).value = self.code
        return capsule


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", "i1", "u2", "i8", "?"])
def test_each_type(dtype):
    rows = (X > 0 if dtype == "?" else abs(3 * X)).astype(dtype)
    assert_same_everywhere(Tensor(rows), rows)


@pytest.mark.parametrize("layout", ["fortran", "strided", "reversed"])
def test_each_layout(layout):
    assert_same_bits(kseed.lloyd(Tensor(LAYOUTS[layout](X)), X[:4]), kseed.lloyd(X, X[:4]))


def test_bfloat16_as_every_argument():
    narrow = abs(X).astype(ml_dtypes.bfloat16)
    wide = narrow.astype(np.float32)
    assert_same_everywhere(Retyped(narrow, 4), wide)
    rows, start, weights = (Retyped(each, 4) for each in (narrow, narrow[:4], narrow[:, 0]))
    expected = kseed.kmeans(wide, 4, init=wide[:4], sample_weight=wide[:, 0])
    assert_same_bits(kseed.kmeans(rows, 4, init=start, sample_weight=weights), expected)
    first_rows = {"init": lambda X, k, random_state: X[:k] * 1, "n_init": 1}
    assert_same_bits(kseed.kmeans(rows, 4, sample_weight=weights, **first_rows), expected)
    as_list = [Retyped(row, 4) for row in narrow]
    assert_same_bits(kseed.assign(as_list, start), kseed.assign(wide, wide[:4]))


def test_it_is_read_in_place_and_let_go():
    rows = np.ones((100_000, 50), ml_dtypes.bfloat16)
    tensor, alive = Retyped(rows, 4), weakref.ref(rows)
    assert peak_bytes(lambda: kseed.cost(tensor, np.zeros((1, 50)))) < rows.nbytes / 10  # noqa: F821
    del rows, tensor
    gc.collect()
    assert alive() is None


@pytest.mark.parametrize(
    ("tensor", "error", "words"),
    [
        (Tensor(X, device=2), TypeError, r"on another device.*X\.cpu\(\)"),
        (Retyped(X.astype(np.uint8), 10), TypeError, "convert it to float32"),
        (Tensor(X.astype(np.complex64)), ValueError, "complex numbers"),
        (Tensor(X[:0]), ValueError, "no rows"),
        (Tensor(X[0]), ValueError, "must be 2-D"),
    ],
)
def test_errors(tensor, error, words):
    with pytest.raises(error, match=words):
        kseed.assign(tensor, X[:2])


@pytest.mark.parametrize("device", [3, 11, 13], ids=["pinned CUDA", "pinned ROCm", "managed"])
def test_memory_of_a_device_that_the_cpu_can_read(device):
    assert kseed.cost(Tensor(X, device), X[:3]) == kseed.cost(X, X[:3])


def test_a_tensor_that_shares_its_memory_as_a_buffer():
    class OnMetal(ctypes.c_float * 5 * 200):  # as in MLX
        def __dlpack_device__(self):
            return 8, 0

        def __dlpack__(self, **keywords):
            raise BufferError

    assert kseed.cost(OnMetal.from_buffer_copy(X), X[:3]) == kseed.cost(X, X[:3])
