"""Acts on modules once they are imported, without importing them."""

import copy
import sys
from collections.abc import Callable, Collection, Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


class ImportWatcher:
    def __init__(self, names: Collection[str], act: Callable[[ModuleType], None]) -> None:
        self._names, self._act = names, act

    def start(self) -> None:
        loaded = list(filter(None, map(sys.modules.get, self._names)))
        sys.meta_path.insert(0, self)
        for module in loaded:
            self._act(module)

    def stop(self) -> None:
        if self in sys.meta_path:
            sys.meta_path.remove(self)

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in self._names:
            return None
        later = sys.meta_path[sys.meta_path.index(self) + 1 :]
        spec = next(filter(None, (each.find_spec(name, path, target) for each in later)), None)
        if spec is None or (loader := spec.loader) is None:
            return spec  # a mere folder has no loader

        def exec_module(module: ModuleType) -> None:
            module.__loader__ = spec.loader = loader
            loader.exec_module(module)
            if self in sys.meta_path:
                self._act(module)

        watched: Any = copy.copy(loader)  # one loader may serve many modules
        watched.exec_module, spec.loader = exec_module, watched
        return spec
