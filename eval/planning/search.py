"""The search for a layout: add the best sensor, refine each in turn, and move one elsewhere now and then."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eval.planning.options import Option, Placement, cost_of
from eval.planning.prediction import Look, Prediction
from eval.planning.sight import Pose

_FRESH, _REFINING = 40, 40  # Poses that are tried for a new sensor, and steps that then refine the best.
_POLISHING = 25  # Steps for each sensor in a sweep.
_SIZES = (0.12, 0.4, 1.2)  # Of steps: metres, or 15° times so many.
_TURN = 15.0
_CHEST = 1.2  # m
_CANDIDATES = 12  # People, of whom a new sensor is aimed at the one who is seen worst.
_AVOIDED = 2.0  # The radius round a position that a search is told to avoid, m.
_FIRST_TEMPERATURE = 0.25  # The rise of the shortfall that a move may cause, as a share, for one sensor.


@dataclass(frozen=True)
class Limits:
    count: int
    budget: float = math.inf
    by_price: bool = False  # Whether a new sensor is judged by its gain for its price.


class Search:
    """It changes `layout`, and keeps the prediction in step. Sensors that are already in that stay."""

    def __init__(self, prediction: Prediction, options: Sequence[Option], rng: np.random.Generator) -> None:
        self.prediction, self._options, self._rng = prediction, options, rng
        self.layout: list[Placement] = []
        self._looks: list[Look] = []
        self.avoided: list[Pose] = []  # No sensor is put near these, if it can go anywhere else.

    def adopt(self, layout: Sequence[Placement]) -> None:
        while self.layout:
            self._take(0)
        for one in layout:
            self._put(one)

    def grow(self, limits: Limits) -> bool:
        """Add the best sensor that is found, unless none is allowed or none helps."""
        left, before = limits.budget - cost_of(self.layout), self.prediction.shortfall()
        options = [one for one in self._options if (one.device.price or 0) <= left + 1e-9]
        if len(self.layout) >= limits.count or not options:
            return False
        best: list[tuple[float, Placement]] = []
        for name in dict.fromkeys(one.device.name for one in options):
            own = [one for one in options if one.device.name == name]
            fresh = [self._fresh(own[self._rng.integers(len(own))]) for _ in range(_FRESH)]
            self._put(min(fresh, key=self._shortfall_with))
            self.refine(len(self.layout) - 1, _REFINING)
            gain, placement = before - self.prediction.shortfall(), self._take(-1)[0]
            best.append((gain / ((placement.device.price or 1) if limits.by_price else 1), placement))
        gain, placement = max(best, key=lambda one: one[0])
        if gain > 1e-12:
            self._put(placement)
        return gain > 1e-12

    def shrink(self) -> None:
        """Take out the sensor that is missed least."""
        self._take(int(np.argmin([self._shortfall_without(look) for look in self._looks])))

    def refine(self, index: int, steps: int, *, turns_only: bool = False) -> None:
        """Small random changes of one sensor's pose, of which those that help are kept."""
        least = self.prediction.shortfall()
        best, look = self._take(index)
        for _ in range(steps):
            tried = self._nudged(best, turns_only)
            if tried.pose != best.pose and (own := self._shortfall_with(tried)) < least:
                best, least, look = tried, own, self._last_look
        self._put(best, look, index)

    def polish(self, most: int | None = None) -> None:
        """Refine every sensor, or `most` of them at random."""
        for index in self._rng.permutation(len(self.layout))[:most].tolist():
            self.refine(index, _POLISHING)

    def improve(self, limits: Limits, heat: float) -> None:
        """One sweep. Half of the sensors are placed anew, and with `heat` up to 1 a worse place may stay."""
        for _ in range(math.ceil(len(self.layout) / 2)):
            before, kept = self.prediction.shortfall(), (list(self.layout), list(self._looks))
            gone = self._take(int(self._rng.integers(len(self.layout))))[0]
            while self.grow(replace(limits, by_price=limits.by_price and self._rng.random() < 0.5)):
                pass
            # Its neighbours must adapt before a move can be judged.
            for index in self._nearest(gone.pose) + self._nearest(
                self.layout[-1].pose if self.layout else gone.pose
            ):
                self.refine(index, _POLISHING // 2)
            allowed = heat * _FIRST_TEMPERATURE / len(kept[0]) * self._rng.exponential()
            if len(self.layout) == 0 or self.prediction.shortfall() > before * (1 + allowed):
                self._restore(*kept)
        self.polish()

    def _nearest(self, pose: Pose) -> list[int]:
        distances = [math.dist(one.pose[:2], pose[:2]) for one in self.layout]
        return list(np.argsort(distances)[:2].tolist())

    def _restore(self, layout: list[Placement], looks: list[Look]) -> None:
        kept, present = {id(look) for look in looks}, {id(look) for look in self._looks}
        for look in self._looks:
            if id(look) not in kept:
                self.prediction.remove(look)
        for look in looks:
            if id(look) not in present:
                self.prediction.add(look)
        self.layout, self._looks = layout, looks

    def _put(self, placement: Placement, look: Look | None = None, index: int | None = None) -> None:
        look, index = look or self._look(placement), len(self.layout) if index is None else index
        self.prediction.add(look)
        self.layout.insert(index, placement)
        self._looks.insert(index, look)

    def _take(self, index: int) -> tuple[Placement, Look]:
        self.prediction.remove(self._looks[index])
        return self.layout.pop(index), self._looks.pop(index)

    def _look(self, placement: Placement) -> Look:
        self._last_look = self.prediction.look(placement.device.optics, placement.pose)
        return self._last_look

    def _shortfall_with(self, placement: Placement) -> float:
        if any(math.dist(placement.pose[:2], pose[:2]) < _AVOIDED for pose in self.avoided):
            return math.inf
        self.prediction.add(look := self._look(placement))
        shortfall = self.prediction.shortfall()
        self.prediction.remove(look)
        return shortfall

    def _shortfall_without(self, look: Look) -> float:
        self.prediction.remove(look)
        shortfall = self.prediction.shortfall()
        self.prediction.add(look)
        return shortfall

    def _fresh(self, option: Option) -> Placement:
        """From a random distance, aimed at somebody who is seen badly so far."""
        rng, crowds = self._rng, self.prediction.crowds
        slots = rng.integers(len(crowds.positions), size=rng.integers(1, _CANDIDATES + 1))
        target = crowds.positions[slots[self.prediction.totals[slots, 0].argmin()]]
        farthest = min(option.device.optics.field.far, float(np.ptp(option.spots.data, axis=0).max()) + 1)
        x, y = target + rng.uniform(0, farthest) * rng.standard_normal(2) / 2
        height = option.heights[1] if rng.random() < 0.7 else rng.uniform(*option.heights)
        pose = option.pose_near(x, y, height, 0, 0)
        east, north = target - pose[:2]
        yaw, pitch = np.degrees(
            [math.atan2(north, east), math.atan2(pose.z - _CHEST, math.hypot(east, north))]
        )
        return Placement(option, option.pose_near(*pose[:3], yaw, pitch))

    def _nudged(self, placement: Placement, turns_only: bool) -> Placement:
        rng, size = self._rng, _SIZES[self._rng.integers(len(_SIZES))]
        change = size * rng.standard_normal(5) * [1, 1, 0.5, _TURN, _TURN / 2]
        # Most gains lie along a few of the five axes.
        change *= np.repeat(rng.random(4) < 0.6, [2, 1, 1, 1]) * ([0, 0, 0, 1, 1] if turns_only else 1)
        return placement._replace(pose=placement.option.pose_near(*(placement.pose[:5] + change).tolist()))
