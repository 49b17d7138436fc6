"""The recent past, kept for learning from, in bounded memory."""

from collections import deque

import numpy as np

from sim.common.kernels import Array

MOST_ROWS = 20_000
_FIRST, _GROWTH = 40, 1.7  # Rows before the first estimate, and their growth from each to the next.
_LEAST_FRAMES = 4  # Between two estimates, and in the record.


class Record:
    def __init__(self) -> None:
        self._frames: deque[Array] = deque()
        self._kept = self._added = self._fresh = 0
        self._due = _FIRST

    def add(self, rows: Array) -> bool:
        """Keep a frame's rows, and say whether it is time to learn again."""
        if not len(rows):
            return False
        self._frames.append(rows)
        self._kept, self._added, self._fresh = (
            self._kept + len(rows),
            self._added + len(rows),
            self._fresh + 1,
        )
        while self._kept > MOST_ROWS and len(self._frames) > 2 * _LEAST_FRAMES:
            self._kept -= len(self._frames.popleft())
        return self._added >= self._due and self._fresh >= _LEAST_FRAMES

    def taken(self, label: int) -> Array:
        """All the rows, in order of their column `label` and then of time."""
        self._due, self._fresh = min(int(self._added * _GROWTH), self._added + MOST_ROWS), 0
        rows = np.concatenate(self._frames) if self._frames else np.empty((0, label + 1))
        return rows[np.argsort(rows[:, label], kind="stable")]

    def rewind(self) -> None:
        """Before the same frames come again. They have nothing new to teach."""
        self._frames.clear()
        self._due, self._kept, self._added = max(int(self._added * _GROWTH), _FIRST), 0, 0
