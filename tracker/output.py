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
    """What `track` wrote."""

    file: Path
    frames: int
    people: int
    frames_per_second: float  # Setting up and decoding included.
    lost_frames: tuple[int, ...] = ()  # Missing or damaged, and bridged. Each sensor counts its own.
    model_shares: dict[str, float] = field(default_factory=dict, hash=False)  # Of the rows.
    sensors: tuple[str, ...] = ()
    stopped: dict[str, float] = field(default_factory=dict, hash=False)  # Each such sensor's last time, s.
    health: dict[str, SensorHealth] = field(default_factory=dict, hash=False)

    @classmethod
    def of(
        cls, tracks: pd.DataFrame, file: Path, frames: int, seconds: float, lost: Iterable[int] = ()
    ) -> "Tracked":
        """From a whole table, and the time that it took."""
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
