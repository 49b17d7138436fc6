"""Who may be near whom: everyone sorted along the floor's longer axis, and a range of them for each."""

import numpy as np

from sim.common.kernels import Array


def strips(places: Array, others: Array, reach: Array | float) -> tuple[Array, Array]:
    """An order of `others`, and for each place the range (n, 2) in it that holds all within reach."""
    axis = int(np.ptp(others, axis=0).argmax()) if len(others) else 0
    order = np.argsort(others[:, axis], kind="stable")
    bounds = np.column_stack([places[:, axis] - reach, places[:, axis] + reach])
    return order, np.searchsorted(others[order, axis], bounds)
