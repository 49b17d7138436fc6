"""The contents of a report."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eval.evaluation import Evaluation
from eval.flows.analysis import analyse
from eval.flows.marks import as_far_as_known, with_marks
from eval.metrics.failures import Failure, list_failures
from eval.reporting.clips import Clips
from eval.reporting.counts import counts_plot, counts_table, still_of
from eval.reporting.coverage import coverage_section
from eval.reporting.drawing import page_text
from eval.reporting.flow_section import flow_section
from eval.reporting.health import health_section
from eval.reporting.modes import modes_section
from eval.reporting.mosaic import Mosaic
from eval.reporting.occlusions import hiding_plot
from eval.reporting.plans import failure_map, furniture_of, paths_plan
from eval.reporting.verdict import Verdict, scored_verdict, unscored_verdict
from eval.reporting.video import make_video
from eval.reporting.views.view import Notes
from eval.summary import headlines, stitching_table, tables
from sim.formats.measurements import Clock
from sim.formats.sensors.registry import Sensed
from sim.formats.trajectories.resampling import sampling_interval
from sim.formats.trajectories.table import Trajectories
from sim.world.site import Site

_MOST_FAILURES = 500


def page_of(
    title: str,
    site: Site,
    clock: Clock,
    result: Evaluation | Trajectories,
    sources: Sequence[Sensed],
    notes: Notes,
    progress: bool,
    images: bool = True,
) -> str:
    """`result` is the evaluation of the tracks, or, where there is no truth, the tracks alone."""
    if isinstance(result, Evaluation):
        failures, tracks, missed = _scored(clock, result)
        page: dict[str, Any] = {
            "headlines": headlines(result.scores),
            "tables": tables(result.scores),
            "stitching": stitching_table(result.scores),
        }
        walked, true, outcomes = (
            (result.stitched or result).tracks,
            Trajectories(result.truth, None),
            result.outcomes.truth,
        )
    else:
        tracks = Trajectories(result.table.assign(false=False), result.frame_rate)
        missed, walked, true, outcomes = Trajectories(result.table.iloc[:0], None), result.table, None, None
        failures, page = [], {"headlines": [], "tables": [], "stitching": None}
    # Lasting faults matter most: a switch lasts for the rest of the journey.
    worst = sorted(failures, key=lambda failure: -(failure.duration or float("inf")))[:_MOST_FAILURES]
    page |= {"failures": sorted(worst, key=lambda failure: failure.time), "failure_count": len(failures)}
    table = tracks.table
    models = sorted(table["model"].dropna().astype(str).unique()) if "model" in table else []
    page |= {"video": None, "captions": [], "models": list(filter(None, models))}

    site = with_marks(site, sources)
    analysis = as_far_as_known(analyse(Trajectories(walked, None), site, true), sources)
    furniture = furniture_of(result.objects) if isinstance(result, Evaluation) else []
    if isinstance(result, Evaluation):
        verdict = scored_verdict(result.stitched or result, analysis, sources, furniture)
        page |= {"verdict": verdict, "counts": None, "still": None}
    else:
        page["verdict"] = Verdict(unscored_verdict(analysis, notes.health), _description_of(result, clock))
        page |= {"counts": counts_table(analysis), "counts_plot": counts_plot(analysis)}
        page |= {"still": still_of(sources) if sources and images else None}
    if sources and images:
        clips = Clips.of(clock, [failure.time for failure in worst])
        mosaic = Mosaic(sources, analysis.site if true is None else site, tracks, missed, notes, clips.times)
        video = make_video(
            mosaic.at,
            mosaic.shape,
            clips,
            table["time"].mode().min() if len(table) else 0.0,
            progress=progress,
        )
        page |= {"video": video, "clips": clips, "captions": mosaic.captions}
    return page_text(
        "page.html",
        title=title,
        clock=clock,
        paths=paths_plan(site, outcomes, table, furniture),
        failure_map=None if outcomes is None else failure_map(site, outcomes, failures, furniture),
        coverage=coverage_section(site, sources, clock) if sources else None,
        flow=flow_section(analysis, furniture),
        hiding=hiding_plot(table, outcomes),
        health=health_section(notes.health, clock.origin),
        modes=modes_section(site, table),
        **page,
    )


def _scored(clock: Clock, result: Evaluation) -> tuple[list[Failure], Trajectories, Trajectories]:
    """The failures; the tracks, with `false` ones marked; and the misses."""
    truth, counted = result.outcomes.truth, result.outcomes.tracks
    false = counted.loc[~counted["matched"], ["frame", "id"]].assign(false=True)
    tracks = result.tracks.merge(false, how="left")
    tracks["false"] = tracks["false"].notna()
    # Slow tracks are scored at their own frame rate.
    times = np.unique(truth["time"])
    interval = float(np.median(np.diff(times))) if len(times) > 1 else 1 / clock.frame_rate
    failures = list_failures(result.outcomes, interval)
    missed = truth[truth["track"].isna()].filter(["frame", "time", "id", "x", "y", "height"])
    stride = max(1, np.gcd.reduce(np.diff(np.unique(truth["frame"]))))
    return failures, Trajectories(tracks, stride / interval), Trajectories(missed, stride / interval)


def _description_of(tracks: Trajectories, clock: Clock) -> list[tuple[str, str, str]]:
    table, interval = tracks.table, sampling_interval(tracks) or 1 / clock.frame_rate
    duration = clock.times[-1] - clock.times[0] + 1 / clock.frame_rate
    figures = [
        ("Tracks", str(table["id"].nunique()), "A person who is lost and found again counts twice"),
        ("People at a time", f"{len(table) * interval / duration:.1f}", "Mean over all frames"),
    ]
    if len(table):
        lengths = table.groupby("id")["time"].agg(lambda times: times.max() - times.min())
        figures.append(("Track length", f"{lengths.median():.1f} s", "Median"))
    return figures
