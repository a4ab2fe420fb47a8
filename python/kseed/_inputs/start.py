"""The seeding methods by name, and the keywords of each."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from kseed import _core
from kseed._inputs.scalars import check_choice, check_int, check_real

_NOT_GIVEN = 0

_check_positive = partial(check_real, allow_zero=False)


def _check_optional_count(value: object, name: str) -> int:
    if value is None:
        return _NOT_GIVEN
    return check_int(value, name, expected="an integer or None")


_KEYWORD_CHECKS: dict[str, dict[str, Callable[[Any, str], float]]] = {
    "auto": {},
    "k-means++": {
        "n_local_trials": _check_optional_count,
        "power": _check_positive,
        "subsample": _check_optional_count,
    },
    "k-mc2": {"chain_length": check_int},
    "afk-mc2": {"chain_length": check_int},
    "k-means||": {"rounds": check_int, "oversampling": _check_positive},
    "random": {},
}


def make_start(init: str, init_params: Mapping[str, Any] | None) -> _core.Start:
    """Check a method's name and keywords. Those left out keep the core's defaults."""
    start = _core.Start()
    start.method = check_choice(init, "init", _KEYWORD_CHECKS)
    if init_params is None:
        return start
    if not isinstance(init_params, Mapping):
        raise TypeError(f"init_params must be a dict or None, got {init_params!r}")
    checks = _KEYWORD_CHECKS[init]
    for keyword, value in init_params.items():
        if keyword not in checks:
            known = " and ".join(map(repr, checks)) or "no keywords"
            raise ValueError(f"init_params has {keyword!r}, but init={init!r} takes {known}")
        setattr(start, keyword, checks[keyword](value, keyword))
    return start
