"""Replaces methods of other libraries' own classes, and puts them back.

A replaced class would miss every name that was bound earlier, and pickles would need kseed.
"""

import importlib
from collections.abc import Callable
from functools import wraps
from types import ModuleType
from typing import Any

from kseed.accel._imports import ImportWatcher

# Each of these modules has `replacements(library)`, which yields owners, names and new functions.
_ADAPTERS = {
    "faiss": "kseed.accel._faiss",
    "joblib": "kseed.accel._joblib",
    "sklearn.cluster": "kseed.accel._sklearn",
    "sklearn.metrics.cluster._unsupervised": "kseed.accel._silhouette",
}

_undo: list[Callable[[], None]] = []


def install() -> None:
    """From now on, serve scikit-learn's and faiss's k-means, also in joblib's workers.

    It imports neither library, and works whether they are imported earlier or later.
    """
    if not is_installed():
        watcher = ImportWatcher(_ADAPTERS, _adapt)
        _undo.append(watcher.stop)
        watcher.start()


def uninstall() -> None:
    """Restore all that `install` has replaced. Fitted models and trained indexes stay usable."""
    while _undo:
        _undo.pop()()


def is_installed() -> bool:
    return bool(_undo)


def _adapt(library: ModuleType) -> None:
    adapter = importlib.import_module(_ADAPTERS[library.__name__])
    for owner, name, replacement in list(adapter.replacements(library)):
        _undo.append(_replace(owner, name, replacement))


def _replace(owner: Any, name: str, replacement: Callable[..., Any]) -> Callable[[], None]:
    """`replacement` takes the original function first. Return what undoes the change."""
    original, is_inherited, is_active = getattr(owner, name), name not in vars(owner), True

    @wraps(original)  # scikit-learn reads the signature, and faiss the name
    def replaced(*arguments: Any, **keywords: Any) -> Any:
        if is_active:
            return replacement(original, *arguments, **keywords)
        return original(*arguments, **keywords)

    def undo() -> None:
        nonlocal is_active
        is_active = False  # another library may have wrapped it meanwhile
        if vars(owner).get(name) is replaced:
            delattr(owner, name) if is_inherited else setattr(owner, name, original)

    setattr(owner, name, replaced)
    return undo
