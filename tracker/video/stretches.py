"""Short stretches of each person's boxes, followed in the image alone, for want of a camera."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from sim.common.kernels import Array

_STEP = 0.12  # A box may miss its prediction by this share of its height, and by a walker's pace.
_PACE = 0.9  # Heights a second.
_SPAN, _FEWEST = 2.0, 2  # Of a stretch, s; and its boxes.
_BORDER = 3  # A box this near the image's edge is cut, pixels.
_UPRIGHT = 0.7  # A wider box, for its height, is of several people or of a part of one.
_STRONG = 0.8  # Of the median score.
_MOST = 2000  # Stretches.


@dataclass(frozen=True)
class Stretches:
    ends: Array  # (n, 2, 3): the middle column, the top and the bottom at the start and the end, pixels.
    seconds: Array  # (n,)
    people: Array  # (n,): a number that those of one unbroken run of boxes share.


def stretches_of(frames: Iterable[tuple[float, Array]], size: tuple[int, int]) -> Stretches:
    """From each frame's time, s, and its boxes (n, 5) as left, top, right, bottom and score."""
    ends, seconds, people = [], [], []
    for person, rows in enumerate(_runs(frames, size)):
        for own in np.array_split(rows, max(1, int(np.ptp(rows[:, 0]) / _SPAN))):
            if len(own) >= _FEWEST:
                times = own[:, 0] - own[0, 0]
                slopes, starts = np.polyfit(times, own[:, 1:], 1)
                ends.append([starts, starts + slopes * times[-1]])
                seconds.append(times[-1])
                people.append(person)
        if len(ends) > _MOST:
            break
    return Stretches(np.reshape(ends, (-1, 2, 3)), np.array(seconds), np.array(people, int))


def _runs(frames: Iterable[tuple[float, Array]], size: tuple[int, int]) -> Iterator[Array]:
    """Rows of time, column, top and bottom. A run ends wherever it could be taken for another."""
    runs: list[list[Array]] = []
    for time, boxes in frames:
        if len(boxes):
            boxes = boxes[~(boxes[:, 4] < _STRONG * np.median(boxes[:, 4]))]
        left, top, right, bottom, _ = boxes.T
        is_whole = (
            (np.minimum(left, top) > _BORDER) & (right < size[0] - _BORDER) & (bottom < size[1] - _BORDER)
        )
        rows = np.column_stack([np.full(len(boxes), time), (left + right) / 2, top, bottom])
        rows = rows[is_whole & (right - left < _UPRIGHT * (bottom - top))]
        lasts = np.reshape([run[-1] for run in runs], (-1, 1, 4))
        reach = (_STEP + _PACE * (time - lasts[..., 0])) * (lasts[..., 3] - lasts[..., 2])
        gaps = np.abs(rows - lasts)
        is_near = (gaps[..., 1] < reach) & (gaps[..., 2:].max(axis=2) < reach / 2 + 1)
        is_only = is_near & (is_near.sum(axis=0) == 1) & (is_near.sum(axis=1, keepdims=True) == 1)
        yield from (np.array(run) for run, own in zip(runs, is_only, strict=True) if not own.any())
        runs = [
            [*runs[own.argmax()], row] if own.any() else [row]
            for row, own in zip(rows, is_only.T, strict=True)
        ]
    yield from map(np.array, runs)
