"""The `track` command, for a file of floor detections."""

from pathlib import Path
from time import perf_counter

from sim.common.errors import InputError
from sim.formats.measurements import Clock
from sim.formats.output import check_free, partial_file, saving
from sim.formats.run_folder import TRACKS
from sim.formats.sensors.detections.detections import read_detections
from sim.formats.trajectories.reading import read_trajectories
from sim.formats.trajectories.table import ReadOptions, Trajectories
from sim.world.site import Site
from tracker.adaptive.model_set import ADAPTIVE
from tracker.drivers import FusedDriver
from tracker.fusion import lag_of
from tracker.known_paths import adapt_to_paths
from tracker.output import Tracked, write_parts
from tracker.registry import Request
from tracker.settings import TrackerSettings
from tracker.tracking import check_tracker


def track_detections(
    file: str | Path,
    output: str | Path | None = None,
    options: ReadOptions | None = None,
    *,
    settings: TrackerSettings | None = None,
    site: Site | None = None,
    seed: int = 0,
    online: bool = False,
    lag: float | None = None,
    force: bool = False,
    progress: bool = False,
) -> Tracked:
    """Track a file of floor detections.

    Args:
        file: The detections. Any ids are ignored, except by the adaptive model, which keeps the paths and
            finds each person's motion mode.
        output: The table to write. By default, `tracks.csv` beside the input.
        options: The format, frame rate, unit and columns, where the file does not state them.
        settings: The tracker's settings. By default, the preset `default`.
        site: The site, which gives walls and goals.
        seed: The random seed.
        online: Whether to write the online estimates, which use no later measurement.
        lag: The lag of fixed-lag smoothing, s. By default, the whole recording is smoothed.
        force: Whether to replace existing output.
        progress: Whether to show progress on standard error.

    Returns:
        The file and the number of tracks.
    """
    output = Path(file).with_name(TRACKS) if output is None else Path(output)
    request = Request(settings := settings or TrackerSettings(), seed, lag_of(online, lag), is_alone=True)
    check_tracker(settings, None, seed)
    check_free(output, force=force)
    started, driver = perf_counter(), None
    if settings.motion == ADAPTIVE and (paths := _as_paths(file, options)):
        tracks = adapt_to_paths(paths, settings, site, seed=seed, online=request.is_causal, progress=progress)
        parts, frames = iter([tracks]), tracks["frame"].nunique()
    else:
        source = read_detections(Path(file), options, site)
        driver = FusedDriver([source], Clock.of(source), request, is_bare=True)
        parts, frames = driver.tables(progress), len(source.numbers[:: settings.every])
    with partial_file(output) as partial:
        counts = write_parts(parts, partial)
        untracked = driver.checked_untracked(output) if driver else None
        with saving(output, force=force):
            partial.replace(output)
    speed = frames / (perf_counter() - started)
    return Tracked(output, frames, len(counts.ids), speed, (), counts.model_shares(), untracked=untracked)


def _as_paths(file: str | Path, options: ReadOptions | None) -> Trajectories | None:
    """None for detections, which have no ids, or one for all, or a new one in every row."""
    try:
        paths = read_trajectories(file, options)
    except InputError:
        return None
    return paths if paths.table["id"].duplicated().any() else None
