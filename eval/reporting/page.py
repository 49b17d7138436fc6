"""The `report` command."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eval.evaluation import Evaluation, evaluate
from eval.flows.analysis import analyse
from eval.metrics.failures import list_failures
from eval.summary import headlines, stitching_table, tables
from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.footage.footage import Footage
from sim.formats.output import write_text
from sim.formats.particles import NO_PARTICLES, read_particles
from sim.formats.recording import Recording, Sensed, open_recording
from sim.formats.run_folder import REPORT, TRACKS, check_result_free, saving_result
from sim.formats.scans import Scans
from sim.formats.trajectories.reading import read_trajectories
from sim.formats.trajectories.resampling import sampling_interval
from sim.formats.trajectories.table import ReadOptions, Trajectories
from sim.formats.truth import TruthFiles
from sim.world.site import Site, site_around
from tracker.tracking import is_recording

_MOST_FAILURES = 500


def report(
    run: str | Path,
    output: str | Path | None = None,
    *,
    tracks: str | Path | None = None,
    options: ReadOptions | None = None,
    sensor: str | None = None,
    force: bool = False,
    progress: bool = False,
) -> Path:
    """Write one self-contained page about a run's tracks, by default its `report.html`.

    `run` may also be a trajectory file by itself. Its page then goes beside it.
    """
    if not is_recording(Path(run)):
        if tracks or sensor:
            raise InputError(f"{run}: --tracks and --sensor need a recording.")
        return _report_on_file(Path(run), Path(output or Path(run).with_suffix(".html")), options, force)
    recording = open_recording(run)
    file = recording.folder / REPORT if output is None else Path(output)
    check_result_free(file, force=force)
    named, tracks = tracks, Path(tracks or recording.folder / TRACKS)
    if not tracks.exists():
        raise InputError(f"{tracks}: no such file. Run `track` first, or name a file with --tracks.")
    result: Evaluation | pd.DataFrame
    if TruthFiles(recording.folder).trajectories.exists():
        result = evaluate(recording.folder, named, options, space="floor", sensor=sensor, progress=progress)
    else:
        result = read_trajectories(tracks, options).table
        result["frame"] = (result["time"] * recording.sensed(sensor).frame_rate).round().astype(int)
        result = result.drop_duplicates(["frame", "id"])
    write_report(recording, result, file, tracks, sensor=sensor, force=force, progress=progress)
    return file


def write_report(
    recording: Recording,
    result: Evaluation | pd.DataFrame,
    file: Path,
    tracks: Path,
    *,
    sensor: str | None,
    force: bool,
    progress: bool,
) -> None:
    """`result` is the evaluation of the tracks, or, where there is no truth, the tracks alone."""
    described = recording.description
    sensed = recording.sensed(sensor) if described.sensors else None
    source = sensed or described
    if source.site is None or source.frame_rate is None or source.frame_count is None:
        raise InputError(f"{recording.file}: has no sensors, so no frames to report on. Add one.")
    clock = {"frame_rate": source.frame_rate, "frame_count": source.frame_count}
    page = _page(recording.name, source.site, clock, result, sensed, read_particles(tracks), progress)
    recording.check_unchanged()
    with saving_result(file, force=force):
        write_text(file, page)


def _report_on_file(source: Path, file: Path, options: ReadOptions | None, force: bool) -> Path:
    check_result_free(file, force=force)
    paths = read_trajectories(source, options)
    table, interval = paths.table, sampling_interval(paths)
    if interval is None or table.empty:
        raise InputError(f"{source}: has nobody in two frames, so no paths to report on.")
    clock = {
        "frame_rate": 1 / interval,
        "frame_count": round((table["time"].max() - table["time"].min()) / interval) + 1,
    }
    page = _page(
        source.stem, site_around(table[["x", "y"]].to_numpy()), clock, table, None, NO_PARTICLES, False
    )
    with saving_result(file, force=force):
        write_text(file, page)
    return file


def _page(
    title: str,
    site: Site,
    clock: dict[str, Any],
    result: Evaluation | pd.DataFrame,
    sensed: Sensed | None,
    particles: Array,
    progress: bool,
) -> str:
    # Matplotlib and PyAV take a second to import, which `evaluate` need not pay.
    from eval.reporting.drawing import page_text
    from eval.reporting.flow_section import flow_section
    from eval.reporting.habits import habits_section
    from eval.reporting.hiding import hiding_plot
    from eval.reporting.plans import failure_map, paths_plan
    from eval.reporting.video import make_video

    page: dict[str, Any]
    if isinstance(result, Evaluation):
        truth, counted = result.outcomes.truth, result.outcomes.tracks
        false = counted.loc[~counted["matched"], ["frame", "id"]].assign(false=True)
        tracks, missed = result.tracks.merge(false, how="left"), truth[truth["track"].isna()]
        tracks["false"] = tracks["false"].notna()
        # Slow tracks are scored at their own pace.
        stride = max(1, np.gcd.reduce(np.diff(np.unique(truth["frame"]))))
        failures = list_failures(result.outcomes, stride / clock["frame_rate"])
        # Lasting faults matter most: a switch lasts for the rest of the journey.
        worst = sorted(failures, key=lambda failure: -(failure.duration or float("inf")))[:_MOST_FAILURES]
        page = {
            "headlines": headlines(result.scores),
            "tables": tables(result.scores),
            "paths": paths_plan(site, truth, tracks),
            "failure_map": failure_map(site, truth, failures),
            "failures": sorted(worst, key=lambda failure: failure.time),
            "failure_count": len(failures),
            "stitching": stitching_table(result.scores),
        }
        walked, true = (result.stitched or result).tracks, Trajectories(result.truth, None)
    else:
        tracks, missed = result.assign(false=False), result.iloc[:0]
        page = {"headlines": _description_of(tracks, clock), "tables": [], "failure_map": None}
        page |= {"paths": paths_plan(site, None, tracks), "stitching": None}
        walked, true = tracks, None
    page["flow"] = flow_section(analyse(Trajectories(walked, None), site, true))
    page["sensor"] = (
        "camera" if isinstance(sensed, Footage) else "laser" if isinstance(sensed, Scans) else "angles"
    )
    page["has_particles"] = bool(len(particles))
    page["hiding"] = hiding_plot(tracks, result.outcomes.truth if isinstance(result, Evaluation) else None)
    video = make_video(sensed, tracks, missed, particles, progress=progress) if sensed else None
    models = sorted(tracks["model"].dropna().astype(str).unique()) if "model" in tracks else []
    habits = habits_section(site, tracks)
    return page_text(
        "page.html",
        title=title,
        run=clock,
        models=list(filter(None, models)),
        video=video,
        habits=habits,
        **page,
    )


def _description_of(tracks: pd.DataFrame, clock: dict[str, Any]) -> list[tuple[str, str, str]]:
    step = tracks.groupby("id")["time"].diff().median()
    stride = max(1, round(step * clock["frame_rate"])) if step > 0 else 1
    frame_count = clock["frame_count"]
    figures = [
        ("Tracks", str(tracks["id"].nunique()), "A person who is lost and found again counts twice"),
        ("People at a time", f"{len(tracks) * stride / frame_count:.1f}", "Mean over all frames"),
    ]
    if len(tracks):
        lengths = tracks.groupby("id")["time"].agg(lambda times: times.max() - times.min())
        figures.append(("Track length", f"{lengths.median():.1f} s", "Median"))
    return figures
