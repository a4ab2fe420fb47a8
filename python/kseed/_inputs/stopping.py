"""The options of Lloyd's algorithm, in the order and form that the core takes them."""

from kseed._inputs.scalars import BOOLS, check_choice, check_int, check_real

_ALGORITHMS = ("auto", "full", "lloyd", "elkan")


def stopping_options(max_iter: int, tol: float) -> tuple[int, float]:
    return check_int(max_iter, "max_iter"), check_real(tol, "tol", allow_zero=True)


def lloyd_options(max_iter: int, tol: float, algorithm: str) -> tuple[int, float, bool]:
    stopping = stopping_options(max_iter, tol)
    return *stopping, check_choice(algorithm, "algorithm", _ALGORITHMS) == "full"


def labels_option(compute_labels: object) -> bool | None:
    """Return None for "approximate"."""
    if isinstance(compute_labels, BOOLS):
        return bool(compute_labels)
    if isinstance(compute_labels, str) and compute_labels == "approximate":
        return None
    error = ValueError if isinstance(compute_labels, str) else TypeError
    raise error(f"compute_labels must be True, False or 'approximate', got {compute_labels!r}")
