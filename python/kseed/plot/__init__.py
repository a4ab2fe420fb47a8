"""Pictures of a clustering. Drawing one needs Matplotlib."""

from kseed.plot._clusters import clusters
from kseed.plot._elbow import elbow

__all__ = ["clusters", "elbow"]

clusters.__module__ = elbow.__module__ = __name__  # pickles name the public path
