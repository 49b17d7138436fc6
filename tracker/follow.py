"""Running a tracker over frames."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple
from typing import Any

import numpy as np
import pandas as pd

from sim.common.progress import with_progress
from sim.formats.recording import Sensed
from sim.formats.trajectories.resampling import resampled
from tracker.interface import TRACK_COLUMNS, Person, RevisingTracker
from tracker.multiview.tracker import MultiviewTracker
from tracker.points.tracker import PointTracker
from tracker.rgbd.tracker import RgbdTracker


def follow(
    tracker: Any, sensed: Sensed, *, every: int = 1, online: bool = False, progress: bool = False
) -> pd.DataFrame:
    """Run a tracker over what was sensed and return its table, with rows drawn across any lost frames."""
    numbers = range(0, sensed.frame_count, every)
    answers = with_progress(
        _answers(tracker, sensed.frames(numbers)), "Tracking", len(numbers), show=progress
    )
    table = table_of(answers, tracker if isinstance(tracker, RevisingTracker) and not online else None)
    if online and isinstance(tracker, MultiviewTracker):
        table = tracker.running_paths()
    bridges = [table]
    for first, last in _runs(sorted(number for number in sensed.lost if number in numbers), every):
        ends, lost = (
            table[table["frame"].isin((first - every, last + every))],
            np.arange(first, last + 1, every),
        )
        bridges.append(resampled(ends, lost, lost / sensed.frame_rate, longest_gap=np.inf, reach=0))
    table = pd.concat([rows for rows in bridges if len(rows)] or [table])
    return table.drop_duplicates(["frame", "id"]).sort_values(["frame", "id"], ignore_index=True)


def _answers(tracker: Any, frames: Iterable[Any]) -> Iterator[tuple[int, float, Sequence[Person]]]:
    if type(tracker) is RgbdTracker:  # A subclass may have an `update` of its own.
        return tracker.updates(frames)
    return ((frame.number, frame.time, tracker.update(frame)) for frame in frames)


def table_of(
    answers: Iterable[tuple[int, float, Sequence[Person]]], reviser: RevisingTracker | PointTracker | None
) -> pd.DataFrame:
    rows = [
        (frame, time, *astuple(person))
        for frame, time, people in answers
        if reviser is None
        for person in people
    ]
    return pd.DataFrame(rows, columns=TRACK_COLUMNS) if reviser is None else reviser.paths()


def _runs(numbers: list[int], step: int) -> Iterator[tuple[int, int]]:
    for run in np.split(numbers, np.flatnonzero(np.diff(numbers) > step) + 1):
        if len(run):
            yield run[0], run[-1]
