"""A detector's positions on the floor, streamed."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

import numpy as np
import shapely
from pydantic import Field
from shapely.affinity import affine_transform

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
from sim.world.site import Outline, Point, Site, inside, polygon_of

_COLUMNS = ("x", "y", "height", "sigma_x", "sigma_y", "cov_xy", "box_left")


class DetectionFiles(Timing):
    type: Literal["detections"] = Field("detections", description="Kind of sensor.")
    detections: FileName = Field(description="For `detections`: a table with x, y, and frame or time.")
    format: str | None = Field(None, description="As `--from`.")
    unit: Literal["m", "cm", "mm", "ft"] | None = Field(None, description="As `--unit`.")
    columns: str | None = Field(None, description="As `--columns`.")
    area: Outline | None = Field(None, description="The floor that the detector watches; all if left out.")
    origin: Point = Field(
        (0, 0), description="Where the origin of the table and of `area` is in the site, m."
    )
    yaw_deg: float = Field(0, description="The direction of their x axis in the site.")


@dataclass(frozen=True)
class DetectionFrame:
    """One frame of detections on the floor.

    Attributes:
        number: The frame number, counted from 0.
        time: The time of the frame, s.
        points: x, y, height, sigma_x and sigma_y in m, and cov_xy in m², (n, 6). All but x and y may be NaN.
    """

    number: int
    time: float
    points: Array


@dataclass(frozen=True)
class TableSource(Source):
    """Its frames have the file's own numbers, which may start anywhere and have a stride."""

    site: Site | None
    _: KW_ONLY
    _table: FrameTable
    _numbers: Any
    _first: int = 0  # The file's number for frame 0.
    lost: set[int] = field(default_factory=set)

    @property
    def has_site(self) -> bool:
        return self.site is not None

    @property
    def numbers(self) -> Sequence[int]:
        return self._numbers[: self.frame_count] if self._used is None else self._used

    @property
    def needs_files(self) -> bool:
        return False

    def during(self, spans: Sequence[tuple[float, float]], every: int = 1) -> Self:
        part = super().during(spans, every)
        return replace(part, _table=self._table.only(self._first + np.array(part.numbers, int)))

    def detections_until(self, times: Array) -> Array:
        numbers = np.asarray(self.numbers)
        return np.interp(times, self.time_of(numbers), self._table.rows_until(self._first + numbers))

    def time_of(self, numbers: Any) -> Any:
        return super().time_of(np.searchsorted(self._numbers, numbers))

    def _rows(self, number: int) -> Array:
        return self._table.rows(self._first + number)


@dataclass(frozen=True)
class Detections(TableSource):
    """The frames of a detector that gives positions on the floor.

    Attributes:
        area: The floor that it watches, in metres, or None if that is not stated.
    """

    kind: ClassVar[str] = "detections"

    area: shapely.Geometry | None
    _placement: tuple[Array, Array] | None = None  # A rotation, and then a shift.

    def sees(self, points: Array) -> Array:
        """Test where a person who is alone would be in view.

        Args:
            points: Floor positions, (n, 2), m.

        Returns:
            Booleans, (n,).
        """
        return super().sees(points) if self.area is None else inside(self.area, points)

    def floor_points(self, frame: DetectionFrame) -> Array:
        """Give what a frame shows as points to draw on the floor plan.

        Args:
            frame: One of its frames.

        Returns:
            Floor positions, (n, 2), m.
        """
        return frame.points[:, :2]

    def _frames(self, numbers: Sequence[int]) -> Iterator[DetectionFrame]:
        for number in map(int, numbers):
            yield DetectionFrame(
                number, self.time_of(number), _placed(self._rows(number)[:, :-1], self._placement)
            )


def _placed(points: Array, placement: tuple[Array, Array] | None) -> Array:
    if placement is None:
        return points
    (turn, origin), (x, y, cross) = placement, points[:, 3:6].T
    cross = np.nan_to_num(cross)
    spread = turn @ np.column_stack([x * x, cross, cross, y * y]).reshape(-1, 2, 2) @ turn.T
    sigmas = np.sqrt(np.abs(np.einsum("nii->ni", spread)))
    return np.column_stack([points[:, :2] @ turn.T + origin, points[:, 2], sigmas, spread[:, 0, 1]])


def open_detections(opening: Opening, files: DetectionFiles) -> Detections:
    path = opening.folder / files.detections
    table = _table(
        path, ReadOptions(files.format, files.frame_rate, files.unit, files.columns), needs_time=False
    )
    cos, sin = np.cos(np.radians(files.yaw_deg)), np.sin(np.radians(files.yaw_deg))
    area = (
        affine_transform(polygon_of(files.area), [cos, -sin, sin, cos, *files.origin]) if files.area else None
    )
    fields = frames_of(table, opening, path)
    if files.yaw_deg or any(files.origin):
        fields["_placement"] = np.array([[cos, -sin], [sin, cos]]), np.array(files.origin)
    return Detections(opening.folder, opening.name, site=opening.site, area=area, **fields)


def frames_of(table: FrameTable, opening: Opening, path: Path) -> dict[str, Any]:
    """The fields of a `TableSource` in a recording. Its frames include the empty ones between rows."""
    first, own = opening.first_frame or 0, opening.own
    numbers, times = with_empty_frames(table.frames, table.times)
    stated = own.frame_count or (None if own.frame_rate else opening.shared.frame_count)
    if not len(numbers) and not (stated and opening.rate):
        raise InputError(f"{path}: has no rows. Leave its sensor out.")
    numbers, times = numbers[numbers >= first] - first, times[numbers >= first]
    is_untimed = np.isnan(times).all()
    if is_untimed and (len(numbers) < 2 or np.diff(numbers).min() == 1):
        # The detector has looked at every frame, also before its first row and after its last.
        numbers = np.arange(
            0 if stated else numbers.min(initial=1 << 62), max(stated or 0, numbers.max(initial=0) + 1)
        )
    if own.timestamps:
        stamps = read_timestamps(opening.folder / own.timestamps, own.time_unit, opening.rate)
        if len(numbers) and numbers[-1] >= len(stamps):
            raise InputError(
                f"{opening.where}: has {len(stamps):,} timestamps, but rows in frame {numbers[-1]:,}, "
                "counted from 0. Check first_frame."
            )
        times = stamps[numbers]
    elif is_untimed:
        if not opening.rate:
            raise InputError(f"{opening.file}: frame_rate: missing, and {path.name} has no times. Add it.")
        times = numbers / opening.rate
    return opening.timeline(len(numbers), times).fields() | {
        "_table": table,
        "_numbers": numbers,
        "_first": first,
    }


def read_detections(path: Path, options: ReadOptions | None, site: Site | None) -> Detections:
    """A file by itself. It may be empty."""
    table = _table(path, options, needs_time=True)
    numbers, times = with_empty_frames(table.frames, table.times)
    rate = 1 / usual_interval(times) if len(times) > 1 else table.rate or 1.0
    start = float(times[0]) if len(times) else 0.0
    fields: dict[str, Any] = {"start": start, "stamps": times, "_table": table, "_numbers": numbers}
    return Detections(path.parent, path.stem, rate, len(numbers), site, None, **fields)


def _table(path: Path, options: ReadOptions | None, *, needs_time: bool) -> FrameTable:
    table = FrameTable(path, options, _COLUMNS, needs_time=needs_time)
    if table.has[-1] and not table.has[0]:
        raise no_floor(path)
    return table
