"""The surrogate model: the scores that the tracker is expected to get with some sensors.

Sensors miss a person independently, and their information on the position adds up, apart from an error that
they share. Along each path, the track breaks at a rate that grows while the person is unseen and with the
crowd round them. A person counts as followed where they are on the likeliest unbroken piece of track, and
within 0.5 m of it.
"""

import math
from typing import NamedTuple

import numpy as np

from eval.planning.constants import CONSTANTS, Constants
from eval.planning.crowds import STEP, Crowds
from eval.planning.kinds import Optics
from eval.planning.sight import Pose
from sim.common.kernels import Array, kernel
from sim.conditions.settings import Conditions

MEASURES = ("idf1", "od_accuracy", "counting_error")
_ROWS, _RIGHT, _TRACKED, _JOURNEYS, _JOURNEYS_RIGHT, _CROSSINGS, _MISCOUNTED = range(7)
_SUREST = 0.98  # Of one sensor.
_MATCH = 0.5  # m
_PRIOR, _DRIFT = 1.0, 0.15  # The position's error without any sensor, m; and its growth while unseen, m/s.
_ENDS = 3  # A journey's origin is known from a track that begins within so many frames.
_TIE_BREAK = 0.3  # The weight of IDF1 beside another measure, which is blind to much of the floor.


class Look(NamedTuple):
    """What one sensor adds to the people whom it sees."""

    slots: Array
    # (n, 6): −log probability of a miss; the information xx, xy and yy, 1/m²; the false share × the first;
    # and the shared variance × the information's trace.
    terms: Array


def shortfall_of(measure: str, score: float) -> float:
    """How far a score is from perfect."""
    return score if measure == "counting_error" else 1 - score


class Prediction:
    """Of a layout that changes a sensor at a time. Only the paths that a change touches are scored again."""

    def __init__(
        self, crowds: Crowds, conditions: Conditions, measure: str = "idf1", constants: Constants = CONSTANTS
    ) -> None:
        self.crowds, self._conditions, self._measure, self._constants = crowds, conditions, measure, constants
        people = len(crowds.paths) - 1
        self.totals, self._counts = np.zeros((len(crowds.positions), 6)), np.zeros((people, 7))
        self._owners = np.repeat(np.arange(people), np.diff(crowds.paths))
        self._is_stale, self._right = np.ones(people, bool), np.zeros(len(crowds.positions))
        self._rates = np.array([constants.gap, constants.crowded_gap, constants.blur, constants.jostle])

    def look(self, optics: Optics, pose: Pose) -> Look:
        sight = optics.sight(self.crowds, pose)
        probability, *errors, false, shared = optics.quality(sight, pose, self._conditions, self._constants)
        along, across = (error + np.zeros(len(probability)) for error in errors)
        offsets = np.ascontiguousarray(sight.offsets)
        return Look(sight.slots, _terms(probability, along, across, false, shared, offsets))

    def add(self, look: Look, sign: float = 1.0) -> None:
        _add(self.totals, look.slots, look.terms, sign, self._owners, self._is_stale)

    def remove(self, look: Look) -> None:
        self.add(look, -1.0)

    def scores(self) -> dict[str, float]:
        """Each of MEASURES. One that the crowds give no occasion for is NaN."""
        crowds = self.crowds
        own = crowds.paths, crowds.company, crowds.is_whole
        sums = _expect(self.totals, *own, self._rates, self._is_stale, self._counts, self._right).tolist()
        rows = sums[_ROWS] + sums[_TRACKED]
        pairs = (
            (2 * sums[_RIGHT], rows),
            sums[_JOURNEYS_RIGHT : _JOURNEYS - 1 : -1],
            sums[: _CROSSINGS - 1 : -1],
        )
        return {
            name: part / whole if whole else math.nan
            for name, (part, whole) in zip(MEASURES, pairs, strict=True)
        }

    def shortfall(self) -> float:
        """What the search makes small."""
        scores = self.scores()
        if self._measure == "idf1":
            return 1 - scores["idf1"]
        return shortfall_of(self._measure, scores[self._measure]) + _TIE_BREAK * (1 - scores["idf1"])

    def failures(self) -> Array:
        """For each slot, the probability that its person is missed or has the wrong id."""
        self.scores()
        return 1 - self._right


@kernel
def _terms(
    probability: Array, along: Array, across: Array, false: float, shared: float, offsets: Array
) -> Array:
    terms = np.empty((len(probability), 6))
    for i in range(len(probability)):
        x, y, own = offsets[i, 0] + 1e-9, offsets[i, 1], _SUREST * probability[i]
        squared = x * x + y * y
        first, second = own / along[i] ** 2 / squared, own / across[i] ** 2 / squared
        terms[i, 0], terms[i, 1] = -math.log(1 - own), first * x * x + second * y * y
        terms[i, 2], terms[i, 3] = (first - second) * x * y, first * y * y + second * x * x
        terms[i, 4], terms[i, 5] = terms[i, 0] * false, (terms[i, 1] + terms[i, 3]) * shared**2
    return terms


@kernel
def _add(totals: Array, slots: Array, terms: Array, sign: float, owners: Array, is_stale: Array) -> None:
    for i, slot in enumerate(slots):
        is_stale[owners[slot]] = True
        for column in range(terms.shape[1]):
            totals[slot, column] += sign * terms[i, column]


@kernel
def _expect(
    totals: Array,
    paths: Array,
    company: Array,
    is_whole: Array,
    rates: Array,
    is_stale: Array,
    counts: Array,
    right: Array,
) -> Array:
    scratch = np.empty((6, np.diff(paths).max() if len(paths) > 1 else 0))
    for person in np.flatnonzero(is_stale):
        first, end = paths[person], paths[person + 1]
        _expect_of_one(
            totals[first:end], company[first:end], rates, scratch, counts[person], right[first:end]
        )
        counts[person, _JOURNEYS : _JOURNEYS_RIGHT + 1] *= is_whole[person]
    is_stale[:] = False
    return counts.sum(axis=0)


@kernel
def _expect_of_one(
    totals: Array, company: Array, rates: Array, scratch: Array, counts: Array, right: Array
) -> None:
    seen, kept, near, alive, before, tracked = (
        scratch[0],
        scratch[1],
        scratch[2],
        scratch[3],
        scratch[4],
        scratch[5],
    )
    size, unseen, going = len(totals), 0.0, 0.0
    for i in range(size):
        seen[i] = 1 - math.exp(-max(totals[i, 0], 0.0))
        # The information given that somebody sees them.
        scale = 1 / (seen[i] + 1e-3)
        xx, xy, yy = (
            totals[i, 1] * scale + _PRIOR**-2,
            totals[i, 2] * scale,
            totals[i, 3] * scale + _PRIOR**-2,
        )
        variance, unseen = (xx + yy) / (xx * yy - xy * xy) / 2, (1 - seen[i]) * (unseen + STEP)
        variance += totals[i, 5] / (totals[i, 1] + totals[i, 3] + 1e-3)
        variance = seen[i] * variance + (1 - seen[i]) * (min(variance, 0.02) + (_DRIFT * unseen) ** 2)
        rate = unseen * (rates[0] + rates[1] * company[i, 1]) + company[i, 0] * (
            rates[2] * variance + rates[3]
        )
        kept[i], near[i] = 1 / (1 + rate * STEP), 1 - math.exp(-(_MATCH**2) / (2 * variance))
        alive[i] = going * kept[i]
        going = seen[i] + (1 - seen[i]) * alive[i]
    going = 0.0
    for i in range(size - 1, -1, -1):  # A gap is filled in only if the track goes on after it.
        tracked[i] = seen[i] + (1 - seen[i]) * alive[i] * going
        going = (seen[i] + (1 - seen[i]) * going) * kept[i]
    going = 0.0
    for i in range(size):
        going = before[i] = going * kept[i] + tracked[i] * near[i]
    after, most, anchor = 0.0, -1.0, 0
    for i in range(size - 1, -1, -1):
        if before[i] + after > most:
            most, anchor = before[i] + after, i
        after = (after + tracked[i] * near[i]) * kept[i]
    counts[:] = 0
    going = 1.0
    for i in range(anchor, -1, -1):
        right[i], going = going * tracked[i] * near[i], going * kept[i]
    going = 1.0
    for i in range(anchor + 1, size):
        going *= kept[i]
        right[i] = going * tracked[i] * near[i]
    for i in range(size):
        counts[_TRACKED] += tracked[i] * (1 + totals[i, 4] / (totals[i, 0] + 1e-3))
        if company[i, 2]:
            counts[_CROSSINGS] += company[i, 2]
            counts[_MISCOUNTED] += company[i, 2] * (1 - min(tracked[i], tracked[i + 1]) * kept[i + 1])
    counts[_ROWS], counts[_RIGHT], counts[_JOURNEYS] = size, most, 1
    counts[_JOURNEYS_RIGHT] = right[: min(_ENDS, size)].max() * right[max(size - _ENDS, 0) :].max()
