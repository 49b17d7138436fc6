"""The start: the fewest objects whose outlines fill the intervals of one frame.

The paper enumerates hypotheses with at most one object a cell. In a dense scene objects do share cells, and
most of those hypotheses leave a gap. So valid ones are searched for directly, by simulated annealing.
"""

import numpy as np

from sim.common.kernels import Array
from sim.formats.sensors.angles.visual_angles import AngleFrame
from sim.world.angles import TURN
from sim.world.ellipses import tangent_bearings
from tracker.multiview.published.constraints import BINS, anneal

_DRAWS, _MOST_ROUNDS, _POSES = 50_000, 12, 30_000
_MOST_OVERSHOOT = 5  # Of one outline, in one view, bins.
_HOT, _COLD = 12.0, 1.0  # In bins.
_CHAINS, _SWEEPS = 6, 150
_SPARE = 6  # Places for objects, beyond two for each interval of the view that has most.


def likeliest_poses(
    frame: AngleFrame,
    origins: Array,
    points: Array,
    step: float,
    semi_axes: tuple[float, float],
    rng: np.random.Generator,
) -> Array:
    """(objects, 3): x, y and orientation. Centres lie in the squares of side `step` round `points`, m."""
    filled = np.zeros((len(origins), BINS), bool)
    for view, (start, end) in zip(frame.views, _binned(frame.intervals), strict=True):
        filled[view, np.arange(start, end) % BINS] = True
    poses, spans, overshoots = _poses_within(filled, origins, points, step, semi_axes, rng)
    if not len(poses):
        return poses
    positions = 2 * np.bincount(frame.views).max() + _SPARE
    temperatures = np.geomspace(_HOT, _COLD, _SWEEPS)
    found = [
        anneal(
            filled, poses, spans, overshoots, temperatures, rng.random((_SWEEPS, positions, 3)), *semi_axes
        )
        for _ in range(_CHAINS)
    ]
    chosen = min(found, key=lambda one: one[1])[0]
    return poses[chosen[chosen >= 0]]


def _binned(bearings: Array) -> Array:
    """Pairs (..., 2) of bins. The first lies in the first turn, and the second may lie in the next."""
    bins = np.rint(bearings * (BINS / TURN)).astype(np.int32)
    return bins - bins[..., :1] // BINS * BINS


def _poses_within(
    filled: Array,
    origins: Array,
    points: Array,
    step: float,
    semi_axes: tuple[float, float],
    rng: np.random.Generator,
) -> tuple[Array, Array, Array]:
    """Random poses that keep inside the intervals, their bins (n, views, 2), and how far they stick out."""
    empty_before = np.pad(np.tile(~filled, 2).cumsum(axis=1), ((0, 0), (1, 0)))
    views, rounds = np.arange(len(origins)), []
    for _ in range(_MOST_ROUNDS):
        centres = rng.choice(points, _DRAWS) + rng.uniform(-step / 2, step / 2, (_DRAWS, 2))
        poses = np.column_stack([centres, rng.uniform(0, np.pi, _DRAWS)]).astype(np.float32)
        tangents = tangent_bearings(poses[:, None, :2] - origins.astype(np.float32), poses[:, 2:], *semi_axes)
        spans = _binned(np.nan_to_num(tangents))
        outside = empty_before[views, spans[..., 1]] - empty_before[views, spans[..., 0]]
        fits = (outside <= _MOST_OVERSHOOT).all(axis=1) & np.isfinite(tangents).all(axis=(1, 2))
        rounds.append((poses[fits], spans[fits], outside[fits].sum(axis=1)))
        if sum(len(own) for own, _, _ in rounds) >= _POSES:
            break
    poses, spans, overshoots = map(np.concatenate, zip(*rounds, strict=True))
    return poses, spans, overshoots
