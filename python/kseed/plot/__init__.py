"""Pictures of a clustering. Drawing one needs Matplotlib."""

from kseed.plot._clusters import clusters
from kseed.plot._elbow import elbow
from kseed.plot._silhouette import silhouette

__all__ = ["clusters", "elbow", "silhouette"]

# Pickles name the public path.
clusters.__module__ = elbow.__module__ = silhouette.__module__ = __name__
