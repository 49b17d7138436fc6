"""A door lets through a flow in proportion to its width (Seyfried and others 2009).

People manage that by overlapping their shoulders and their steps, which discs that decide once a footstep
cannot do. So a queue at a door takes fine steps that could pass more, and the door rations them.
Positions are complex, x + iy, in metres.
"""

import numpy as np
import shapely

from sim.common.kernels import Array, kernel
from sim.world.narrows import narrows_of

_OVERLAP = 0.2  # Shoulders turn at the posts, so a door passes as many as a corridor this much wider, m.
_SAVED = 1.5  # Capacity that was not used may be made up for within this time, s.
_REACH = 1.5  # Of the queue that steps finely, m.
_SOON = 0.7  # Those whose turn comes within this time step up to the door, s.
_QUEUE = 1.5  # There is a queue where those within reach would take this long to pass, s.


class Bottlenecks:
    def __init__(self, floor: shapely.Geometry, specific_flow: float) -> None:
        """`specific_flow` is in people a second for each metre."""
        self._sections = narrows_of(floor)
        widths = np.abs(np.diff(self._sections)[:, 0])
        self._capacities = specific_flow * (widths + _OVERLAP)  # people/s
        self._free_at = np.full(len(self._sections), -np.inf)

    def queues(self, places: Array, aims: Array, until: float) -> tuple[Array, Array]:
        """Who is in a queue at a door; and (n, 2) the ends of a door that they may not pass yet, or zeros.

        The steps end at `until`, s. `aims` are the directions of everyone's routes, rad.
        """
        door, gaps = _ahead(self._sections, places, np.exp(1j * aims))
        is_queuing, barred = np.zeros(len(door), bool), np.zeros((len(door), 2), complex)
        for index in np.unique(door[door >= 0]):
            rows, capacity = np.flatnonzero(door == index), self._capacities[index]
            turns = max(self._free_at[index], until - _SAVED) + np.arange(len(rows)) / capacity
            if len(rows) > _QUEUE * capacity or turns[0] > until:
                rows = rows[np.argsort(gaps[rows], kind="stable")]
                barred[rows[turns > until]] = self._sections[index]
                # Those who are just through must clear the way as smartly.
                is_queuing |= (door != index) & (np.abs(places - self._sections[index].mean()) < _REACH)
                is_queuing[rows[turns < until + _SOON]] = True
        return is_queuing, barred

    def note(self, starts: Array, ends: Array, until: float) -> None:
        """Count the steps that pass each door."""
        passed = crosses(self._sections[:, None], starts, ends).sum(axis=1)
        self._free_at = np.maximum(self._free_at, until - _SAVED) + passed / self._capacities


def crosses(sections: Array, starts: Array, ends: Array) -> Array:
    """Whether moves cross sections (..., 2). One with no length is never crossed."""
    origin, way = sections[..., 0], sections[..., 1] - sections[..., 0]
    before, after = (starts - origin) * way.conj(), (ends - origin) * way.conj()
    with np.errstate(divide="ignore", invalid="ignore"):
        along = before.real + (after - before).real * before.imag / (before - after).imag
    return np.asarray(((before.imag > 0) != (after.imag > 0)) & (along >= 0) & (along <= np.abs(way) ** 2))


@kernel
def _ahead(sections: Array, places: Array, aims: Array) -> tuple[Array, Array]:
    """The nearest section within reach that each is heading for, or -1, and the distance to it."""
    door, gaps = np.full(len(places), -1), np.full(len(places), _REACH)
    for row, place in enumerate(places):
        for index in range(len(sections)):
            origin, way = sections[index, 0], sections[index, 1] - sections[index, 0]
            to = origin + way * min(max(((place - origin) / way).real, 0.0), 1.0) - place
            if abs(to) < gaps[row] and (to / aims[row]).real > 0.2 * abs(to):
                door[row], gaps[row] = index, abs(to)
    return door, gaps
