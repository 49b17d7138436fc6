"""The `report` command."""

from pathlib import Path

import numpy as np

from eval.evaluation import Evaluation, evaluate
from eval.reporting.views.view import Notes
from sim.common.errors import InputError
from sim.formats.health import read_health
from sim.formats.measurements import Clock
from sim.formats.memory import as_path
from sim.formats.output import write_text
from sim.formats.particles import NO_PARTICLES, read_particles
from sim.formats.recording import Recording, open_recording
from sim.formats.run_folder import REPORT, TRACKS, check_result_free, saving_result
from sim.formats.trajectories.reading import read_trajectories
from sim.formats.trajectories.resampling import on_even_frames, sampling_interval
from sim.formats.trajectories.table import ReadOptions, Trajectories
from sim.formats.truth import TruthFiles
from sim.world.site import site_around
from tracker.tracking import is_recording


def report(
    run: str | Path,
    output: str | Path | None = None,
    *,
    tracks: str | Path | None = None,
    options: ReadOptions | None = None,
    sensor: str | None = None,
    images: bool = True,
    force: bool = False,
    progress: bool = False,
) -> Path:
    """Write a self-contained web page about a run's tracks.

    Args:
        run: A run's folder, or a trajectory file by itself.
        output: The page to write. By default, `report.html` in the run, or a page beside the file.
        tracks: The tracks to show. By default, the run's `tracks.csv`.
        options: The format, frame rate, unit and columns, where the file does not state them.
        sensor: The names of the sensors to use, separated by commas. By default, all of them.
        images: Whether to show what the sensors saw. Without that, the page can be shared more freely.
        force: Whether to replace existing output.
        progress: Whether to show progress on standard error.

    Returns:
        The page's file.
    """
    if not is_recording(as_path(run)):
        if tracks or sensor:
            raise InputError(f"{run}: --tracks and --sensor need a recording.")
        return _report_on_file(Path(run), Path(output or Path(run).with_suffix(".html")), options, force)
    recording = open_recording(run)
    file = recording.folder / REPORT if output is None else Path(output)
    check_result_free(file, force=force)
    named, tracks = tracks, as_path(tracks or recording.folder / TRACKS)
    if not tracks.exists():
        raise InputError(f"{tracks}: no such file. Run `track` first, or name a file with --tracks.")
    result: Evaluation | Trajectories
    if TruthFiles(recording.folder).trajectories.exists():
        result = evaluate(recording.folder, named, options, space="floor", sensor=sensor, progress=progress)
    else:
        result = read_trajectories(tracks, options)
    write_report(
        recording, result, file, tracks, sensor=sensor, images=images, force=force, progress=progress
    )
    return file


def write_report(
    recording: Recording,
    result: Evaluation | Trajectories,
    file: Path,
    tracks: Path,
    *,
    sensor: str | None,
    force: bool,
    progress: bool,
    images: bool = True,
) -> None:
    """`result` is the evaluation of the tracks, or, where there is no truth, the tracks alone."""
    from eval.reporting.sections import page_of  # Matplotlib takes a second to import.

    described = recording.description
    sources = recording.sources(sensor) if described.sensors else []
    if sources:
        clock = recording.clock(sources)
    elif described.frame_rate and described.frame_count and described.site:
        clock = Clock.even(described.frame_rate, described.frame_count)
    else:
        raise InputError(f"{recording.file}: has no sensors, so no frames to report on. Add one.")
    site = described.site
    if site is None:
        own, rows = (
            [source.site for source in sources if source.site],
            result.tracks if isinstance(result, Evaluation) else result.table,
        )
        corners = [np.reshape(one.tracked_floor().bounds, (2, 2)) for one in own]
        positions = np.vstack([rows[["x", "y"]].to_numpy(float), *corners])
        site = (
            own[0]
            if len(own) == len(sources) == 1
            else site_around(positions if len(positions) else np.zeros((1, 2)))
        )
    notes = Notes(read_particles(tracks), read_health(tracks))
    page = page_of(recording.name, site, clock, result, sources, notes, progress, images)
    recording.check_unchanged()
    with saving_result(file, force=force):
        write_text(file, page)


def _report_on_file(source: Path, file: Path, options: ReadOptions | None, force: bool) -> Path:
    from eval.reporting.sections import page_of

    check_result_free(file, force=force)
    paths = read_trajectories(source, options)
    paths = on_even_frames(paths) if paths.has_event_times else paths
    table, interval = paths.table, sampling_interval(paths)
    if interval is None or table.empty:
        raise InputError(f"{source}: has nobody in two frames, so no paths to report on.")
    start, end = table["time"].agg(["min", "max"])
    clock = Clock.even(1 / interval, round((end - start) / interval) + 1, start)
    page = page_of(
        source.stem,
        site_around(table[["x", "y"]].to_numpy()),
        clock,
        paths,
        [],
        Notes(NO_PARTICLES, {}),
        False,
    )
    with saving_result(file, force=force):
        write_text(file, page)
    return file
