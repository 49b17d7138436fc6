"""A scanner that is turned sees its scenery on other beams. Its scans are shifted back."""

import math

import numpy as np

from sim.common.kernels import Array, kernel
from tracker.core.health import Health

_LEARNING, _EVERY, _REFRESH = 1.0, 0.09, 60.0  # s
_REACH = 15.0  # The greatest turn that is looked for, degrees.
_SAME = 0.04  # m
_FEWEST = 8  # Beams that must match better under a turn.
_CLEARLY = 3.0  # And so many times more than match worse.
_SUSPECT = 0.93  # A turn is looked for when fewer beams match than this share of the usual number.
_LOST, _PATIENCE = 0.15, 10.0  # With less than that share for so many seconds, the scenery is another.
_ENOUGH = 60  # Beams on scenery, for that to be told.


class Knocks:
    def __init__(self, shape: tuple[int, int], step_deg: float, health: Health) -> None:
        """`shape` is (scanners, beams)."""
        self._step, self._health = step_deg, health
        self._reach = min(math.ceil(_REACH / step_deg), shape[1] // 4)
        self._scenery, self._early = np.zeros(shape), list[Array]()
        self._shifts, self._proposed = np.zeros((2, shape[0]), np.int64)
        self._usual, self._lost_for = np.zeros((2, shape[0]))
        self._age = self._due = self._learned = 0.0

    def steadied(self, ranges: Array, dt: float) -> Array:
        """Scans (scans, scanners, beams) on the beams of the first pose. 0 is no reading."""
        self._age += dt
        if self._age >= self._due:
            wait, self._due = max(dt, _EVERY), self._age + _EVERY
            for scanner in range(len(self._shifts)):
                self._check(scanner, ranges[-1, scanner], wait)
            self._learn(self._shifted(ranges[-1:])[0])
        return self._shifted(ranges)

    def _learn(self, scan: Array) -> None:
        if self._age >= self._learned and not self._proposed.any():
            self._early.append(scan)
        if self._age >= self._learned + _LEARNING and len(self._early) > 2:
            self._scenery, self._early = np.median(self._early, axis=0), []
            self._learned = self._age + _REFRESH

    def _check(self, scanner: int, scan: Array, dt: float) -> None:
        scenery, shift, health = self._scenery[scanner], int(self._shifts[scanner]), self._health
        if not scenery.any():
            return
        matches, usual = _matches(scan, scenery, shift), self._usual[scanner]
        count, best = matches.sum(), shift
        health.note(scenery_share=count / np.count_nonzero(scenery))
        if count < _SUSPECT * usual:
            best = _best_shift(scan, scenery, shift, self._reach)
            other = _matches(scan, scenery, best)
            is_clear = (other & ~matches).sum() >= max(_FEWEST, _CLEARLY * (matches & ~other).sum())
            best = best if is_clear else shift
        name = f" of scanner {scanner + 1}" * (len(self._shifts) > 1)
        if best != shift and abs(best - shift - self._proposed[scanner]) <= 1 and self._proposed[scanner]:
            health.note_knock(abs(best - shift) * self._step, name)
            self._shifts[scanner] = shift = best
        self._proposed[scanner] = best - shift
        is_lost = usual > _ENOUGH and count < _LOST * usual
        self._lost_for[scanner] = (self._lost_for[scanner] + dt) * is_lost
        if self._lost_for[scanner] > _PATIENCE:
            health.faults.setdefault(
                f"lost{name}",
                f"The whole view{name} changed before {health.moment}. It may have been moved or covered.",
            )
        if not is_lost:
            self._usual[scanner] = max(count, usual + min(0.1 * dt, 1) * (count - usual))

    def _shifted(self, ranges: Array) -> Array:
        if not self._shifts.any():
            return ranges
        beams = np.arange(ranges.shape[2]) - self._shifts[:, None]
        moved = ranges[:, np.arange(len(beams))[:, None], beams.clip(0, beams.shape[1] - 1)]
        return moved * ((beams >= 0) & (beams < beams.shape[1]))


@kernel
def _matches(scan: Array, scenery: Array, shift: int) -> Array:
    """Which beams of the scenery the scan shows, if it is turned by `shift` beams."""
    found = np.zeros(len(scan), np.bool_)
    for beam in range(max(0, shift), min(len(scan), len(scan) + shift)):
        found[beam] = scenery[beam] > 0 and abs(scan[beam - shift] - scenery[beam]) < _SAME
    return found


@kernel
def _best_shift(scan: Array, scenery: Array, shift: int, reach: int) -> int:
    best, most = shift, 0
    for other in range(shift - reach, shift + reach + 1):
        count = _matches(scan, scenery, other).sum()
        if count > most:
            best, most = other, count
    return best
