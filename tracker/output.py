"""Writing a table of tracks part by part, as its rows become final."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from sim.formats.health import SensorHealth
from sim.formats.tables import append_csv

_BATCH = 2000  # Rows, since each write has a fixed cost.


@dataclass(frozen=True)
class Tracked:
    """What `track` wrote.

    Attributes:
        file: The table of tracks.
        frames: The number of frames.
        people: The number of tracks.
        frames_per_second: The speed of tracking, including set-up and decoding.
        lost_frames: The frames that were missing or damaged. Each sensor numbers its own.
        model_shares: The share of the rows under each motion model.
        sensors: The names of the sensors used.
        stopped: For each sensor that stopped early, its last time, s.
        health: The findings of each sensor's self-checks.
        untracked: The share of the strong detections that ended in no track, where sensors give detections.
    """

    file: Path
    frames: int
    people: int
    frames_per_second: float
    lost_frames: tuple[int, ...] = ()
    model_shares: dict[str, float] = field(default_factory=dict, hash=False)
    sensors: tuple[str, ...] = ()
    stopped: dict[str, float] = field(default_factory=dict, hash=False)
    health: dict[str, SensorHealth] = field(default_factory=dict, hash=False)
    untracked: float | None = None

    @classmethod
    def of(
        cls, tracks: pd.DataFrame, file: Path, frames: int, seconds: float, lost: Iterable[int] = ()
    ) -> "Tracked":
        """Describe a finished table.

        Args:
            tracks: The table.
            file: Its file.
            frames: The number of frames.
            seconds: The time that tracking took, s.
            lost: The numbers of the lost frames.

        Returns:
            The description.
        """
        counts = RowCounts()
        counts.add(tracks)
        return cls(
            file, frames, len(counts.ids), frames / seconds, tuple(sorted(lost)), counts.model_shares()
        )


@dataclass
class RowCounts:
    ids: set[int] = field(default_factory=set)
    models: Counter[str] = field(default_factory=Counter)

    def add(self, tracks: pd.DataFrame) -> None:
        self.ids.update(tracks["id"].unique().tolist())
        self.models.update(tracks["model"].value_counts().to_dict() if "model" in tracks else {})

    def model_shares(self) -> dict[str, float]:
        return {name: rows / self.models.total() for name, rows in self.models.most_common()}


def write_parts(parts: Iterable[pd.DataFrame], path: Path) -> RowCounts:
    """The parts have the same columns, and there is at least one."""
    counts = RowCounts()
    with path.open("w", encoding="utf-8", newline="") as file:
        for index, table in enumerate(_batches(parts)):
            append_csv(table, file, header=index == 0)
            file.flush()
            counts.add(table)
    return counts


def _batches(parts: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    waiting, rows = list[pd.DataFrame](), 0
    for part in parts:
        if not rows:  # An empty part is kept only for its header.
            waiting = [part]
        elif len(part):
            waiting.append(part)
        rows += len(part)
        if rows >= _BATCH or len(waiting) >= _BATCH // 10:
            yield pd.concat(waiting)
            waiting, rows = [], 0
    if waiting:
        yield pd.concat(waiting)
