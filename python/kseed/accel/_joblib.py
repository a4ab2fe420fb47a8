"""Sends the acceleration along with each of joblib's tasks, as its workers outlive `install`."""

from collections.abc import Callable, Iterator
from functools import partial
from types import ModuleType
from typing import Any

from kseed.accel import _calls
from kseed.accel._install import install, is_installed, uninstall


def replacements(joblib: ModuleType) -> Iterator[tuple[Any, str, Callable[..., Any]]]:
    # The workers of other backends may be on machines without kseed.
    for backend in filter(None, map(joblib.parallel.BACKENDS.get, ("loky", "multiprocessing"))):
        yield backend, "submit" if hasattr(backend, "submit") else "apply_async", _submit


def _submit(original: Any, backend: Any, func: Any, *others: Any, **keywords: Any) -> Any:
    return original(backend, partial(_run_in_worker, func), *others, **keywords)


def _run_in_worker(task: Callable[[], Any]) -> Any:
    was_installed = is_installed()  # as in a forked worker
    records: list[_calls.Record] = []
    _calls.listeners.append(records.append)
    install()
    try:
        return _Outcome(task(), records)
    finally:
        _calls.listeners.remove(records.append)
        if not was_installed:
            uninstall()


class _Outcome:
    """Unpickles as the task's result, and then hands the worker's records to the parent."""

    def __init__(self, result: Any, records: list[_calls.Record]) -> None:
        self._fields = result, records

    def __reduce__(self) -> tuple[Any, ...]:
        return _receive, self._fields


def _receive(result: Any, records: list[_calls.Record]) -> Any:
    for each in records:
        _calls.record(each)
    return result
