"""The `track` command, for a file of floor detections."""

from pathlib import Path
from time import perf_counter

from sim.common.errors import InputError
from sim.common.workers import check_workers
from sim.formats.measurements import Clock
from sim.formats.output import check_free, clear_partial_files, partial_file, saving
from sim.formats.recording import stamp_of
from sim.formats.run_folder import TRACKS
from sim.formats.sensors.detections.detections import read_detections
from sim.formats.trajectories.reading import read_trajectories
from sim.formats.trajectories.table import ReadOptions, Trajectories
from sim.world.site import Site
from tracker.adaptive.model_set import ADAPTIVE
from tracker.fusion import lag_of
from tracker.known_paths import adapt_to_paths
from tracker.output import Tracked, write_parts
from tracker.parts import Work, fused_driver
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
    workers: int | None = None,
    scheduler: str | None = None,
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
        workers: The number of processes that track the parts of a long file. By default, this one.
        scheduler: The address of a Dask scheduler, whose workers then track the parts.
        force: Whether to replace existing output.
        progress: Whether to show progress on standard error.

    Returns:
        The file and the number of tracks.
    """
    output = Path(file).with_name(TRACKS) if output is None else Path(output)
    request = Request(settings := settings or TrackerSettings(), seed, lag_of(online, lag), is_alone=True)
    check_tracker(settings, None, seed)
    check_workers(workers, scheduler)
    check_free(output, force=force)
    clear_partial_files(output.parent)
    work = Work(output, repr((stamp_of(Path(file)), options, site)), workers, scheduler)
    started, driver = perf_counter(), None
    if settings.motion == ADAPTIVE and (paths := _as_paths(file, options)):
        tracks = adapt_to_paths(paths, settings, site, seed=seed, online=request.is_causal, progress=progress)
        parts, frames = iter([tracks]), tracks["frame"].nunique()
    else:
        source = read_detections(Path(file), options, site)
        driver = fused_driver([source], Clock.of(source), request, work, is_bare=True)
        parts, frames = driver.tables(progress), len(source.numbers[:: settings.every])
    with partial_file(output) as partial:
        counts = write_parts(parts, partial)
        untracked = (
            driver.untracked.checked_share(settings.life_cycle.most_untracked, output) if driver else None
        )
        with saving(output, force=force):
            partial.replace(output)
    work.clear()
    speed = frames / (perf_counter() - started)
    return Tracked(output, frames, len(counts.ids), speed, (), counts.model_shares(), untracked=untracked)


def _as_paths(file: str | Path, options: ReadOptions | None) -> Trajectories | None:
    """None for detections, which have no ids, or one for all, or a new one in every row."""
    try:
        paths = read_trajectories(file, options)
    except InputError:
        return None
    return paths if paths.table["id"].duplicated().any() else None
