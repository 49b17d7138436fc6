"""Noticing people who get no nearer to where they are going."""

import numpy as np

from sim.common.kernels import Array
from sim.crowd.state import positions_at

PATIENCE = 30.0  # s
_HEADWAY = 0.5  # m
_EVERY = 2.0  # s


class GridlockWatch:
    def __init__(self) -> None:
        self._looked, self._stuck = -np.inf, set[int]()
        self._first: tuple[float, Array] | None = None
        # By id: the gate ahead, the least distance left so far, and when that was reached.
        self._best: dict[int, tuple[int, float, float]] = {}

    def look(self, people: Array, time: float) -> None:
        if time < self._looked + _EVERY:
            return
        self._looked, before, self._best = time, self._best, {}
        bound = people[~people["roams"] & ~people["rests"] & ~people["is_new"]]
        for row, (person, passage, left) in enumerate(bound[["id", "passage", "to_go"]].tolist()):
            best = before.get(person)
            if best is None or best[0] != passage or left < best[1] - _HEADWAY:
                best = passage, left, time
            self._best[person] = best
            if time - best[2] >= PATIENCE:
                self._stuck.add(person)
                self._first = self._first or (best[2], positions_at(bound[row : row + 1], time)[0])

    def warning(self, everyone: int) -> str | None:
        if self._first is None:
            return None
        since, (x, y) = self._first
        still = sum(self._looked - best[2] >= PATIENCE for best in self._best.values())
        return (
            f"Gridlock: {len(self._stuck)} of {everyone} people made no headway for {PATIENCE:g} s or more, "
            f"first near ({x:.1f}, {y:.1f}) from {since:.0f} s. At the end, {still} are still stuck. Widen "
            "the way or lower the demand. Opposing flows of the floor field lock most easily."
        )
