"""The `evaluate` command."""

import json
import logging
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eval.metrics.alignment import as_same_walks, on_one_clock
from eval.metrics.cameras import following_in
from eval.metrics.classes import RULES, scored_by_class, warn_of_classes
from eval.metrics.forecasts import forecast_scores
from eval.metrics.journeys import journey_counts
from eval.metrics.objects import object_counts
from eval.metrics.occlusion import occlusion_counts
from eval.metrics.outcomes import Outcomes, compare
from eval.metrics.overlaps import in_image, on_floor
from eval.metrics.tally import OVERALL, Tally, pooled, scores_of, tally
from eval.metrics.thesis import Following
from sim.common.errors import InputError, no_such
from sim.formats.forecasts import is_forecast, read_forecasts
from sim.formats.memory import as_path
from sim.formats.output import write_text
from sim.formats.recording import Recording, open_recording
from sim.formats.run_folder import SCORES, STITCHED, TRACKS, may_replace, saving_result
from sim.formats.sensors.angles.visual_angles import VisualAngles
from sim.formats.sensors.depth.footage import Footage
from sim.formats.trajectories.boxes import with_boxes, with_floor_positions
from sim.formats.trajectories.extras import extra_numbers
from sim.formats.trajectories.reading import read_rows, read_trajectories, require_floor
from sim.formats.trajectories.table import ReadOptions, Trajectories
from sim.formats.truth import TruthFiles

log = logging.getLogger("crowdtwin")


def _no_objects() -> pd.DataFrame:
    return pd.DataFrame(columns=["frame", "id", "x", "y"])


@dataclass(frozen=True)
class Evaluation:
    """The result of `evaluate`. Only `scores` and `json` are stable between releases.

    Attributes:
        scores: What scores.json holds.
        tally: The counts behind the scores.
        outcomes: What became of each row of the truth and of the tracks.
        following: Whose pixels each track covers, for a rendered run.
        tracks: All the tracks, at the truth's times.
        truth: All the true paths, scored or not.
        stitched: The same for the run's stitched tracks, if it has any.
        objects: The true rows of the things that are not people.
    """

    scores: dict[str, Any]
    tally: Tally
    outcomes: Outcomes
    following: Following | None
    tracks: pd.DataFrame
    truth: pd.DataFrame = field(default_factory=pd.DataFrame)
    stitched: "Evaluation | None" = None
    objects: pd.DataFrame = field(default_factory=_no_objects)

    def json(self) -> str:
        """Format the scores.

        Returns:
            The text of scores.json.
        """
        return json.dumps(self.scores, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def evaluate(
    truth: str | Path,
    tracks: str | Path | None = None,
    options: ReadOptions | None = None,
    *,
    scale: float = 1.0,
    space: str | None = None,
    sensor: str | None = None,
    truth_options: ReadOptions | None = None,
    rules: str = "mot17",
    progress: bool = False,
) -> Evaluation:
    """Score tracks or forecasts against the ground truth. This writes no file.

    Args:
        truth: A run's folder, or a trajectory file.
        tracks: A trajectory file, or a file of forecasts. By default, the run's own tracks are scored, and
            its stitched ones too.
        options: The format, frame rate, unit and columns, where the file does not state them.
        scale: The distance at which similarity falls to 0, m. CLEAR and IDF1 match within half of it.
        space: "floor", or "image" to compare boxes by their overlap. By default, as the tracks are given.
        sensor: The names of the sensors to use, separated by commas. By default, all of them.
        truth_options: Like `options`, but only for the truth.
        rules: "mot17" or "mot20", which selects the classes of a MOTChallenge truth that are scored.
        progress: Whether to show progress on standard error.

    Returns:
        The evaluation, whose `scores` hold IDF1, HOTA, MOTA and the other measures.
    """
    if space not in (None, "floor", "image"):
        raise InputError(f"--space: {no_such('space', space, ['floor', 'image'])}")
    if rules not in RULES:
        raise InputError(f"--rules: {no_such('rules', rules, RULES)}")
    if not 0 < scale < np.inf:
        raise InputError(f"--scale: {scale:g} is not a distance. Give one above 0, in metres.")
    run = as_path(truth) if as_path(truth).is_dir() else None
    if run is None and tracks is None:
        raise InputError(
            f"{truth}: is not a run folder. Give one, or a file of truth and then a file of tracks."
        )
    if run and truth_options not in (None, ReadOptions()):
        raise InputError(f"{run}: is a run, whose truth needs no --truth-… options. Leave them out.")
    recording = open_recording(run) if run else None
    if run and not TruthFiles(run).trajectories.exists():
        raise InputError(
            f"{run}: has no truth/trajectories.csv to score against. Give a file of truth instead."
        )
    if run and tracks is None and not (run / TRACKS).exists():
        raise InputError(f"{run}: has no {TRACKS} yet. Run `track` on it, or name a file of tracks.")
    stitched, tracks = _stitched_beside(run) if tracks is None else None, tracks or as_path(truth) / TRACKS
    if as_path(tracks).is_file() and is_forecast(as_path(tracks)):
        true = (
            read_trajectories(TruthFiles(run).trajectories)
            if run
            else read_rows(truth, truth_options, fallback=options)
        )
        require_floor(true, truth)
        nobody = true.table.iloc[:0]
        scores = forecast_scores(true, read_forecasts(as_path(tracks)))
        return Evaluation(scores, {}, compare(nobody, nobody, partial(on_floor, scale=scale)), None, nobody)
    if run:
        true, tracked = read_rows(TruthFiles(run).trajectories), read_rows(tracks, options, needs_time=False)
    else:
        true = read_rows(truth, truth_options, fallback=options, needs_time=False)
        tracked = read_rows(tracks, fallback=options, needs_time=False)
        true = scored_by_class(true, rules, truth)
    warn_of_classes(tracked, tracks)
    cameras = _in_use(recording, sensor, Footage.kind, "boxes")
    space = space or ("image" if tracked.has_boxes and (true.has_boxes or not tracked.has_floor) else "floor")
    if cameras and space == "image":
        true = _image_truth(true, cameras[0])
    if cameras and not (tracked.has_boxes if space == "image" else tracked.has_floor):
        tracked = (with_boxes if space == "image" else with_floor_positions)(tracked, cameras[0].camera)
    for table, file in ((true, truth), (tracked, tracks)):
        if space == "floor":
            require_floor(table, file)
        elif not table.has_boxes:
            raise InputError(f"{file}: has no image boxes to compare. Give a rendered run as the truth.")
    if space == "floor" and not run:
        true, tracked = as_same_walks(true, tracked, scale)
    everyone, aligned = on_one_clock(true, tracked)
    outcomes = compare(everyone, aligned, in_image if space == "image" else partial(on_floor, scale=scale))
    following = None
    if cameras and space == "floor":
        following = following_in(cameras, everyone, outcomes.truth, aligned, progress)
    counted, objects = tally(outcomes, following), _no_objects()
    if space == "floor":
        has_people = run and TruthFiles(run).people.exists()
        people = TruthFiles(run).read_people() if run and has_people else None
        counted[OVERALL] |= journey_counts(
            everyone, aligned, recording.description.site if recording else None, people
        )
        if recording and TruthFiles(recording.folder).objects.exists():
            objects, interval = TruthFiles(recording.folder).read_objects(), 1 / (true.frame_rate or 1)
            counted = pooled([counted, object_counts(objects, outcomes.tracks, interval)])
        if views := _in_use(recording, sensor, VisualAngles.kind, "edges"):
            edges = TruthFiles(views[0].folder).read_edges(views[0].name)
            counted[OVERALL] |= occlusion_counts(outcomes, aligned, edges)
    method: dict[str, Any] = {"space": space} | ({"similarity_scale": scale} if space == "floor" else {})
    after = None
    if stitched and space == "floor" and _is_made_from(stitched, tracked.table):
        after = evaluate(truth, stitched, scale=scale, sensor=sensor, progress=progress)
        method["stitched"] = {
            name: value for name, value in after.scores.items() if not name.startswith("by_")
        }
    if recording:
        recording.check_unchanged()
    return Evaluation(
        scores_of(counted) | method, counted, outcomes, following, aligned, everyone, after, objects
    )


def _in_use(recording: Recording | None, sensor: str | None, kind: str, truth: str) -> list[Any]:
    """The sensors of a kind, if the run has their file of truth."""
    if not (recording and getattr(TruthFiles(recording.folder), truth).exists()):
        return []
    return [recording.sensed(name) for name in recording.in_use(sensor, kind)]


def _image_truth(true: Trajectories, camera: Footage) -> Trajectories:
    table = TruthFiles(camera.folder).read_image_truth(camera.name, camera.time_of(camera.numbers))
    return replace(true, table=table, frame_rate=camera.frame_rate)


def _stitched_beside(run: Path | None) -> Path | None:
    """A run's stitched tracks, unless its tracks have been made again since."""
    if (
        run
        and (run / STITCHED).exists()
        and (run / STITCHED).stat().st_mtime >= (run / TRACKS).stat().st_mtime
    ):
        return run / STITCHED
    return None


def _is_made_from(stitched: Path, tracks: pd.DataFrame) -> bool:
    """`stitch` writes the same file name, whichever table of the folder it is given."""
    rows = read_rows(stitched).table
    sources = rows[["frame"]].assign(id=extra_numbers(rows, ["source_id"], whole=True)["source_id"]).dropna()
    return len(sources.astype(int).merge(tracks[["frame", "id"]])) == len(sources)


def pool(evaluations: list[Evaluation]) -> dict[str, Any]:
    """Combine several runs by adding their counts.

    Args:
        evaluations: The evaluation of each run.

    Returns:
        The overall scores, with the keys of scores.json.
    """
    if not evaluations:
        raise InputError("pool: has no evaluations. Give at least one.")
    return scores_of(pooled(evaluation.tally for evaluation in evaluations))


def save_scores(evaluation: Evaluation, run: Path, *, force: bool = False) -> None:
    """Write a run's scores.json, unless that would replace other scores unasked."""
    file, text = run / SCORES, evaluation.json()
    if force or not file.exists() or may_replace(file):
        with saving_result(file, force=force):
            write_text(file, text)
    elif file.read_bytes() != text.encode():
        log.warning("%s holds other scores and was left as it is. Add --force to replace it.", file)
