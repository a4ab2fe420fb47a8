"""The `n_init` argument, and an `init` that is an array or a callable."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kseed._inputs.arrays import Rows, as_matrix, read_only
from kseed._inputs.random_state import RandomStateLike, as_legacy_state
from kseed._inputs.scalars import check_int, check_n_clusters
from kseed._inputs.start import make_start
from kseed._warnings import warn

InitLike: TypeAlias = str | ArrayLike | Callable[..., ArrayLike]

_AUTOMATIC_RUNS = 0


def check_n_init(n_init: int | str) -> int:
    if isinstance(n_init, str) and n_init == "auto":
        return _AUTOMATIC_RUNS
    return check_int(n_init, "n_init", expected="an integer or 'auto'")


def check_init(init: InitLike, init_params: Mapping[str, Any] | None) -> None:
    """Raise for a start that no X could make right."""
    if isinstance(init, str):
        make_start(init, init_params)
    elif init is None or np.isscalar(init):
        raise TypeError(f"init must be a name, an array or a callable, got {init!r}")
    elif init_params:
        raise ValueError("init_params applies only where init is the name of a method")


def _check_init_centers(value: ArrayLike, name: str, shape: tuple[int, int]) -> NDArray[Any]:
    centers = as_matrix(value, name)
    if centers.shape != shape:
        raise ValueError(
            f"{name} must have shape (n_clusters, n_features) = {shape}, got {centers.shape}"
        )
    # The core checks this too, but would call the argument "centers".
    is_finite = np.isfinite(centers).all(axis=1)
    if not is_finite.all():
        raise ValueError(f"{name} contains NaN or infinity in row {is_finite.argmin()}")
    return centers


def call_init(
    init: Callable[..., ArrayLike],
    rows: Rows,
    n_clusters: int,
    n_runs: int,
    random_state: RandomStateLike | None,
) -> Iterator[NDArray[Any]]:
    check_n_clusters(n_clusters, len(rows))
    state = as_legacy_state(random_state)
    # scikit-learn hands the callable a copy, so one written for it may write to its argument.
    protected = read_only(rows)
    for _ in range(n_runs):
        centers = init(protected, n_clusters, random_state=state)
        yield _check_init_centers(centers, "init(...)", (n_clusters, rows.shape[1]))


def given_start(init: Any, shape: tuple[int, int], n_runs: int) -> NDArray[Any]:
    centers = _check_init_centers(init, "init", shape)
    if n_runs > 1:
        warn(f"init gives the centers, so one run is made, not n_init={n_runs}", RuntimeWarning)
    return centers
