"""Which columns of a batch are its features, and which one has its weights."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from kseed._inputs.arrays import as_dense
from kseed._inputs.columns import is_instance
from kseed._inputs.frames import as_frame, column_at, holds_vectors, labels_of


class Columns:
    """Without `names`, the first batch gives them, and all others must have the same."""

    def __init__(self, names: list[Any] | None, weight_name: str | None) -> None:
        self._are_given = names is not None
        self.weight_name = weight_name
        self.names = None if names is None else self._without_weights(names)

    def choose(self, present: list[Any], usual: list[Any]) -> list[Any]:
        """Return the features, and then any column of weights. `usual` leaves out an index."""
        features = self._without_weights(usual)
        if self.names is None:
            self.names = features
        elif not self._are_given and set(features) != set(self.names):
            raise ValueError(f"X has the columns {features}, but earlier rows have {self.names}")
        chosen = self.names if self.weight_name is None else [*self.names, self.weight_name]
        counts = Counter(present)
        for name in chosen:
            if counts[name] != 1:
                raise ValueError(f"X must have one column named {name!r}, but has {present}")
        return chosen

    def split(self, batch: Any) -> tuple[Any, Any]:
        """Return the features, and the column of weights or None."""
        if is_instance(batch, "narwhals", "DataFrame"):
            batch = batch.to_native()
        if isinstance(batch, Mapping):
            return self._split_mapping(batch)
        if (frame := as_frame(batch)) is None:
            if self._are_given or self.weight_name is not None:
                name = "columns" if self._are_given else "sample_weight"
                raise TypeError(
                    f"{name} names a column, so the batches must be frames or dicts, "
                    f"got {type(batch).__name__}"
                )
            return batch, None
        # A name may be that of an index, which `frame` lacks.
        whole = batch if len(batch.shape) == 2 and batch.shape[1] > frame.shape[1] else frame
        present = labels_of(whole)
        place_of = {name: place for place, name in enumerate(present)}
        places = [place_of[name] for name in self.choose(present, labels_of(frame))]
        weights = None if self.weight_name is None else column_at(whole, places.pop())
        return _select(whole, places), weights

    def only_name(self) -> Any:
        return self.names[0] if self.names and len(self.names) == 1 else None

    def _split_mapping(self, batch: Mapping[Any, Any]) -> tuple[Any, Any]:
        names = self.choose(list(batch), list(batch))
        weights = None if self.weight_name is None else batch[names[-1]]
        columns = {name: as_dense(batch[name], "X") for name in self.names or ()}
        if len(columns) == 1 and (only := next(iter(columns.values()))).ndim > 1:
            return only, weights
        require_one_kind([name for name, values in columns.items() if values.ndim > 1], names)
        return np.column_stack(list(columns.values())), weights

    def _without_weights(self, names: list[Any]) -> list[Any]:
        return [name for name in names if self.weight_name is None or name != self.weight_name]


def require_one_kind(vectors: list[Any], names: list[Any]) -> None:
    if vectors and len(names) > 1:
        raise ValueError(
            f"X has the columns {names}, of which {vectors} hold vectors: pass one of those, as in "
            f"columns={vectors[0]!r}, or a list of columns of numbers"
        )


def vector_columns(frame: Any) -> list[Any]:
    names = enumerate(labels_of(frame))
    return [name for place, name in names if holds_vectors(_select(frame, [place]))]


def _select(frame: Any, places: list[int]) -> Any:
    if places == list(range(frame.shape[1])):
        return frame
    if is_instance(frame, "pandas", "DataFrame"):
        return frame.iloc[:, places]
    return frame[:, places] if is_instance(frame, "polars", "DataFrame") else frame.select(places)
