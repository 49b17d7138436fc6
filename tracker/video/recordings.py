"""A video as a recording, and the missing boxes of a recording's videos."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sim.common.errors import InputError
from sim.formats.description import Description
from sim.formats.memory import as_path
from sim.formats.output import is_taken, write_text
from sim.formats.recording import Recording, open_recording
from sim.formats.rewriting import path_from
from sim.formats.run_folder import RECORDING, default_folder
from sim.formats.sensors.boxes.files import BoxFiles
from sim.formats.sensors.boxes.found import FoundBoxes
from sim.formats.streams.group import open_stream
from sim.formats.streams.video import Video
from sim.formats.yaml_files import Document, plain_yaml
from tracker.video.camera import WalkersCamera, camera_from, keys_of
from tracker.video.detecting import find_boxes
from tracker.video.marks import Marks
from tracker.video.stretches import stretches_of

log = logging.getLogger("crowdtwin")

SENSOR = "camera"
_SUFFIXES = {".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".ts", ".mts", ".wmv", ".flv"}
_SUFFIXES |= {".asf", ".h264", ".264", ".3gp", ".ogv", ".mp3", ".m4a", ".wav"}  # Sound gets its own message.
_WHOLE = 0.98  # Of the frames that a file states.
_MOST_ROWS = 300_000  # Of the boxes, for the camera.


def is_video(path: str | Path) -> bool:
    return as_path(path).suffix.lower() in _SUFFIXES and not as_path(path).is_dir()


@dataclass(frozen=True)
class VideoOptions:
    """What a user may know of a video."""

    marks: Marks = Marks()  # noqa: RUF009 - It is immutable.
    fps: float | None = None
    duration: float | None = None  # Of the part to use, s.
    detector: str | None = None


def recording_from(video: Path, folder: Path, known: VideoOptions, *, progress: bool) -> WalkersCamera | None:
    """Write the boxes and the recording.yaml. There is no camera if points on the floor take its place."""
    stream, rate, count = _opened(video, known)
    first = next(stream.read([0]))
    if isinstance(first, InputError):
        raise first
    size, found = first.shape[1::-1], FoundBoxes(folder, SENSOR)
    known.marks.check_within(size)
    search = find_boxes(
        stream, str(video), found, rate=rate, count=count, detector=known.detector, progress=progress
    )
    own: dict[str, Any] = {
        "type": "boxes",
        "images": path_from(folder, video.resolve()),
        "boxes": found.file.name,
    }
    own |= {"every": search.every} | known.marks.keys()
    camera = None
    if "floor_points" not in own:
        table = pd.read_csv(found.file, nrows=_MOST_ROWS)
        table[["width", "height"]] += table[["left", "top"]].to_numpy()
        frames = ((frame / rate, rows.to_numpy(float)[:, 1:]) for frame, rows in table.groupby("frame"))
        camera = camera_from(stretches_of(frames, size), size, known.marks.known_lengths())
        own |= keys_of(camera)
    keys: dict[str, Any] = {"format_version": 1, "name": video.stem, "sensors": {SENSOR: own}}
    own |= {"frame_rate": known.fps} if known.fps else {}
    own |= {"frame_count": count} if count <= stream.last else {}
    Document(keys, {(): str(video)}).validated(Description)
    write_text(folder / RECORDING, f"# {camera}\n" * bool(camera) + plain_yaml(keys))
    return camera


def as_recording(path: str | Path, detector: str | None, *, progress: bool) -> str | Path:
    """For a video, its recording in the default folder, which is made if need be. Else the path as it is."""
    if not is_video(path):
        return path
    video, folder = Path(path), default_folder(Path(path).stem)
    if (folder / RECORDING).exists() and not detector and _is_of(folder, video):
        return folder
    if (folder / RECORDING).exists() or (is_taken(folder) and not FoundBoxes(folder, SENSOR).note.exists()):
        raise InputError(f"{folder}: holds another recording. Use `run` with -o or --force.")
    if camera := recording_from(video, folder, VideoOptions(detector=detector), progress=progress):
        log.info("%s", camera)
    return folder


def find_missing_boxes(
    recording: Recording, names: Iterable[str], detector: str | None, *, progress: bool
) -> None:
    """For those of its sensors that name a video and no boxes."""
    for name in names:
        files = recording.description.sensors[name]
        if isinstance(files, BoxFiles) and files.images and not files.boxes:
            stream = open_stream(recording.folder, files.images, levels=False)
            rate = files.frame_rate or recording.description.frame_rate or stream.rate or 1.0
            where, found = f"{recording.file}: sensors.{name}", FoundBoxes(recording.folder, name)
            count = stream.last - stream.first + 1
            find_boxes(stream, where, found, rate=rate, count=count, detector=detector, progress=progress)


def _opened(video: Path, known: VideoOptions) -> tuple[Video, float, int]:
    """The stream, its frame rate and the number of frames to use."""
    if not video.is_file():
        raise InputError(f"{video}: no such file. Check the name.")
    for name, value, most in (("--fps", known.fps, 1000), ("--duration", known.duration, np.inf)):
        if value is not None and not 0.1 <= value <= most:
            raise InputError(f"{name}: {value:g} is out of range.")
    stream = Video(video, levels=False)
    if not (rate := known.fps or stream.rate):
        raise InputError(f"{video}: states no frame rate. Give it with --fps.")
    count = int(min(stream.last + 1, max(1, np.ceil((known.duration or np.inf) * rate))))
    if stream.share_found < _WHOLE and count > stream.last:
        raise InputError(
            f"{video}: is cut short, and has {stream.share_found:.0%} of the frames that it states. "
            f"Copy it again, or use what is there with --duration {np.floor(10 * stream.last / rate) / 10:g}."
        )
    return stream, rate, count


def _is_of(folder: Path, video: Path) -> bool:
    files = open_recording(folder).description.sensors.get(SENSOR)
    is_named = isinstance(files, BoxFiles) and files.images == path_from(folder, video.resolve())
    return is_named and video.is_file() and video.stat().st_mtime <= (folder / RECORDING).stat().st_mtime
