"""The `random_state` argument."""

from __future__ import annotations

from typing import TYPE_CHECKING, ForwardRef, TypeAlias

import numpy as np

from kseed._inputs.scalars import check_int

if TYPE_CHECKING:
    RandomStateLike: TypeAlias = int | np.integer | np.random.Generator | np.random.RandomState
else:
    # Left for typing.get_type_hints to resolve, as it takes the import of numpy.random.
    RandomStateLike = ForwardRef(
        "int | np.integer | np.random.Generator | np.random.RandomState", module=__name__
    )

_SEED_COUNT = 2**64
_LEGACY_SEED_COUNT = 2**32


def draw_seed(random_state: RandomStateLike | None) -> int:
    """Return the core's seed. An int is passed as it is, so C++ gives the same bits for it."""
    if random_state is None:
        # NumPy's global state, as in scikit-learn: np.random.seed makes a script repeatable.
        return int(np.random.randint(_SEED_COUNT, dtype=np.uint64))  # noqa: NPY002
    if not isinstance(random_state, int):  # spares an int the import of numpy.random
        if isinstance(random_state, np.random.Generator):
            return int(random_state.integers(_SEED_COUNT, dtype=np.uint64))
        if isinstance(random_state, np.random.RandomState):
            return int(random_state.randint(_SEED_COUNT, dtype=np.uint64))
    expected = "an integer, a numpy.random.Generator, a RandomState or None"
    return check_int(random_state, "random_state", least=0, most=_SEED_COUNT - 1, expected=expected)


def as_legacy_state(random_state: RandomStateLike | None) -> np.random.RandomState:
    """Return the RandomState that a callable `init` written for scikit-learn expects."""
    if isinstance(random_state, np.random.RandomState):
        return random_state
    seed = draw_seed(random_state)
    return np.random.RandomState(seed if seed < _LEGACY_SEED_COUNT else np.random.MT19937(seed))
