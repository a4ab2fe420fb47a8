"""Tensors of torch, and of any other producer of DLPack. kseed never imports their libraries."""

import sys
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed import _core
from kseed._inputs.columns import is_instance
from kseed._inputs.numbers import BFLOAT16
from kseed._inputs.sparse import CsrRows, from_parts

_DLPACK_VERSION = (1, 0)
_CPU_DEVICES = (1, 3, 11, 13)  # plain memory, pinned by CUDA or ROCm, and managed by CUDA


def is_sparse_tensor(value: Any) -> bool:
    """Tell whether this is a tensor of torch in one of its sparse layouts."""
    return is_instance(value, "torch", "Tensor") and "sparse" in str(value.layout)


def read_sparse_tensor(tensor: Any, name: str) -> CsrRows | NDArray[Any]:
    """Return a matrix as CSR rows, in place if it is stored so, and anything else filled in."""
    tensor = _on_cpu(tensor, name)
    is_matrix = tensor.ndim == 2 and tensor.dense_dim() == 0
    if str(tensor.layout) != "torch.sparse_csr" or not is_matrix:
        # Entries that share a cell must add up in the type of the centers.
        if tensor.element_size() <= 2 and str(tensor.dtype) != "torch.bool":
            tensor = tensor.float()
        elif not tensor.is_floating_point() and tensor.element_size() > 1:
            tensor = tensor if tensor.is_complex() else tensor.double()
        if not is_matrix:
            return _from_torch(tensor.to_dense(), name)
        tensor = tensor.to_sparse_coo().coalesce().to_sparse_csr()
    parts = tensor.values(), tensor.col_indices(), tensor.crow_indices()
    values, indices, indptr = (_from_torch(part, name) for part in parts)
    return from_parts(values, indices, indptr, tensor.shape, name)


def read_tensor(value: Any, name: str) -> NDArray[Any] | None:
    """Return a view of a dense tensor, and None for anything that NumPy should read itself."""
    if isinstance(value, np.ndarray) or not hasattr(type(value), "__dlpack__"):
        return None
    if is_instance(value, "torch", "Tensor"):
        return _from_torch(_on_cpu(value, name), name)
    try:
        if value.__dlpack_device__()[0] not in _CPU_DEVICES:
            raise _not_on_cpu(name, getattr(value, "device", "another device"))
        return _from_dlpack(value, name)
    except (BufferError, RuntimeError, TypeError, ValueError):
        # Some libraries share their memory with the CPU, or convert it, when NumPy asks.
        with suppress(TypeError):
            return np.asarray(memoryview(value))
        if hasattr(value, "__cuda_array_interface__") or not hasattr(type(value), "__array__"):
            raise
        return None


def _on_cpu(tensor: Any, name: str) -> Any:
    if tensor.device.type != "cpu":
        raise _not_on_cpu(name, tensor.device)
    if tensor.is_nested:
        raise ValueError(f"{name} must be an array with rows of one length, got a nested tensor")
    return tensor.detach()


def _not_on_cpu(name: str, device: object) -> TypeError:
    return TypeError(
        f"{name} is on {device}, but kseed works on the CPU: move it there, as with {name}.cpu()"
    )


def _from_torch(tensor: Any, name: str) -> NDArray[Any]:
    if tensor.is_quantized:
        tensor = tensor.dequantize()
    elif str(tensor.layout) != "torch.strided":
        tensor = tensor.to_dense()
    if tensor.is_floating_point() and tensor.element_size() == 1:
        tensor = tensor.float()  # which holds every float8 exactly
    # Sharded training frees a parameter's storage, and leaves its shape.
    reach = sum((size - 1) * step for size, step in zip(tensor.shape, tensor.stride(), strict=True))
    n_bytes = (tensor.storage_offset() + reach + 1) * tensor.element_size()
    if tensor.numel() and tensor.untyped_storage().nbytes() < n_bytes:
        raise TypeError(f"{name} has a shape, but no data")
    if is_bfloat16 := str(tensor.dtype) == "torch.bfloat16":
        tensor = tensor.resolve_neg().view(sys.modules["torch"].int16)
    try:
        array = tensor.numpy(force=True)
    except RuntimeError as error:  # as for a fake or a distributed tensor
        raise TypeError(f"{name} has no data that kseed can read: {error}") from error
    return np.asarray(array.view(BFLOAT16) if is_bfloat16 else array)


def _from_dlpack(tensor: Any, name: str) -> NDArray[Any]:
    try:
        capsule = tensor.__dlpack__(max_version=_DLPACK_VERSION)
    except TypeError:  # a producer from before there were versions
        capsule = tensor.__dlpack__()
    return _core.view_dlpack(capsule, name)
