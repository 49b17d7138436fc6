"""Whole paths fitted to all their edges at once, as rigid ellipses: a banded Gauss–Newton problem."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from sim.common.kernels import Array, kernel
from tracker.multiview.default.population import Population
from tracker.multiview.default.views import Views
from tracker.multiview.scene import NO_EDGE, Scene

_POSE = 4  # x, y, lean and skew. With the radius they are the five unknowns of an edge.
_BANDS = 2 * _POSE + 1
_ROUNDS = 14
_LEAST_NOISE = 0.0007  # m
_TAIL = 3.0  # Degrees of freedom of every error.
_LIVELIER = 3.0  # The filter learns the calm between manoeuvres, and a heavy tail has a narrow peak.
_ANCHOR = 1 / np.array([1.0, 1.0, 0.3, 0.3]) ** 2  # Keeps what nothing fixes where it is.
_LASTING = 0.5  # How long a real outline stays wrong in the same way, s.


@dataclass(frozen=True)
class Paths:
    """Rows in order of track and then of frame, with no gap in a track."""

    tracks: Array  # From 0.
    scenes: Array  # Index of each row's scene, or -1 in a lost frame.
    poses: Array  # (rows, 4)
    sizes: Array  # (tracks, 2): radius and swing.


def smoothed(
    paths: Paths, scenes: Sequence[Scene], views: Views, population: Population, dt: float
) -> tuple[Paths, Array, Array]:
    """Also returns the positions' covariances, and the bearings (rows, views, 2) of the edges touched."""
    tracks, poses, sizes = paths.tracks, paths.poses.copy(), paths.sizes.copy()
    by_scene = np.argsort(paths.scenes, kind="stable")
    row_firsts = np.searchsorted(paths.scenes[by_scene], np.arange(len(scenes) + 1))
    frames = [scene.frame for scene in scenes]
    is_real = np.concatenate(
        [
            np.isin(np.arange(scene.frame.intervals.size), scene.edges[scene.edges != NO_EDGE])
            for scene in scenes
        ]
    )
    observed = (
        np.cumsum([0, *(len(frame.views) for frame in frames)]),
        np.concatenate([frame.views for frame in frames]),
        np.concatenate([frame.intervals for frame in frames]),
        is_real.reshape(-1, 2),
    )
    radius, spread, swing = population.shape()
    starts, usual, trust = (
        np.flatnonzero(np.diff(tracks, prepend=-1)),
        np.array([radius, swing]),
        1 / np.array([spread, spread + 0.05 * swing]) ** 2,
    )
    interval = float(np.median(np.diff([frame.time for frame in frames]))) if len(frames) > 1 else dt
    repeats = max(1.0, _LASTING / interval) if views.has_outline_noise else 1.0
    for stage in np.linspace(1, 0, _ROUNDS) ** 2:
        outline = math.hypot(
            views.outline_noise * (stage if not views.has_outline_noise else 1), _LEAST_NOISE
        )
        hessians, gradients, touched = _edge_terms(
            poses,
            sizes[tracks, 0],
            by_scene,
            row_firsts,
            *observed,
            views.origins,
            views.sight.reach,
            views.edge_noise,
            outline,
        )
        hessians, gradients = (
            np.pad(part / repeats, [(0, 0)] + [(0, 1)] * (part.ndim - 1)) for part in (hessians, gradients)
        )
        _add_rigidity(
            hessians, gradients, poses, sizes[tracks, 1], outline * repeats**0.5 + stage * swing / 3
        )
        bands, slopes = _motion_terms(
            poses,
            tracks,
            _LIVELIER * population.velocity_variance * dt**3,
            (2 * swing * np.radians(population.settings.spin_deg)) ** 2 * dt**3 * (1 + 30 * stage),
        )
        for offset in range(_POSE):
            bands[offset].reshape(-1, _POSE)[:, : _POSE - offset] += np.diagonal(
                hessians[:, :_POSE, :_POSE], offset, 1, 2
            )
        factor, coupling = cholesky_banded(bands, lower=True), hessians[:, :_POSE, _POSE:]
        sides = np.dstack([coupling, gradients[:, :_POSE] + slopes])
        solved = cho_solve_banded((factor, True), sides.reshape(-1, 3)).reshape(sides.shape)
        # The sizes by their Schur complement.
        reduced = np.add.reduceat(
            np.dstack([hessians[:, _POSE:, _POSE:], gradients[:, _POSE:]]) - coupling.mT @ solved, starts
        )
        growth = -np.linalg.solve(
            reduced[..., :2] + np.diag(trust), reduced[..., 2:] + (trust * (sizes - usual))[..., None]
        )
        poses -= np.clip(solved[..., 2] + (solved[..., :2] @ growth[tracks])[..., 0], -0.3, 0.3)
        sizes += growth[..., 0]
        sizes[:, 0] = np.maximum(sizes[:, 0], 0.02)
        sizes[:, 1] = np.clip(sizes[:, 1], 0, 0.8 * sizes[:, 0])
    covariances = _position_covariances(factor) + views.outline_noise**2 / 2 * np.eye(2)
    return Paths(tracks, paths.scenes, poses, sizes), covariances, touched


def _add_rigidity(hessians: Array, gradients: Array, poses: Array, swings: Array, noise: float) -> None:
    """The length of (lean, skew) is the track's swing."""
    lengths = np.hypot(poses[:, 2], poses[:, 3]) + 1e-9
    jacobians = np.zeros(gradients.shape)
    jacobians[:, 2:4], jacobians[:, 5] = poses[:, 2:] / lengths[:, None], -1
    hessians += jacobians[:, :, None] * jacobians[:, None] / noise**2
    gradients += jacobians * (lengths - swings)[:, None] / noise**2


def _motion_terms(poses: Array, tracks: Array, moving: float, turning: float) -> tuple[Array, Array]:
    """The lower bands of the Hessian, and the gradient, for second differences with these variances."""
    bands, slopes = np.zeros((_BANDS, *poses.shape)), np.zeros(poses.shape)
    bands[0] = _ANCHOR / 10
    bends, variances = np.diff(poses, 2, axis=0), np.array([moving, turning + 1e-14])
    squares = (bends**2).reshape(-1, 2, 2).sum(axis=2)
    weights = (
        np.repeat((_TAIL + 2) / (_TAIL * variances + squares), 2, axis=1)
        * (tracks[2:] == tracks[:-2])[:, None]
    )
    stencil = (1, -2, 1)
    for first in range(3):
        slopes[first : first + len(bends)] += stencil[first] * weights * bends
        for second in range(first, 3):
            bands[(second - first) * _POSE, first : first + len(bends)] += (
                stencil[first] * stencil[second] * weights
            )
    return bands.reshape(_BANDS, -1), slopes


@kernel
def _edge_terms(
    poses: Array,
    radii: Array,
    by_scene: Array,
    row_firsts: Array,
    interval_firsts: Array,
    views: Array,
    intervals: Array,
    is_real: Array,
    origins: Array,
    reach: Array,
    edge_noise: float,
    outline_noise: float,
) -> tuple[Array, Array, Array]:
    """A real edge pulls the outermost outline in its interval to it. Any edge pushes one that crosses it."""
    hessians, gradients = np.zeros((len(poses), 5, 5)), np.zeros((len(poses), 5))
    touched, jacobian = np.full((len(poses), len(origins), 2), np.nan), np.empty(5)
    for scene in range(len(row_firsts) - 1):
        rows = by_scene[row_firsts[scene] : row_firsts[scene + 1]]
        for edge in range(2 * interval_firsts[scene], 2 * interval_firsts[scene + 1]):
            interval, side = divmod(edge, 2)
            view, bearing, start = views[interval], intervals[interval, side], intervals[interval, 0]
            nx, ny = (2 * side - 1) * math.sin(bearing), (1 - 2 * side) * math.cos(bearing)
            cosine, sine, owner, least = nx * nx - ny * ny, 2 * nx * ny, -1, np.inf
            for is_adding in (False, True):
                for row in rows:
                    dx, dy = poses[row, 0] - origins[view, 0], poses[row, 1] - origins[view, 1]
                    radius, lean, skew, distance = (
                        radii[row],
                        poses[row, 2],
                        poses[row, 3],
                        math.sqrt(dx * dx + dy * dy),
                    )
                    swing = lean * cosine + skew * sine
                    extent = math.sqrt(max(radius**2 + lean**2 + skew**2 + 2 * radius * swing, 4e-4))
                    room = nx * dx + ny * dy - extent
                    if (
                        room > (0.3 if not is_adding or row == owner else 0.0)
                        or dx * math.cos(bearing) + dy * math.sin(bearing) < 0
                    ):
                        continue
                    middle = math.atan2(dy, dx)
                    tangent = middle + (2 * side - 1) * extent / distance
                    is_seen = (
                        distance
                        < reach[
                            view,
                            int((tangent + 3 * math.pi) / (2 * math.pi) * reach.shape[1]) % reach.shape[1],
                        ]
                    )
                    if not is_seen or (middle - start) % (2 * math.pi) > intervals[interval, 1] - start:
                        continue
                    if not is_adding:
                        if room < least and is_real[interval, side]:
                            owner, least = row, room
                        continue
                    noise = (edge_noise * distance) ** 2 + outline_noise**2
                    weight = (_TAIL + 1) / (_TAIL * noise + room * room)
                    jacobian[0], jacobian[1], jacobian[4] = nx, ny, -(radius + swing) / extent
                    jacobian[2], jacobian[3] = (
                        -(lean + radius * cosine) / extent,
                        -(skew + radius * sine) / extent,
                    )
                    for i in range(5):
                        gradients[row, i] += weight * room * jacobian[i]
                        for j in range(5):
                            hessians[row, i, j] += weight * jacobian[i] * jacobian[j]
            if owner >= 0:
                touched[owner, view, side] = bearing
    return hessians, gradients, touched


@kernel
def _position_covariances(factor: Array) -> Array:
    """From the bands of the inverse, by the recursion of Takahashi, Fagan and Chin (1973)."""
    bands, size = factor.shape
    inverse = np.zeros((bands, size))
    for column in range(size - 1, -1, -1):
        span = min(bands, size - column)
        for offset in range(span - 1, -1, -1):
            total = 1 / factor[0, column] if offset == 0 else 0.0
            for other in range(1, span):
                total -= factor[other, column] * inverse[abs(other - offset), column + min(other, offset)]
            inverse[offset, column] = total / factor[0, column]
    covariances = np.empty((size // _POSE, 2, 2))
    for row in range(len(covariances)):
        covariances[row, 0, 0], covariances[row, 1, 1] = inverse[0, _POSE * row], inverse[0, _POSE * row + 1]
        covariances[row, 0, 1] = covariances[row, 1, 0] = inverse[1, _POSE * row]
    return covariances
