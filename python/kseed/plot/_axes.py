"""Matplotlib, which is imported when a picture is drawn."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ForwardRef

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:
    Axes = ForwardRef("_axes_class()", module=__name__)  # for typing.get_type_hints

__all__ = ["Axes", "colors", "new_axes", "require_matplotlib"]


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


def colors(labels: NDArray[Any]) -> NDArray[Any]:
    from matplotlib import colormaps

    # Ten strong colors, then their pale versions, then the same twenty again.
    return np.asarray(colormaps["tab20"](2 * (labels % 10) + labels // 10 % 2))
