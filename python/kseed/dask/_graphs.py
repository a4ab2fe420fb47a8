"""Adds tasks to the user's graphs, and computes them. It changes none of their own tasks."""

import threading
import uuid
from typing import Any

import dask
import dask.array as da
from dask.base import get_scheduler
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph

# Dask has one configuration for all threads, and two changes that overlap would restore it wrongly.
_CONFIG_LOCK = threading.Lock()


def is_array(collection: Any) -> bool:
    return isinstance(collection, da.Array)


def current_client() -> Any:
    """Return the Client that computations go to, if any."""
    owner = getattr(get_scheduler(), "__self__", None)
    return owner if hasattr(owner, "scheduler_info") else None


def unique_name(kind: str) -> str:
    return f"kseed-{kind}-{uuid.uuid4().hex}"


def delayed_blocks(collection: Any, may_optimize: bool = True) -> list[Any]:
    """Return the partitions, each of whole rows. They share one graph."""
    if not is_array(collection):
        return list(collection.to_delayed(optimize_graph=may_optimize))
    if collection.numblocks[1:] > (1,):
        collection = collection.rechunk({1: -1})
    # Optimizing drops an array's annotations, and fusing single tasks its hold on persisted blocks.
    layers = getattr(collection.__dask_graph__(), "layers", {}).values()
    is_annotated = any(layer.annotations for layer in layers)
    with _CONFIG_LOCK, dask.config.set({"optimization.fuse.active": False}):
        return list(collection.to_delayed(optimize_graph=not is_annotated).ravel())


def with_layer(name: str, layer: dict[Any, Any], *sources: Any) -> list[Any]:
    """Add tasks to the graphs of `sources`, and return those whose keys begin with `name`."""
    firsts = [blocks[0] for blocks in sources if isinstance(blocks, list)]
    graph = HighLevelGraph.from_collections(name, layer, firsts)
    return [Delayed(key, graph, layer=name) for key in layer if key[0] == name]


def compute_all(blocks: list[Any]) -> list[Any]:
    """Compute tasks of one graph. `dask.compute` would merge that with itself for each."""
    graph = blocks[0].__dask_graph__()
    keys = [block.key for block in blocks]
    get = get_scheduler(collections=blocks[:1])
    return list(get(graph.cull(set(keys)), keys))


def on_workers(collection: Any) -> Any:
    """Persist partitions that the graph itself holds, as they would travel with every pass."""
    if not dask.is_dask_collection(collection) or current_client() is None:
        return collection
    plan = collection if is_array(collection) else collection.simplify()
    contents = (getattr(task, "value", task) for task in plan.__dask_graph__().values())
    if not all(hasattr(each, "shape") for each in contents):
        return collection
    return plan.persist(optimize_graph=False)
