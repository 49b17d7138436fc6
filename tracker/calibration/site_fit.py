"""Moving a whole network of devices so that the scenery they see lies on the site's walls and pillars."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree

from sim.common.kernels import Array
from sim.world.site import Site
from tracker.core.device import Move, as_complex, as_points

_SPACING = 0.02  # Along the outlines of solids, m.
_MOST_POINTS, _CELL = 40, 0.06  # Of one device, and the least distance between them, m.
_SHIFTS, _TURNS = np.arange(-1.2, 1.21, 0.3), np.radians(np.arange(-15, 15.1, 1.5))
_STARTS = 8
_SCALES = (0.3, 0.3, 0.2, 0.2, 0.1, 0.1, 0.05, 0.05, 0.0, 0.0, 0.0)  # Added to each point's error, m.
_LEAST_SHARE = 0.5  # Of the scenery, which must fit.
_CLEAR_LEAD = 0.85  # Another fit elsewhere may be at most so good.
_SURE = 0.04  # The most that the fit may leave a point of the scenery in doubt, m.


def fitted_to_site(scenery: Sequence[Array], site: Site) -> Move | None:
    """Each device's `scenery` is (n, 3): x, y and each point's error, m. None if the fit is in doubt."""
    faces = site.solid_floor().buffer(1e-3, join_style="mitre").intersection(site.free_floor().boundary)
    thinned = [_thinned(own) for own in scenery]
    if faces.is_empty or sum(map(len, thinned)) < 8:
        return None
    walls, every = KDTree(shapely.get_coordinates(shapely.segmentize(faces, _SPACING))), np.vstack(thinned)
    points, errors = as_complex(every), every[:, 2]
    pivot = complex(points.mean())
    guesses = [Move(pivot, turn, complex(x, y)) for turn in _TURNS for x in _SHIFTS for y in _SHIFTS]
    rough = _fits(walls, np.array([move.of(points) for move in guesses]), np.hypot(errors, 0.2)).mean(axis=1)
    found = [_refined(walls, points, errors, guesses[index]) for index in np.argsort(-rough)[:_STARTS]]
    shares = [float(_fits(walls, move.of(points), 2 * errors).mean()) for move, _ in found]
    best, covariance = found[np.argmax(shares)]
    rivals = [
        share
        for (move, _), share in zip(found, shares, strict=True)
        if np.abs(move.of(points) - best.of(points)).max() > 0.3
    ]
    doubt = math.sqrt(
        covariance[0, 0] + covariance[1, 1] + covariance[2, 2] * np.mean(np.abs(points - pivot) ** 2)
    )
    is_clear = max(shares) > max(_LEAST_SHARE, max(rivals, default=0) / _CLEAR_LEAD) and doubt < _SURE
    return best if is_clear else None


def _thinned(scenery: Array) -> Array:
    """One device's points err alike, so more than a few would claim too much."""
    scenery = scenery[np.unique(np.floor(scenery[:, :2] / _CELL), axis=0, return_index=True)[1]]
    return scenery[:: len(scenery) // _MOST_POINTS + 1]


def _fits(walls: KDTree, points: Array, errors: Array) -> Array:
    return np.exp(-((walls.query(as_points(points), distance_upper_bound=1.5)[0] / errors) ** 2) / 2)


def _refined(walls: KDTree, points: Array, errors: Array, move: Move) -> tuple[Move, Array]:
    """By iterative closest points, with each distance taken along the outline's normal."""
    for scale in _SCALES:
        moved, pivot, sigmas = move.of(points), move.pivot + move.shift, np.hypot(errors, scale)
        nearest = as_complex(walls.data[walls.query(as_points(moved), 4)[1]])
        along = np.exp(0.5j * np.angle(((nearest - nearest.mean(axis=1, keepdims=True)) ** 2).sum(axis=1)))
        terms = (
            np.column_stack([np.ones(len(moved)), np.full(len(moved), 1j), 1j * (moved - pivot)])
            / along[:, None]
        ).imag
        weighted = terms.T / (sigmas * (1 + np.abs((nearest[:, 0] - moved) / (2 * sigmas)) ** 2)) ** 2 / 2
        covariance = np.linalg.inv(weighted @ terms + np.eye(3))
        step = covariance @ weighted @ ((nearest[:, 0] - moved) / along).imag
        move = move.then(Move(pivot, step[2], complex(*step[:2])))
    return move, covariance
