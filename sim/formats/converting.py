"""The `convert` command."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from sim.common.errors import InputError, no_such
from sim.formats.measurements import Clock
from sim.formats.output import check_free, saving
from sim.formats.recording import Recording, open_recording
from sim.formats.source import Source
from sim.formats.tables import write_csv
from sim.formats.trajectories.boxes import with_boxes, with_floor_positions
from sim.formats.trajectories.jupedsim import write_jupedsim
from sim.formats.trajectories.mot import write_mot
from sim.formats.trajectories.plain_text import write_petrack
from sim.formats.trajectories.reading import read_rows, require_floor
from sim.formats.trajectories.resampling import at_times, on_consecutive_frames, on_even_frames
from sim.formats.trajectories.table import ReadOptions, Trajectories

_WRITERS = {
    "csv": lambda trajectories, path: write_csv(trajectories.table, path),
    "petrack": write_petrack,
    "jupedsim": write_jupedsim,
    "mot": write_mot,
}
_BY_SUFFIX = {
    ".csv": "csv",
    ".txt": "petrack",
    ".sqlite": "jupedsim",
    ".sqlite3": "jupedsim",
    ".db": "jupedsim",
}


@dataclass(frozen=True)
class Converted:
    """What `convert` wrote.

    Attributes:
        file: The new file.
        format: Its format.
        rows: The number of rows.
        people: The number of ids.
        frame_rate: Frames per second, if known.
        median_speed: The median walking speed, m/s, if known.
    """

    file: Path
    format: str
    rows: int
    people: int
    frame_rate: float | None
    median_speed: float | None


def convert(
    file: str | Path,
    output: str | Path,
    options: ReadOptions | None = None,
    *,
    to: str | None = None,
    recording: str | Path | None = None,
    sensor: str | None = None,
    force: bool = False,
) -> Converted:
    """Convert a trajectory file to another format.

    Args:
        file: The file to read.
        output: The file to write.
        options: The format, frame rate, unit and columns, where the file does not state them.
        to: "csv", "petrack", "jupedsim" or "mot". By default, the suffix of `output` decides.
        recording: A recording whose camera converts between floor positions and image boxes.
        sensor: The name of that camera. By default, the first one.
        force: Whether to replace existing output.

    Returns:
        What was written.
    """
    output, options = Path(output), options or ReadOptions()
    to = to or _BY_SUFFIX.get(output.suffix.lower())
    if to is None:
        raise InputError(
            f"{output}: its name does not tell the format. Add --to with one of {', '.join(_WRITERS)}."
        )
    if to not in _WRITERS:
        raise InputError(f"--to: {no_such('format to write', to, _WRITERS)}")
    check_free(output, force=force)
    footage = _camera_of(open_recording(recording), sensor) if recording else None
    trajectories = read_rows(file, options, needs_time=to != "mot" and footage is None)
    if footage:
        trajectories = _timed(trajectories, footage)
        if not trajectories.has_floor:
            trajectories = with_floor_positions(trajectories, footage.camera, getattr(footage, "lens", None))
        elif to == "mot":
            clock = Clock.of(footage)
            trajectories = with_boxes(
                at_times(trajectories, clock.numbers, clock.times),
                footage.camera,
                getattr(footage, "lens", None),
            )
    if to != "mot":
        require_floor(trajectories, file)
    if trajectories.frame_rate is None and options.fps and len(trajectories.table):
        trajectories = on_even_frames(trajectories, options.fps)
    if to in ("petrack", "jupedsim") and trajectories.frame_rate is None:
        raise InputError(
            f"{file}: has no steady frame rate, which {to} needs. Add --fps to interpolate the paths at one."
        )
    if to in ("petrack", "jupedsim"):
        trajectories = on_consecutive_frames(trajectories)
    with saving(output, force=force):
        _WRITERS[to](trajectories, output)
    table, speed = trajectories.table, trajectories.median_speed()
    return Converted(
        output, to, len(table), table["id"].nunique(), trajectories.frame_rate, speed if speed >= 0 else None
    )


def _camera_of(recording: Recording, sensor: str | None) -> Any:
    """The first of the sensors that has a camera."""
    sources = (recording.sensed(name) for name in recording.in_use(sensor))
    return next((source for source in sources if hasattr(source, "camera")), None) or recording.footage(
        sensor
    )


def _timed(trajectories: Trajectories, footage: Source) -> Trajectories:
    if not trajectories.table["time"].isna().any():
        return trajectories
    frames = trajectories.table["frame"].to_numpy()
    known = np.clip(frames, footage.numbers[0], footage.numbers[-1])
    times = footage.time_of(known) + (frames - known) / footage.frame_rate
    return replace(trajectories, table=trajectories.table.assign(time=times), frame_rate=footage.frame_rate)
