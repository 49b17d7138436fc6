"""The `track` command, for a file of floor detections."""

from pathlib import Path
from time import perf_counter

from sim.common.errors import InputError
from sim.common.progress import with_progress
from sim.formats.output import check_free, saving
from sim.formats.run_folder import TRACKS
from sim.formats.tables import write_csv
from sim.formats.trajectories.reading import read_rows, read_trajectories, require_floor
from sim.formats.trajectories.resampling import instants_of
from sim.formats.trajectories.table import ReadOptions, Trajectories
from sim.world.site import Site
from tracker.adaptive.known_paths import adapt_to_paths
from tracker.adaptive.repertoire import ADAPTIVE
from tracker.follow import table_of
from tracker.points.tracker import PointTracker
from tracker.settings import TrackerSettings
from tracker.tracking import Tracked, check_tracker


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
        with saving(output, force=force):
            write_csv(tracks, output)
        return Tracked.of(tracks, output, tracks["frame"].nunique(), perf_counter() - started)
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
    tracks = table_of(answers, None if online else tracker)
    tracks = tracks[tracks["frame"].isin(frames)]
    with saving(output, force=force):
        write_csv(tracks, output)
    return Tracked.of(tracks, output, len(frames), perf_counter() - started)


def _as_paths(file: str | Path, options: ReadOptions | None) -> Trajectories | None:
    """None for detections, which have no ids, or one for all, or a new one in every row."""
    try:
        paths = read_trajectories(file, options)
    except InputError:
        return None
    return paths if paths.table["id"].duplicated().any() else None
