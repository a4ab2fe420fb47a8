"""Checks of scalar arguments."""

import math
import operator
import sys
from collections.abc import Collection
from numbers import Real
from typing import Any

import numpy as np

BOOLS = (bool, np.bool_)


def check_int(
    value: Any, name: str, *, least: int = 1, most: int = sys.maxsize, expected: str = "an integer"
) -> int:
    """Return an int from `least` to `most`. `expected` words all that the argument accepts."""
    try:
        number = operator.index(value)
    except TypeError:
        number = None
    if number is None or isinstance(value, bool):
        raise TypeError(f"{name} must be {expected}, got {value!r}")
    if number < least:
        raise ValueError(f"{name} must be at least {least}, got {number}")
    if number > most:
        raise ValueError(f"{name} must be at most {most}, got {number}")
    return number


def check_n_clusters(n_clusters: int, n_rows: int) -> int:
    """Refuse more clusters than rows, where the core would come to that too late."""
    if n_clusters > n_rows:
        raise ValueError(f"n_clusters={n_clusters} is more than the rows of X (n_samples={n_rows})")
    return n_clusters


def check_real(value: Any, name: str, *, allow_zero: bool) -> float:
    """Return a finite float that is positive, or zero where that is allowed."""
    # Real alone would do, but checking an abstract class is ten times as slow.
    if not isinstance(value, (float, Real)) or isinstance(value, bool):
        raise TypeError(f"{name} must be a real number, got {value!r}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not 0 <= number < math.inf or (number == 0 and not allow_zero):
        bound = "at least 0" if allow_zero else "greater than 0"
        raise ValueError(f"{name} must be finite and {bound}, got {value}")
    return number


def check_bool(value: object, name: str) -> bool:
    """Return a bool, given as Python's or NumPy's."""
    if not isinstance(value, BOOLS):
        raise TypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def check_choice(value: object, name: str, choices: Collection[str]) -> str:
    """Return a string that is one of `choices`."""
    if isinstance(value, str) and value in choices:
        return value
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, got {value!r}")
