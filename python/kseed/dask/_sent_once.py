"""Data that a graph itself holds, as `from_array`'s does, would travel again with every pass.

So a fit sends each task that holds much to a worker once, as it is, and runs it from there. The
workers then hold what the driver does already, and nothing that is computed from it.
"""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from typing import Any

import cloudpickle
import dask
from dask.base import get_scheduler
from dask.core import get_dependencies
from dask.highlevelgraph import HighLevelGraph, MaterializedLayer

_MUCH = 4096  # bytes; a task that only says what to do has fewer


def current_client() -> Any:
    """Return the Client that computations go to, if any."""
    owner = getattr(get_scheduler(), "__self__", None)
    return owner if hasattr(owner, "scheduler_info") else None


def sent_once(graph: Any) -> Any:
    """Return an equal graph that is light to send. The workers keep the rest while it lives."""
    client = current_client()
    if client is None:
        return graph
    layers = dict(graph.layers)
    for name, layer in graph.layers.items():
        size = _pickled_size(layer)
        if size < _MUCH:
            continue
        tasks = dict(layer)
        sizes = {key: _pickled_size(task) for key, task in tasks.items()}
        heavy = [key for key in tasks if sizes[key] >= _MUCH]
        # What many tasks share travels once a pass, and would be kept many times.
        if not heavy or sum(sizes[key] for key in heavy) > 2 * size:
            continue
        recipes = [_Recipe(key, tasks[key], get_dependencies(graph, key)) for key in heavy]
        # Unlike scattered data, these outlive the death of a worker.
        futures = client.map(_kept, recipes, pure=False)
        for recipe, future in zip(recipes, futures, strict=True):
            tasks[future.key] = future
            tasks[recipe.key] = (_Recipe.run, future.key, *recipe.needs)
        layers[name] = MaterializedLayer(tasks, annotations=layer.annotations)
    return HighLevelGraph(layers, graph.dependencies)


class _Recipe:
    def __init__(self, key: Hashable, task: Any, needs: set[Hashable]) -> None:
        self.key, self.task, self.needs = key, task, list(needs)

    def run(self, *values: Any) -> Any:
        given = {key: (partial(_kept, each),) for key, each in zip(self.needs, values, strict=True)}
        return dask.get({**given, self.key: self.task}, self.key)


def _kept(value: Any) -> Any:
    return value


class _Counter:
    size = 0

    def write(self, data: Any) -> None:
        self.size += memoryview(data).nbytes


def _pickled_size(value: Any) -> int:
    counter = _Counter()
    cloudpickle.dump(value, counter, protocol=5, buffer_callback=counter.write)
    return counter.size
