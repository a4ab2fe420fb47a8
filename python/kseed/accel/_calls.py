"""Runs a call on kseed or else on the original code, and records which."""

import logging
import re
from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple

from kseed._warnings import muted

_logger = logging.getLogger("kseed.accel")


class Unsupported(ValueError):
    """Its message says why kseed leaves a call to the original code."""


class Record(NamedTuple):
    call: str
    seconds: float
    reason: str | None  # why it fell back


listeners: list[Callable[[Record], None]] = []


def record(call: Record) -> None:
    if call.reason is None:
        _logger.info("%s ran on kseed in %.3g s", *call[:2])
    else:
        _logger.info("%s fell back to the original code, and took %.3g s: %s", *call)
    for listener in listeners:
        listener(call)


def serve(
    name: str,
    on_kseed: Callable[..., Any],
    original: Callable[..., Any],
    /,
    *arguments: Any,
    **keywords: Any,
) -> Any:
    """Input that kseed refuses goes to the original too, which so raises its own errors."""
    started, reason = perf_counter(), None
    try:
        try:
            with muted():  # a program expects only the warnings of the library that it calls
                return on_kseed(*arguments, **keywords)
        except (TypeError, ValueError) as error:
            reason = str(error).partition("\n")[0]
        return original(*arguments, **keywords)
    finally:
        record(Record(name, perf_counter() - started, reason))


def serving(method: str, on_kseed: Callable[..., Any]) -> Callable[..., Any]:
    """Return a replacement for a method. Its records name the class of each object."""

    def replacement(original: Any, self: Any, /, *arguments: Any, **keywords: Any) -> Any:
        name = f"{type(self).__name__}.{method}"
        return serve(name, on_kseed, original, self, *arguments, **keywords)

    return replacement


def unknown_version(library: str, version: str, first: str, last: str) -> str | None:
    """Return the reason to fall back, unless the minor version is within the tested range."""
    low, own, high = (list(map(int, re.findall(r"\d+", v)[:2])) for v in (first, version, last))
    if low <= own <= high:
        return None
    return f"kseed knows {library} {first} to {last}, and this is {version}"
