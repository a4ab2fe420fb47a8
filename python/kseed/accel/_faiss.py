"""The methods of faiss that `kseed.faiss` serves."""

from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any

from kseed.accel._calls import serving


def replacements(faiss: ModuleType) -> Iterator[tuple[Any, str, Callable[..., Any]]]:
    if not hasattr(faiss, "Kmeans"):
        return  # a user's own module of that name
    from kseed.faiss._indexes import train_index
    from kseed.faiss._kmeans import train_kmeans

    yield faiss.Kmeans, "train", serving("train", train_kmeans)
    # Indexes that kseed cannot train are among these, so that the log shows them.
    for kind in {each for each in vars(faiss).values() if isinstance(each, type)}:
        is_index = issubclass(kind, (faiss.Index, faiss.ProductQuantizer))
        if is_index and kind is not faiss.Index and "train" in vars(kind):
            yield kind, "train", serving("train", train_index)
