"""A small sample of a sensor's past, for learning its background without looking ahead."""

import math
from typing import Generic, TypeVar

Item = TypeVar("Item")

_MOST = 24
_FIRST_SPACING = 0.09  # s
_FIRST_LESSON, _GROWTH = 0.35, 1.8  # The background is learned after so many seconds, and ever more rarely.


class PastSample(Generic[Item]):
    """It stays evenly spread over all the time so far, by dropping every other item whenever it is full."""

    def __init__(self, most: int) -> None:
        self.items: list[Item] = []
        self.age = -math.inf  # Since the first frame, s.
        self._most, self._spacing = max(2, min(most, _MOST)), _FIRST_SPACING
        self._next_item = self._next_lesson = 0.0

    def wants(self, dt: float) -> bool:
        """Note a frame, `dt` seconds after the last, and say whether to `add` it."""
        self.age = max(self.age + dt, 0.0)
        return self.age >= self._next_item

    def add(self, item: Item) -> bool:
        """Keep an item, and say whether it is time to learn from them all again."""
        if len(self.items) == self._most:
            self.items, self._spacing = self.items[::2], 2 * self._spacing
        self.items.append(item)
        self._next_item = self.age + self._spacing
        is_due = self.age >= self._next_lesson
        if is_due:
            self._next_lesson = max(_FIRST_LESSON, _GROWTH * self.age)
        return is_due
