"""The `run` command, for a video: detect, calibrate, track and report."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eval.flow_command import flow
from eval.reporting.page import report
from sim.common.errors import InputError
from sim.formats.locks import locked
from sim.formats.output import is_taken
from sim.formats.run_folder import RECORDING, REPORT, TRACKS, default_folder
from sim.formats.sensors.boxes.found import FoundBoxes
from tracker.settings import TrackerSettings
from tracker.tracking import check_tracker, track
from tracker.video.camera import WalkersCamera
from tracker.video.marks import Marks
from tracker.video.recordings import SENSOR, VideoOptions, recording_from

_UNFINISHED = ".unfinished"


@dataclass(frozen=True)
class VideoRun:
    """The result of `run_video`.

    Attributes:
        folder: The recording's folder.
        report: The report's file.
        people: The number of tracks.
        lines: For each line, its name in `line`, and the people who crossed it `forward` and `backward`.
        camera: The camera as the walkers show it, or None if four points on the floor were given.
    """

    folder: Path
    report: Path
    people: int
    lines: list[dict[str, Any]]
    camera: WalkersCamera | None


def run_video(
    video: str | Path,
    output: str | Path | None = None,
    *,
    detector: str | None = None,
    lines: Iterable[str] = (),
    zones: Iterable[str] = (),
    points: Iterable[str] = (),
    lengths: Iterable[str] = (),
    fps: float | None = None,
    duration: float | None = None,
    images: bool = True,
    settings: TrackerSettings | None = None,
    seed: int = 0,
    force: bool = False,
    progress: bool = False,
) -> VideoRun:
    """Count the people in a fixed camera's video. A killed run resumes, and nothing is detected twice.

    Args:
        video: The video's file.
        output: The folder to write, which becomes a recording. By default, `runs/<video>`.
        detector: An ONNX file, a model's folder, or its name on Hugging Face. By default, DETR.
        lines: Counting lines, each written as "name=u1,v1,u2,v2" in pixels.
        zones: Zones on the floor, each written as "name=u1,v1,u2,v2,u3,v3,…" in pixels.
        points: Surveyed points on the floor, each written as "u,v=x,y" in pixels and metres.
        lengths: Known lengths on the floor, each written as "u1,v1,u2,v2=metres".
        fps: The frame rate, if the file's own is wrong.
        duration: How much of the video to use, from its start, s.
        images: Whether the report shows the video.
        settings: The tracker's settings. By default, the preset `default`.
        seed: The tracker's random seed.
        force: Whether to replace existing output.
        progress: Whether to show progress on standard error.

    Returns:
        The folder, the counts and the camera.
    """
    known = VideoOptions(Marks.of(lines, zones, points, lengths), fps, duration, detector)
    folder = default_folder(Path(video).stem) if output is None else Path(output)
    check_tracker(settings or TrackerSettings(), None, seed)
    with locked(folder):
        is_resumed = (folder / _UNFINISHED).exists() or (
            FoundBoxes(folder, SENSOR).search() and not (folder / RECORDING).exists()
        )
        if is_taken(folder) and not (force or is_resumed):
            raise InputError(
                f"{folder}: is not empty. Add --force to replace the results there, which keeps the boxes "
                "that were found, or choose another -o."
            )
        camera = recording_from(Path(video), folder, known, progress=progress)
        (folder / _UNFINISHED).touch()
        (folder / REPORT).unlink(missing_ok=True)
        tracked = track(folder, settings=settings, seed=seed, force=True, progress=progress)
        counted = flow(folder / TRACKS, folder / "flow", force=True).summary()["lines"]
        page = report(folder, images=images, force=True, progress=progress)
        (folder / _UNFINISHED).unlink()
    return VideoRun(folder, page, tracked.people, counted, camera)
