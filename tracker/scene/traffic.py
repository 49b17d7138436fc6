"""Where people appear, leave and are lost from sight, and how they move at each place."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from sim.common.kernels import Array
from tracker.scene.maps import Grid, directions_of, shrunk
from tracker.scene.samples import Samples
from tracker.scene.walking import SPEED_SPREAD

STAY = 20.0  # Before anything is learned, people are taken to stay in view for so long, s.
_NEIGHBOURS, _MOST_VELOCITIES = 30, 20_000
_UNUSUAL = 2  # So many further neighbours are taken to have any velocity.
_LEAST_SPREAD = 0.12  # Of the velocities in one stream, m/s.


class Rates(NamedTuple):
    births: Array  # People who appear, for each m² and second.
    exits: Array  # Of someone who is there, a second.
    breaks: Array  # How often they are lost, to be seen again later, a second.
    density: Array  # People for each m².


class Streams:
    """The velocities at a place, as a mixture of three Gaussians: two opposite streams, and anything else."""

    def __init__(self, positions: Array, velocities: Array) -> None:
        rows = np.flatnonzero(np.isfinite(velocities[:, 0]))
        rows = rows[:: len(rows) // _MOST_VELOCITIES + 1]
        self._tree, self._velocities = KDTree(positions[rows]), np.vstack([velocities[rows], [0, 0]])

    def draw(self, positions: Array, count: int, rng: np.random.Generator) -> Array:
        """(n, count, 2): velocities of people at positions (n, 2)."""
        found = self._tree.query(positions, _NEIGHBOURS + _UNUSUAL)[1]
        found[:, _NEIGHBOURS:] = self._tree.n
        found = found[:, np.arange(count) % found.shape[1], None]
        spreads = np.where(found < self._tree.n, 2 * _LEAST_SPREAD, SPEED_SPREAD)
        return self._velocities[found[..., 0]] + spreads * rng.standard_normal((len(positions), count, 2))

    def at(self, positions: Array) -> tuple[Array, Array, Array]:
        """Weights (n, 3), means (n, 3, 2) and covariances (n, 3, 2, 2), at positions (n, 2)."""
        found = self._tree.query(positions, _NEIGHBOURS)[1]
        near = self._velocities[found]
        axis = np.exp(0.5j * np.angle(((near @ [1, 1j]) ** 2).sum(axis=1, keepdims=True)))
        is_along = ((near @ [1, 1j]) * axis.conj()).real > 0
        members = (
            np.stack([is_along, ~is_along, np.zeros_like(is_along)], 1) * (found < self._tree.n)[:, None]
        )
        counts = members.sum(axis=2)
        means = members @ near / np.maximum(counts, 1)[..., None]
        offsets = (near[:, None] - means[:, :, None]) * members[..., None]
        spreads = np.where(counts > 0, _LEAST_SPREAD**2 + 0.3 / (1 + counts) ** 2, SPEED_SPREAD**2)
        covariances = offsets.mT @ offsets / np.maximum(counts, 1)[..., None, None]
        weights = counts + np.array([0.0, 0.0, _UNUSUAL])
        weights /= weights.sum(axis=1, keepdims=True)
        return weights, means, covariances + spreads[..., None, None] * np.eye(2)


class Traffic:
    def __init__(self, samples: Samples, velocities: Array, events: Array, grid: Grid | None = None) -> None:
        """`events` (n, 3) holds the probability that each sample is a birth, an exit and a break."""
        self.grid, self._seconds = grid or Grid(samples.positions), (np.ptp(samples.ticks) + 1) * samples.tick
        ways, rows = directions_of(velocities), np.flatnonzero(events.any(axis=1))
        happened = self.grid.sums(
            samples.positions[rows], (events[rows, :, None] * ways[rows, None]).reshape(-1, 18)
        )
        present = self.grid.sums(samples.positions, ways * samples.tick)
        self._sums = np.concatenate([happened, present], axis=2).reshape(*present.shape[:2], 4, 6)
        self._presence = len(samples) * samples.tick
        self._overall = (events.sum(axis=0) + 1) / (self._presence + STAY)

    def at(self, positions: Array, velocities: Array, own: Array | None = None) -> Rates:
        """At positions (n, 2), for people with velocities (n, 2) or NaN. Their `own` events are left out."""
        ways, near = directions_of(velocities), self._sums[:, self.grid.cells(positions)]
        sums = np.einsum("wnkf,nf->kwn", near, ways)
        if own is not None:
            sums[:3] -= own.T[:, None] * (ways**2).sum(axis=1)
        watched = np.array(self.grid.areas)[:, None] * self._seconds
        usual = self._presence / self._seconds / self.grid.used_area
        # Births are counted against the time watched, and the direction only says whose they are.
        alike = (sums[3] + 1) / (near[..., 3, 0] + 1)
        births = shrunk(sums[0], watched * alike, self._overall[0] * usual)
        exits, breaks = (shrunk(sums[kind], sums[3], self._overall[kind]) for kind in (1, 2))
        return Rates(births, exits, breaks, shrunk(near[..., 3, 0] / STAY, watched / STAY, usual))
