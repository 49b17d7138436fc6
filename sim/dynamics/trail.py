"""The dynamic floor field (Burstedde et al. 2001): a trail that walkers leave, which spreads and fades."""

import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array, kernel

MAX_CELLS = 25_000_000


class Trail:
    """Its strength on the cells from `low` to `high`, inclusive. Walls do not stop it."""

    def __init__(self, low: Array, high: Array) -> None:
        self._low = np.asarray(low) - 1
        shape = np.asarray(high) - self._low + 2
        if shape.astype(float).prod() > MAX_CELLS:
            raise InputError(f"trail: the floor is over the limit of {MAX_CELLS:,} cells. Raise `cell`.")
        self._strength = np.zeros(shape)

    def at(self, cells: Array) -> Array:
        return self._strength[self._index(cells)]

    def advance(self, left_cells: Array, diffusion: float, decay: float) -> None:
        """One step: each cell that somebody has just left gains 1, and then it all spreads and fades."""
        np.add.at(self._strength, self._index(left_cells), 1.0)
        self._strength = _spread(self._strength, diffusion, decay)

    def _index(self, cells: Array) -> tuple[Array, Array]:
        index = np.clip(cells - self._low, 0, np.array(self._strength.shape) - 1)
        return index[..., 0], index[..., 1]


@kernel
def _spread(strength: Array, diffusion: float, decay: float) -> Array:
    after = np.zeros_like(strength)
    for i in range(1, strength.shape[0] - 1):
        for j in range(1, strength.shape[1] - 1):
            around = (strength[i - 1, j] + strength[i + 1, j] + strength[i, j - 1] + strength[i, j + 1]) / 4
            after[i, j] = (1 - decay) * ((1 - diffusion) * strength[i, j] + diffusion * around)
    return after
