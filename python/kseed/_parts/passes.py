"""What a fit asks of the parts of X."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from kseed import _core
from kseed._inputs.call import make_call
from kseed._inputs.feature_names import centers_for
from kseed._parts.part import Reading
from kseed._parts.signature import Signature

Result = TypeVar("Result")
Visit: TypeAlias = Callable[..., Result]  # takes a Part, and then the shared arguments
Combine: TypeAlias = Callable[[Result, Result], Result]


class Parts(ABC):
    """X and its weights. Each method is a pass, which reads them anew and keeps none."""

    def __init__(self, reading: Reading, lengths: list[int] | None = None) -> None:
        self.reading = reading
        self.lengths = lengths
        self.n_passes = 0
        self.signatures: list[tuple[Signature, ...]] = []  # of the order that was first seen
        self.report: Callable[..., None] = lambda *_: None

    @abstractmethod
    def reduce(self, visit: Visit[Result], combine: Combine[Result], *shared: Any) -> Result:
        """Visit each part, and combine neighbors in a fixed order."""

    @abstractmethod
    def gather(self, visit: Visit[Result], *shared: Any) -> list[Result]:
        """Return each part's own result."""

    def check(self, visit: Visit[Result], combine: Combine[Result], *shared: Any) -> Result:
        """Do as `reduce`, in a first pass. Of several bad rows, the error names the first."""
        return self.reduce(visit, combine, *shared)

    def checked_centers(self, named: Any, centers: Any) -> NDArray[Any]:
        """Return a copy of the centers, and raise now if no row could be measured against them.

        `named` has the labels of X's columns.
        """
        reading, checked = self.reading, centers_for(named, centers).copy()
        any_row = np.ones((1, reading.n_features))
        _core.labels(make_call(any_row, None, reading.n_threads, 0, reading.metric), checked)
        return checked
