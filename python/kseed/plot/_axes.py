"""Matplotlib, which is imported when a picture is drawn."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ForwardRef

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:
    Axes = ForwardRef("_axes_class()", module=__name__)  # for typing.get_type_hints

__all__ = ["Axes", "new_axes", "require_matplotlib"]


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        message = "kseed.plot needs Matplotlib: pip install matplotlib"
        raise ImportError(message, name="matplotlib") from error


def _axes_class() -> object:
    try:
        from matplotlib import axes
    except ImportError:
        return Any
    return axes.Axes


def new_axes() -> Axes:
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot()
