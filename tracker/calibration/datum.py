"""Tying a network of devices to the site's coordinates and to one clock.

Walkers say only where the devices are from each other. Stated poses that agree with the walkers fix the
whole. If there are none, the site's solids do, and failing that the first device is taken to be right.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sim.common.kernels import Array
from sim.world.site import Site
from tracker.calibration.adjustment import DELAY, POSE, RIGHT, Adjusted, adjusted, surprise
from tracker.calibration.site_fit import fitted_to_site
from tracker.calibration.walkers import Placement, Walkers
from tracker.core.device import Move, as_complex, as_points

# What no number of walkers removes, since each kind of sensor sees a body in its own way: m, m, radians, s.
FLOOR = np.array([0.015, 0.015, math.radians(0.1), 0.006])
_ON_PLAN = 0.15  # Stated poses that agree are kept unless the site moves one by more, m.
_STARTS = 3
_ROUGHLY = 0.7, math.radians(2.5)  # m, and radians.
_NO_NEWS = 2.0  # A stated value that is within so many standard errors is kept.


@dataclass(frozen=True)
class Tied:
    result: Adjusted
    relative: list[Array]  # Covariances from the walkers alone, with the device that sees the most held.
    reference: str  # What the poses are measured from.


def tied(
    every: Sequence[Walkers], placements: Sequence[Placement], site: Site | None, anchor: str | None
) -> Tied:
    """Adjust one network, whose first device sees the most. `anchor` names a sensor that is right."""
    loose, devices = adjusted(every, placements, _holding(every, 0, 0)), [one.device for one in every]
    order = sorted(range(len(every)), key=lambda i: (not devices[i].has_pose, devices[i].order))
    named = [i for i in order if devices[i].source.name == anchor]
    timer = named[0] if named else min(order, key=lambda i: devices[i].order)
    posers = [i for i in order if not devices[i].is_movable] or named
    agreed = None if posers else _consensus(every, loose.placements, order, timer)
    poser = (posers or order)[0]
    placements = agreed.placements if agreed else _seen_from(loose.placements, poser, timer)
    reference = "the stated poses that agree" if agreed else devices[poser].name
    move = fitted_to_site(_scenery(every, placements), site) if site and not posers else None
    if move and not (agreed and max(abs(move.of(one.pivot) - one.pivot) for one in devices) < _ON_PLAN):
        placements = [replace(one, move=one.move.then(move)) for one in placements]
        agreed, poser, reference = None, 0, "the site"
    result = agreed or adjusted(every, placements, _holding(every, poser, timer), rounds=1)
    if site and move and not agreed:
        result = _on_plan(every, result, site)
    return Tied(_without_noise(every, result), loose.covariances, reference)


def _consensus(
    every: Sequence[Walkers], placements: Sequence[Placement], order: list[int], timer: int
) -> Adjusted | None:
    """The adjustment under which the most stated poses are right, if at least half of them are."""

    def surprises(found: Sequence[Placement]) -> Array:
        return np.array([surprise(one.device, own) for one, own in zip(every, found, strict=True)])

    def cost(found: Sequence[Placement]) -> float:
        return float(np.log1p(np.minimum(surprises(found), 1e4) / RIGHT).sum())

    starts = sorted((_seen_from(placements, i, timer) for i in order if every[i].device.has_pose), key=cost)
    results = [
        adjusted(every, start, _holding(every, None, timer), trusts_poses=True, rounds=2)
        for start in [*starts[:_STARTS], *(_snapped(every, start) for start in starts[:1])]
    ]
    best = min(results, key=lambda one: cost(one.placements), default=None)
    return best if best and (surprises(best.placements) < RIGHT).sum() >= max(2, len(starts) / 2) else None


def _snapped(every: Sequence[Walkers], placements: Sequence[Placement]) -> list[Placement]:
    """With the poses that are roughly as stated put back, since ordinary cameras may miss the scale."""
    snapped = []
    for walkers, placement in zip(every, placements, strict=True):
        values, move = placement.values, placement.move
        if walkers.device.has_pose and abs(move.shift) < _ROUGHLY[0] and abs(move.turn) < _ROUGHLY[1]:
            values[walkers.device.pose_values] = 0
        snapped.append(placement.with_values(values))
    return snapped


def _holding(every: Sequence[Walkers], poser: int | None, timer: int) -> list[Array]:
    held = [np.zeros(4 + len(one.device.extra_errors), bool) for one in every]
    held[timer][DELAY] = True
    if poser is not None:
        held[poser][POSE] = True
        # Ordinary cameras alone have only people's heights for a scale, so its own height is held too.
        held[poser][every[poser].device.pose_values[-1]] |= not every[poser].device.is_levelled
    return held


def _seen_from(placements: Sequence[Placement], poser: int, timer: int) -> list[Placement]:
    back: Move = placements[poser].move.inverse()
    return [
        replace(one, move=one.move.then(back), delay=one.delay - placements[timer].delay)
        for one in placements
    ]


def _without_noise(every: Sequence[Walkers], result: Adjusted) -> Adjusted:
    """A pose or a clock that has changed by no more than its error stays as it was stated."""
    placements = []
    for walkers, placement, covariance in zip(every, result.placements, result.covariances, strict=True):
        errors = (
            np.hypot(np.sqrt(np.diag(covariance)), np.append(FLOOR, np.zeros(len(placement.extras)))) + 1e-9
        )
        values, pose = placement.values, walkers.device.pose_values
        is_news = np.abs(values) > _NO_NEWS * errors
        values[pose], values[DELAY] = values[pose] * is_news[pose].any(), values[DELAY] * is_news[DELAY]
        placements.append(placement.with_values(values))
    return replace(result, placements=placements)


def _scenery(every: Sequence[Walkers], placements: Sequence[Placement]) -> list[Array]:
    parts = [(one.device.scenery(), placement.move) for one, placement in zip(every, placements, strict=True)]
    return [np.column_stack([as_points(move.of(as_complex(points))), points[:, 2]]) for points, move in parts]


def _on_plan(every: Sequence[Walkers], result: Adjusted, site: Site) -> Adjusted:
    placements = []
    for walkers, placement, covariance in zip(every, result.placements, result.covariances, strict=True):
        errors = np.hypot(np.sqrt(np.diag(covariance)[:4]), FLOOR)
        move = walkers.device.on_plan(site, placement.move, float(errors[:2].max()), float(errors[2]))
        placements.append(replace(placement, move=move))
    return replace(result, placements=placements)
