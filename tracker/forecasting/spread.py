"""Draws round the best guess: its errors on those who moved most alike, turned to each heading."""

import numpy as np
from scipy.spatial import KDTree

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.world.walls import Walls
from tracker.forecasting.guess import Guess
from tracker.forecasting.pasts import Pasts
from tracker.scene.exits import as_points

_POOL = 200  # Errors that each forecast draws from.
_PRIOR = 3  # People that the diffusion below is worth.
_DIFFUSION = 0.12  # Of a walker's velocity, which makes a straight line miss by 0.9 m in 4.8 s, m/s^1.5.
_UNKNOWN_SPEED = 0.9  # Along each axis, for someone who has been seen only once, m/s.


class Spread:
    def __init__(self, history: Pasts, guess: Guess, leads: Array, walls: Walls) -> None:
        is_whole = history.left[guess.rows] >= leads[-1] - 1e-6
        rows, self._leads, self._walls = guess.rows[is_whole], leads, walls
        self._errors = guess.errors[is_whole] * np.exp(-1j * np.angle(history.velocities[rows, None]))
        self._tree, self._walks = KDTree(_keys(history, rows)), history.walks[rows]
        pushes = stream(0, "diffusion").standard_normal((_POOL, len(leads), 2)) @ [1, 1j]
        steps = np.diff(leads, prepend=0)
        velocities = (_DIFFUSION * steps**0.5 * pushes).cumsum(axis=1)
        self._diffused = (velocities * steps).cumsum(axis=1)

    def around(
        self, pasts: Pasts, rows: Array, best: Array, count: int, generators: list[np.random.Generator]
    ) -> Array:
        """(rows, 1 + count, leads): the `best` displacements and then draws, clear of walls, m."""
        found = np.empty((len(rows), 1 + count, len(self._leads)), complex)
        nearest = self._tree.query(_keys(pasts, rows), _POOL)[1]
        for index, (row, near, rng) in enumerate(zip(rows, nearest, generators, strict=True)):
            errors = self._pool(near[near < self._tree.n], count, rng)
            if pasts.is_first[row]:
                errors += _UNKNOWN_SPEED * (rng.standard_normal((len(errors), 1, 2)) @ [1, 1j]) * self._leads
            heading = np.exp(1j * np.angle(pasts.velocities[row]))
            paths = best[index] + np.vstack([0 * best[index], errors * heading])
            paths = self._feasible(pasts.places[row], paths)
            draws = paths[1:] if len(paths) > 1 else paths
            found[index] = np.vstack([paths[0], draws[_stratified(draws[:, -1] / heading, count, rng)]])
        return found

    def _pool(self, near: Array, count: int, rng: np.random.Generator) -> Array:
        """A smoothed bootstrap (Silverman 1986), whose bandwidth follows the number of different people."""
        size, people = max(_POOL, 2 * count), len(np.unique(self._walks[near]))
        pool = np.resize(self._diffused, (size, len(self._leads)))
        if learned := round(size * people / (people + _PRIOR)):
            pool[:learned] = self._errors[np.resize(near, learned)]
        signs = rng.choice([-1, 1], (size, 1))
        return np.asarray(pool + signs * rng.permutation(pool) * (people + _PRIOR) ** (-1 / 6))

    def _feasible(self, start: complex, paths: Array) -> Array:
        """Those that meet no wall, the nearest to the first in its place. If all do, they stop there."""
        if not len(self._walls.segments):
            return paths
        points = as_points(start + np.pad(paths, ((0, 0), (1, 0))))
        hits = self._walls.entered(points[:, :-1].reshape(-1, 2), points[:, 1:].reshape(-1, 2))
        is_open = hits.reshape(paths.shape).cumsum(axis=1) == 0
        if not is_open[:, -1].any():
            return np.asarray((np.diff(paths, prepend=0) * is_open).cumsum(axis=1))
        free = paths[is_open[:, -1]]
        return (
            free if is_open[0, -1] else np.vstack([free[np.abs(free - paths[0]).sum(axis=1).argmin()], free])
        )


def _keys(pasts: Pasts, rows: Array) -> Array:
    """Errors depend most on speed, roughness and company, and a little on the place and the direction."""
    velocities = pasts.velocities[rows]
    pace, roughness = np.log(np.abs(velocities) + 0.15) / 0.3, np.log(pasts.roughness[rows] + 0.02) / 0.6
    company = np.minimum(pasts.company(rows)[:, 0].real, 1)
    return np.column_stack(
        [pace, roughness, company, as_points(pasts.places[rows] / 8), as_points(velocities / 1.5)]
    )


def _stratified(ends: Array, count: int, rng: np.random.Generator) -> Array:
    """One from each of `count` equal parts of the `ends`, shuffled. Each is a fair draw, and all differ."""
    bands = max(1, round(count**0.5))
    edges = np.round(np.arange(1, bands) * count / bands) / max(count, 1) * len(ends)
    band = np.searchsorted(edges, ends.real.argsort().argsort(), "right")
    order = np.lexsort((ends.imag, band))
    return rng.permutation(
        order[((np.arange(count) + rng.random(count)) * len(ends) / max(count, 1)).astype(int)]
    )
