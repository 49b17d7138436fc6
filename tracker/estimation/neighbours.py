"""Where everyone else is at the moment when a walker decides."""

from dataclasses import dataclass, field

import numpy as np

from sim.common.kernels import Array, kernel
from sim.dynamics.model import Neighbours, Surroundings, Walkers, neighbour_table
from sim.dynamics.step_choice import Situations, StepChoice
from sim.world.walls import Walls

TOGETHER = 0.003  # Two who decide within this time see each other's earlier steps, s.
_CHUNK = 4096  # Walkers whose neighbours are held at once.


class Passing:
    """Everyone's straight steps, in the order in which they end."""

    def __init__(
        self,
        walkers: Walkers,
        ends: Array,
        step: float,
        presence: Array,
        *,
        together: float = TOGETHER,
        certainty: Array | None = None,
    ) -> None:
        """`walkers` are at those `ends`. `presence` (2, n) has the first and last time that each is there.

        The `certainty` of a heading is the mean length of its unit vector. A doubtful one counts for less.
        """
        order = np.argsort(ends, kind="stable")
        self._ends, self._step, self._presence = ends[order], step, presence[:, order].T.copy()
        self._table, self._person = neighbour_table(walkers[order]), walkers.person[order].astype(np.int64)
        self._together = together
        if certainty is not None:
            self._table[:, 2:4] *= certainty[order, None]

    def at(self, times: Array, positions: Array, reach: Array) -> Neighbours:
        ranges = np.searchsorted(self._ends, times[:, None] - self._together + [0, self._step])
        others = self._table, self._person, self._ends, self._presence
        return Neighbours(*_gather(*others, ranges, times, np.ascontiguousarray(positions), reach))

    def situations(
        self, model: StepChoice, walkers: Walkers, times: Array, aim: Array, walls: Walls
    ) -> Situations:
        """Of walkers who decide at those times."""
        chunks = [
            np.arange(start, min(start + _CHUNK, len(times))) for start in range(0, len(times) or 1, _CHUNK)
        ]
        return joined(
            [
                model.situations(
                    walkers[rows], _Moments(walls=walls, passing=self, times=times[rows]), aim[rows]
                )
                for rows in chunks
            ]
        )


@dataclass(frozen=True, kw_only=True)
class _Moments(Surroundings):
    passing: Passing = field()
    times: Array

    def neighbours_of(self, walkers: Walkers, reach: Array) -> Neighbours:
        return self.passing.at(self.times, walkers.position, reach)


def joined(parts: list[Situations]) -> Situations:
    if len(parts) == 1:
        return parts[0]
    columns = zip(*((part.velocity, part.features, part.log_open) for part in parts), strict=True)
    return Situations(*map(np.concatenate, columns))


@kernel
def _gather(
    table: Array,
    person: Array,
    ends: Array,
    presence: Array,
    ranges: Array,
    times: Array,
    positions: Array,
    reach: Array,
) -> tuple[Array, Array, Array]:
    most, count = (ranges[:, 1] - ranges[:, 0]).sum(), 0
    found, whose, bounds = np.empty((most, 5)), np.empty(most, np.int64), np.empty_like(ranges)
    for walker, time in enumerate(times):
        bounds[walker, 0] = count
        for other in range(ranges[walker, 0], ranges[walker, 1]):
            way = table[other, 4] * (time - ends[other]) * (ends[other] - time > TOGETHER)
            x, y = table[other, 0] + way * table[other, 2], table[other, 1] + way * table[other, 3]
            is_near = (x - positions[walker, 0]) ** 2 + (y - positions[walker, 1]) ** 2 < reach[walker] ** 2
            if is_near and presence[other, 0] <= time <= presence[other, 1]:
                found[count, 0], found[count, 1], whose[count] = x, y, person[other]
                for column in range(2, 5):
                    found[count, column] = table[other, column]
                count += 1
        bounds[walker, 1] = count
    return found[:count], whose[:count], bounds
