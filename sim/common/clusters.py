"""Groups of nearby points."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from sim.common.kernels import Array


def clusters_of(points: Array, distance: float) -> Array:
    """A label for each point, from 0 up. Points within `distance` of each other share one."""
    pairs = KDTree(points).query_pairs(distance, output_type="ndarray")
    graph = coo_array((np.ones(len(pairs), bool), (pairs[:, 0], pairs[:, 1])), shape=(len(points),) * 2)
    return connected_components(graph, directed=False)[1] if len(points) else np.empty(0, int)


def centres_of(points: Array, labels: Array, count: int = 0) -> tuple[Array, Array]:
    """The mean and the number of each label's points."""
    sizes = np.bincount(labels, minlength=count)
    sums = np.column_stack([np.bincount(labels, axis, count) for axis in points.T])
    return sums / np.maximum(sizes, 1)[:, None], sizes
