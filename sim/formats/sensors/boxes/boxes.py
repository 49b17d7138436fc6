"""A detector's boxes, streamed with the frames of the video if there is one."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import shapely

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.common.names import bare_name
from sim.formats.sensors.boxes.files import BoxFiles
from sim.formats.sensors.boxes.found import FoundBoxes
from sim.formats.sensors.boxes.placing import placed_lens
from sim.formats.sensors.detections.detections import TableSource, frames_of
from sim.formats.streams.bit_depth import EightBits
from sim.formats.streams.group import open_stream
from sim.formats.streams.stream import Stream
from sim.formats.streams.timestamps import read_timestamps
from sim.formats.timing import Opening
from sim.formats.trajectories.by_frame import FrameTable
from sim.formats.trajectories.cells import tidy
from sim.formats.trajectories.headers import BOX_ADVICE
from sim.formats.trajectories.table import BOX, ReadOptions
from sim.vision.box_sizes import check_boxes, to_camera
from sim.vision.floor_marks import on_the_floor
from sim.vision.lenses import Pose
from sim.vision.placed_lens import PlacedLens
from sim.world.camera import Camera
from sim.world.sight_lines import in_sight

log = logging.getLogger("crowdtwin")

MAX_BOXES = 2000  # In a frame.
_CLASS_COLUMNS = (
    "classname",
    "label",
    "name",
    "class",
    "classid",
    "cls",
    "category",
    "categoryid",
    "motclass",
)
PERSON_CLASSES = {"person", "people", "pedestrian", "human"}
_SAMPLE = 200  # Frames whose boxes are checked.
_CHEST = 1.2  # m
_ANY_POSE = Pose(position=(0, 0, 4), pitch_deg=30)


@dataclass(frozen=True)
class BoxFrame:
    """One frame of a detector's boxes.

    Attributes:
        number: The frame number, counted from 0.
        time: The time of the frame, s.
        boxes: Left, top, right and bottom in pixels, and the score, which may be NaN, (n, 5).
        colour: The RGB image, (height, width, 3) uint8, if there is a video.
    """

    number: int
    time: float
    boxes: Array
    colour: Array | None = None


@dataclass(frozen=True)
class Boxes(TableSource):
    """The frames of an ordinary camera with a detector. Boxes are in the real, distorted image.

    Attributes:
        lens: Converts between the real image and the ideal `camera`.
        marks: The `lines` and `zones` that are drawn in its picture, on the floor, m.
        undetermined: Why its distances are only a guess, or None.
    """

    kind: ClassVar[str] = "boxes"

    lens: PlacedLens
    _images: Stream | None
    _resizing: tuple[Array, Array]  # A factor and a shift on each row, to the camera's own pixels.
    marks: dict[str, dict[str, Any]] = field(default_factory=dict, kw_only=True, compare=False)
    undetermined: str | None = field(default=None, kw_only=True)
    _without_image: set[int] = field(default_factory=set, kw_only=True)

    @property
    def camera(self) -> Camera:
        """The ideal pinhole camera, with its pose."""
        return self.lens.camera

    @property
    def has_colour(self) -> bool:
        """Whether the frames have images."""
        return self._images is not None

    @property
    def needs_files(self) -> bool:
        """Whether its frames are read from the recording's files as they are needed."""
        return self.has_colour

    @property
    def positions(self) -> Array:
        """The positions of its devices on the floor plan, (n, 2), m."""
        return self.camera.centre[None, :2]

    def sees(self, points: Array) -> Array:
        """Test where a person who is alone would be in view.

        Args:
            points: Floor positions, (n, 2), m.

        Returns:
            Booleans, (n,).
        """
        return in_sight(self.camera, self.site, points, _CHEST)

    def without_images(self) -> "Boxes":
        """Leave out the video, which is faster to read.

        Returns:
            A source with the same boxes.
        """
        return replace(self, _images=None)

    def _frames(self, numbers: Sequence[int]) -> Iterator[BoxFrame]:
        stream, eight_bits = self._images, EightBits([self._images] if self._images else [])
        images: Any = (
            stream.read([stream.first + self._first + int(one) for one in numbers])
            if stream
            else repeat(None)
        )
        for number, image in zip(map(int, numbers), images, strict=False):
            if isinstance(image, InputError):
                if not self._without_image:
                    log.warning("%s The boxes of such frames are used without colour.", image)
                self._without_image.add(number)
            rows = self._rows(number) * self._resizing[0] + self._resizing[1]
            rows = rows[(rows[:, 2:4] > 0).all(axis=1)]
            # A box's left and top are the edges of pixels, whose centres are at whole numbers.
            boxes = np.column_stack([rows[:, :2] - 0.5, rows[:, :2] + rows[:, 2:4] - 0.5, rows[:, 4]])
            colour = eight_bits(image) if isinstance(image, np.ndarray) else None
            yield BoxFrame(number, self.time_of(number), boxes, colour)


def open_boxes(opening: Opening, files: BoxFiles) -> Boxes:
    if not (has_pose := bool(files.pose or files.projection or files.floor_points)):
        if not opening.may_lack_pose:
            raise InputError(
                f"{opening.where}: give one of `pose`, `projection` and `floor_points`, or run `calibrate`."
            )
        files = files.model_copy(update={"pose": _ANY_POSE})
    files = _with_found_boxes(files, opening)
    assert files.boxes
    path, classes = opening.folder / files.boxes, _Classes(files.person_class)
    options = ReadOptions(columns=files.columns, unit=None)
    table = FrameTable(
        path, options, [*BOX, "confidence"], needs_time=False, usual_format="mot", keep=classes.people
    )
    classes.report(opening.where)
    if len(table.frames) and not table.has[0]:
        raise InputError(f"{path}: has no boxes. {BOX_ADVICE}")
    if table.most_rows > MAX_BOXES:
        raise InputError(
            f"{path}: has {table.most_rows:,} boxes in a frame, "
            f"over the limit of {MAX_BOXES:,}. Raise the detector's threshold."
        )
    stream = open_stream(opening.folder, files.images, levels=False) if files.images else None
    first = next(stream.read([stream.first])) if stream else None
    if isinstance(first, InputError):
        raise first
    lens = placed_lens(files, opening.folder, None if first is None else first.shape[1::-1], opening.where)
    scale, shift = to_camera(files.boxes_resolution or lens.size, files.boxes_fit, lens.size, opening.where)
    resizing = np.append(np.tile(scale, 2), 1), np.append(shift, np.zeros(3))
    sample = [table.rows(frame) for frame in table.frames[:: len(table.frames) // _SAMPLE + 1]]
    rows = np.concatenate([np.empty((0, 5)), *sample]) * resizing[0] + resizing[1]
    check_boxes(rows[:, :4], lens, opening.where, may_be_resized=has_pose and not files.boxes_resolution)
    if (
        stream
        and not files.every
        and stream.stamps is not None
        and not (opening.rate or files.timestamps)
        and np.isnan(table.times).any()
    ):
        if table.frames[-1] >= len(stream.stamps):
            raise InputError(
                f"{path}: goes on past the end of {files.images}. Check that they belong together."
            )
        table.times = stream.stamps[table.frames]
    return Boxes(
        opening.folder,
        opening.name,
        site=opening.site,
        lens=lens,
        _images=stream,
        _resizing=resizing,
        has_pose=has_pose,
        marks=_marks_of(files, lens, opening.where),
        undetermined=files.undetermined,
        **_every_frame(table, stream, opening, files.every)
        if stream and files.every
        else frames_of(table, opening, path),
    )


def _with_found_boxes(files: BoxFiles, opening: Opening) -> BoxFiles:
    if files.boxes:
        return files
    found = FoundBoxes(opening.folder, opening.name)
    if not ((search := found.search()) and found.file.exists()):
        raise InputError(f"{opening.where}: has no boxes yet. Run `track`, which finds them in its video.")
    return files.model_copy(update={"boxes": found.file.name, "every": search.every})


def _every_frame(table: FrameTable, stream: Stream, opening: Opening, every: int) -> dict[str, Any]:
    """The fields of a source with all the frames of its video, whether the detector saw them or not."""
    if opening.first_frame or (table.frames % every).any():
        raise InputError(
            f"{opening.where}: with `every`, frames count from 0 and boxes are in each {every}th."
        )
    stamps, own = None if opening.rate else stream.stamps, opening.own
    if own.timestamps:
        stamps = read_timestamps(opening.folder / own.timestamps, own.time_unit, opening.rate)
    timeline = opening.timeline(
        stream.last - stream.first + 1, stamps, stream.rate if stamps is None else None
    )
    return timeline.fields() | {"_table": table, "_numbers": np.arange(timeline.count), "every": every}


def _marks_of(files: BoxFiles, lens: PlacedLens, where: str) -> dict[str, dict[str, Any]]:
    """Its `lines` and `zones`, as a site has them."""
    marks: dict[str, dict[str, Any]] = {"lines": {}, "zones": {}}
    for kind, own in marks.items():
        for name, pixels in getattr(files, kind).items():
            places = on_the_floor(lens, np.array([*pixels, *pixels[: kind == "zones"]]))
            if len(places) < 3:
                raise InputError(f"{where}.{kind}.{name}: lies above the horizon. Draw it on the floor.")
            if kind == "zones":
                places = shapely.get_coordinates(shapely.Polygon(places).simplify(0.05))[:-1]
            own[name] = tuple(map(tuple, (places if kind == "zones" else places[[0, -1]]).round(3).tolist()))
    return marks


class _Classes:
    """Keeps the boxes of people, where a detector gives other classes too."""

    def __init__(self, wanted: str | None) -> None:
        self._wanted, self._counts = wanted and tidy(wanted).lower(), Counter[str]()

    def people(self, table: pd.DataFrame | None) -> Any:
        if table is None:  # The reading starts again.
            return self._counts.clear()
        columns = {bare_name(name): name for name in table}
        found = [columns[name] for name in _CLASS_COLUMNS if name in columns]
        if not found:
            return np.ones(len(table), bool)
        names = [table[name].map(tidy).str.lower().str.removesuffix(".0") for name in found]
        self._counts.update(names[0])
        if self._wanted:
            return np.any([own == self._wanted for own in names], axis=0)
        return (names[0].isin(PERSON_CLASSES) | names[0].str.fullmatch(r"-?\d*")).to_numpy()

    def report(self, where: str) -> None:
        numbers = [name for name in self._counts if name.lstrip("-").isdecimal()]
        listed = ", ".join(f"{name or 'none'} ({count:,})" for name, count in self._counts.most_common(8))
        has_people = (
            self._wanted
            or len(numbers) == 1
            or PERSON_CLASSES & set(self._counts)
            or set(self._counts) <= {""}
        )
        if not has_people:
            raise InputError(
                f"{where}: its boxes have the classes {listed}. Say which is people with person_class."
            )
        if len(self._counts) > 1:
            log.info("%s: of the classes %s, only people are used.", where, listed)
