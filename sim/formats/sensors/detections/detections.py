"""A detector's positions on the floor, streamed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
import shapely
from pydantic import Field

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.source import Source
from sim.formats.streams.timestamps import read_timestamps
from sim.formats.timing import FileName, Opening, Timing
from sim.formats.trajectories.by_frame import FrameTable
from sim.formats.trajectories.reading import no_floor
from sim.formats.trajectories.resampling import with_empty_frames
from sim.formats.trajectories.table import ReadOptions
from sim.formats.wall_clock import usual_interval
from sim.world.site import Outline, Site, inside, polygon_of

_COLUMNS = ("x", "y", "height", "box_left")


class DetectionFiles(Timing):
    type: Literal["detections"] = Field("detections", description="Kind of sensor.")
    detections: FileName = Field(description="For `detections`: a table with x, y, and frame or time.")
    format: str | None = Field(None, description="As `--from`.")
    unit: Literal["m", "cm", "mm", "ft"] | None = Field(None, description="As `--unit`.")
    columns: str | None = Field(None, description="As `--columns`.")
    area: Outline | None = Field(None, description="The floor that the detector watches; all if left out.")


@dataclass(frozen=True)
class DetectionFrame:
    number: int
    time: float
    points: Array  # (n, 3): x, y and height, m. A height may be NaN.


@dataclass(frozen=True)
class Detections(Source):
    """Its frames have the file's own numbers, which may start anywhere and have a stride."""

    kind: ClassVar[str] = "detections"

    site: Site | None
    area: shapely.Geometry | None
    _table: FrameTable
    _numbers: Any
    lost: set[int] = field(default_factory=set)

    @property
    def has_site(self) -> bool:
        return self.site is not None

    @property
    def numbers(self) -> Sequence[int]:
        return self._numbers[: self.frame_count]

    def time_of(self, numbers: Any) -> Any:
        return super().time_of(np.searchsorted(self._numbers, numbers))

    def sees(self, points: Array) -> Array:
        return super().sees(points) if self.area is None else inside(self.area, points)

    def floor_points(self, frame: DetectionFrame) -> Array:
        return frame.points[:, :2]

    def _frames(self, numbers: Sequence[int]) -> Iterator[DetectionFrame]:
        for number in map(int, numbers):
            yield DetectionFrame(number, self.time_of(number), self._table.rows(number)[:, :3])


def open_detections(opening: Opening, files: DetectionFiles) -> Detections:
    path = opening.folder / files.detections
    table = _table(
        path, ReadOptions(files.format, files.frame_rate, files.unit, files.columns), needs_time=False
    )
    numbers, times = frames_of(table, opening, path)
    area = polygon_of(files.area) if files.area else None
    timeline = opening.timeline(len(numbers), times)
    return Detections(
        opening.folder,
        opening.name,
        site=opening.site,
        area=area,
        _table=table,
        _numbers=numbers,
        **timeline.fields(),
    )


def frames_of(table: FrameTable, opening: Opening, path: Path) -> tuple[Array, Array]:
    """The numbers and times of a table's frames in a recording, with the empty ones between them."""
    if not len(table.frames):
        raise InputError(f"{path}: has no rows. Leave its sensor out.")
    numbers, times = with_empty_frames(table.frames, table.times)
    first, own = opening.first_frame or 0, opening.own
    numbers, times = numbers[numbers >= first] - first, times[numbers >= first]
    if own.timestamps:
        stamps = read_timestamps(opening.folder / own.timestamps, own.time_unit, opening.rate)
        if len(numbers) and numbers[-1] >= len(stamps):
            raise InputError(
                f"{opening.where}: has {len(stamps):,} timestamps, but rows in frame {numbers[-1]:,}, "
                "counted from 0. Check first_frame."
            )
        return numbers, stamps[numbers]
    if np.isnan(times).any():
        if not opening.rate:
            raise InputError(f"{opening.file}: frame_rate: missing, and {path.name} has no times. Add it.")
        return numbers, numbers / opening.rate
    return numbers, times


def read_detections(path: Path, options: ReadOptions | None, site: Site | None) -> Detections:
    """A file by itself. It may be empty."""
    table = _table(path, options, needs_time=True)
    numbers, times = with_empty_frames(table.frames, table.times)
    rate = 1 / usual_interval(times) if len(times) > 1 else table.rate or 1.0
    start = float(times[0]) if len(times) else 0.0
    return Detections(
        path.parent, path.stem, rate, len(numbers), site, None, table, numbers, start=start, stamps=times
    )


def _table(path: Path, options: ReadOptions | None, *, needs_time: bool) -> FrameTable:
    table = FrameTable(path, options, _COLUMNS, needs_time=needs_time)
    if table.has[-1] and not table.has[0]:
        raise no_floor(path)
    return table
