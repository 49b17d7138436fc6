"""The `track` command."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass, field
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from sim.common.errors import InputError
from sim.common.progress import with_progress
from sim.common.seeds import check_seed
from sim.formats.footage.footage import Footage
from sim.formats.output import check_free
from sim.formats.particles import save_particles
from sim.formats.recording import Sensed, open_recording
from sim.formats.run_folder import TRACKS, check_result_free, note_result
from sim.formats.tables import write_csv
from sim.formats.trajectories.reading import read_rows, read_trajectories, require_floor
from sim.formats.trajectories.resampling import instants_of, resampled
from sim.formats.trajectories.table import ReadOptions, Trajectories
from sim.formats.visual_angles import VisualAngles
from sim.world.site import Site
from tracker.adaptive.known_paths import adapt_to_paths
from tracker.adaptive.repertoire import ADAPTIVE
from tracker.interface import TRACK_COLUMNS, Person, RevisingTracker
from tracker.laser.clustering import ClusterTracker
from tracker.laser.tracker import LaserTracker
from tracker.multiview.tracker import MultiviewTracker
from tracker.people.prediction import motion_model
from tracker.plugins import build_plugin, load_plugin
from tracker.points.tracker import PointTracker
from tracker.rgbd.likelihoods.catalogue import likelihood_named
from tracker.rgbd.tracker import RgbdTracker
from tracker.settings import TrackerSettings

log = logging.getLogger("crowdtwin")


@dataclass(frozen=True)
class Tracked:
    file: Path
    frames: int
    people: int
    frames_per_second: float  # Setting up and decoding included.
    lost_frames: tuple[int, ...] = ()  # Missing or damaged, and bridged.
    model_shares: dict[str, float] = field(default_factory=dict, hash=False)  # Of the rows.


def is_recording(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in (".yaml", ".yml") or not (path.suffix or path.exists())


def track(
    recording: str | Path,
    output: str | Path | None = None,
    *,
    settings: TrackerSettings | None = None,
    seed: int = 0,
    sensor: str | None = None,
    tracker: str | None = None,
    online: bool = False,
    detections: str | Path | None = None,
    force: bool = False,
    progress: bool = False,
) -> Tracked:
    """Track everyone in a recording and write the table, by default to its `tracks.csv`.

    `tracker` names a tracker of one's own as "package.module:Name". With `online`, the table holds what
    the tracker said at each frame, with no hindsight. `detections` is a file for the raw detections. The
    `sensor` "all" tracks each sensor in turn, into one table.
    """
    opened = open_recording(recording)
    file = opened.folder / TRACKS if output is None else Path(output)
    settings = settings or TrackerSettings()
    check_tracker(settings, tracker, seed)
    check_result_free(file, force=force)
    if detections:
        if tracker or Path(detections).resolve() == file.resolve():
            raise InputError(
                "--detections: needs crowdtwin's own tracker, and another file than the tracks'."
            )
        check_free(Path(detections), force=force)
    started, names = perf_counter(), opened.sensor_names(sensor)
    if detections and (len(names) > 1 or not opened.is_camera(sensor)):
        raise InputError("--detections: needs one camera. Name it with --sensor.")
    tables, lost = [], set[int]()
    for name in names:
        sensed = opened.sensed(name)
        built = _tracker_for(sensed, settings, tracker, seed, keep_detections=bool(detections))
        tables.append(follow(built, sensed, every=settings.every, online=online, progress=progress))
        lost |= sensed.lost
    table, count = _side_by_side(tables, names), sensed.frame_count
    speed = count / (perf_counter() - started)
    if lost:
        log.warning("%d of %d frames were missing or damaged. Tracks bridge them.", len(lost), count)
    opened.check_unchanged()
    check_result_free(file, force=force)  # Another command may have written it meanwhile.
    if detections:
        write_csv(built.detections(), Path(detections))
    write_csv(table, file)
    note_result(file)
    if isinstance(built, MultiviewTracker):
        save_particles(built.particles(), file)
    return Tracked(file, count, table["id"].nunique(), speed, tuple(sorted(lost)), _shares(table))


def _tracker_for(
    sensed: Sensed,
    settings: TrackerSettings,
    plugin: str | None,
    seed: int,
    *,
    keep_detections: bool,
) -> Any:
    if plugin:
        return build_plugin(plugin, ("update",), sensed, seed=seed)
    if isinstance(sensed, Footage):
        return RgbdTracker(sensed, settings, seed=seed, keep_detections=keep_detections)
    if isinstance(sensed, VisualAngles):
        return MultiviewTracker(sensed, settings, seed=seed)
    return (
        ClusterTracker(sensed, settings)
        if settings.laser.method == "clustering"
        else LaserTracker(sensed, settings, seed=seed)
    )


def _side_by_side(tables: list[pd.DataFrame], sensors: list[str]) -> pd.DataFrame:
    """The tracks of several sensors, each with ids of its own."""
    if len(tables) == 1:
        return tables[0]
    offsets = np.cumsum([0, *(table["id"].to_numpy().max(initial=0) for table in tables)])
    parts = [
        table.assign(id=table["id"] + offset, sensor=name)
        for table, offset, name in zip(tables, offsets, sensors, strict=False)
    ]
    return pd.concat([part for part in parts if len(part)] or parts).sort_values(
        ["frame", "id"], ignore_index=True
    )


def track_detections(
    file: str | Path,
    output: str | Path | None = None,
    options: ReadOptions | None = None,
    *,
    settings: TrackerSettings | None = None,
    site: Site | None = None,
    seed: int = 0,
    online: bool = False,
    force: bool = False,
    progress: bool = False,
) -> Tracked:
    """Track a file of floor detections, by default into `tracks.csv` beside it.

    Its ids are not used, except by the adaptive model: that takes paths with ids as they are, and finds how
    each person walks.
    """
    output = Path(file).with_name(TRACKS) if output is None else Path(output)
    check_tracker(settings or TrackerSettings(), None, seed)
    check_free(output, force=force)
    if settings and settings.motion == ADAPTIVE and (paths := _as_paths(file, options)):
        started = perf_counter()
        tracks = adapt_to_paths(paths, settings, site, seed=seed, online=online, progress=progress)
        write_csv(tracks, output)
        count = tracks["frame"].nunique()
        return Tracked(
            output, count, tracks["id"].nunique(), count / (perf_counter() - started), (), _shares(tracks)
        )
    detected = read_rows(file, options, with_ids=False)
    require_floor(detected, file)
    started, tracker, table = perf_counter(), PointTracker(settings, site, seed=seed), detected.table
    # In a fixed order, so that the order of the file's rows does not matter.
    table = table.sort_values(["frame", "x", "y"])
    points, (frames, times) = (
        table.reindex(columns=["x", "y", "height"]).to_numpy(float),
        instants_of(detected),
    )
    frames, times = frames[:: tracker.settings.every], times[:: tracker.settings.every]
    firsts, lasts = table["frame"].searchsorted(frames), table["frame"].searchsorted(frames, "right")
    steps = with_progress(
        zip(frames.tolist(), times.tolist(), firsts, lasts, strict=True),
        "Tracking",
        len(frames),
        show=progress,
    )
    answers = (
        (frame, time, tracker.update(frame, time, points[first:last])) for frame, time, first, last in steps
    )
    tracks = _table_of(answers, None if online else tracker)
    tracks = tracks[tracks["frame"].isin(frames)]
    write_csv(tracks, output)
    return Tracked(
        output,
        len(frames),
        tracks["id"].nunique(),
        len(frames) / (perf_counter() - started),
        (),
        _shares(tracks),
    )


def _as_paths(file: str | Path, options: ReadOptions | None) -> Trajectories | None:
    """None for detections, which have no ids, or one for all, or a new one in every row."""
    try:
        paths = read_trajectories(file, options)
    except InputError:
        return None
    return paths if paths.table["id"].duplicated().any() else None


def _shares(tracks: pd.DataFrame) -> dict[str, float]:
    return tracks["model"].value_counts(normalize=True).to_dict() if "model" in tracks else {}


def check_tracker(settings: TrackerSettings, tracker: str | None, seed: int) -> None:
    """Refuse what is wrong whatever the recording."""
    check_seed(seed)
    if tracker:
        load_plugin(tracker)
    motion_model(settings)
    for name in {*settings.likelihoods, *(settings.extraction.likelihoods or ())} - {"silhouette"}:
        likelihood_named(name)


def follow(
    tracker: Any, footage: Sensed, *, every: int = 1, online: bool = False, progress: bool = False
) -> pd.DataFrame:
    """Run a tracker over footage and return its table, with rows drawn across any lost frames."""
    numbers = range(0, footage.frame_count, every)
    frames: Iterable[Any] = with_progress(footage.frames(numbers), "Tracking", len(numbers), show=progress)
    answers = ((frame.number, frame.time, tracker.update(frame)) for frame in frames)
    table = _table_of(answers, tracker if isinstance(tracker, RevisingTracker) and not online else None)
    if online and isinstance(tracker, MultiviewTracker):
        table = tracker.running_paths()
    bridges = [table]
    for first, last in _runs(sorted(number for number in footage.lost if number in numbers), every):
        ends, lost = (
            table[table["frame"].isin((first - every, last + every))],
            np.arange(first, last + 1, every),
        )
        bridges.append(resampled(ends, lost, lost / footage.frame_rate, longest_gap=np.inf, reach=0))
    table = pd.concat([rows for rows in bridges if len(rows)] or [table])
    return table.drop_duplicates(["frame", "id"]).sort_values(["frame", "id"], ignore_index=True)


def _table_of(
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
