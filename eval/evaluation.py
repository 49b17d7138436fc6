"""The `evaluate` command."""

import json
import logging
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eval.metrics.alignment import on_one_clock
from eval.metrics.outcomes import Outcomes, compare
from eval.metrics.overlaps import on_floor
from eval.metrics.pixels import people_under
from eval.metrics.tally import Tally, pooled, scores_of, tally
from eval.metrics.thesis import Following, judge_following
from sim.common.errors import InputError
from sim.formats.images import read_levels
from sim.formats.output import write_text
from sim.formats.recording import Footage, open_recording
from sim.formats.run_folder import SCORES, TRACKS, may_replace, note_result
from sim.formats.trajectories.reading import read_trajectories
from sim.formats.trajectories.table import ReadOptions
from sim.formats.truth import TruthFiles

log = logging.getLogger("crowdtwin")


@dataclass(frozen=True)
class Evaluation:
    """`scores` is what scores.json holds. The rest is detail, and may change between releases."""

    scores: dict[str, Any]
    tally: Tally
    outcomes: Outcomes
    following: Following | None
    tracks: pd.DataFrame  # All of them, on the truth's clock.

    def json(self) -> str:
        return json.dumps(self.scores, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def evaluate(
    truth: str | Path,
    tracks: str | Path | None = None,
    *,
    scale: float = 1.0,
    sensor: str | None = None,
    truth_options: ReadOptions | None = None,
    track_options: ReadOptions | None = None,
    progress: bool = False,
) -> Evaluation:
    """Score tracks against a run folder or a trajectory file. Similarity falls to 0 at `scale` metres."""
    if not 0 < scale < np.inf:
        raise InputError(f"--scale: {scale:g} is not a distance. Give one above 0, in metres.")
    run = Path(truth) if Path(truth).is_dir() else None
    if run is None and tracks is None:
        raise InputError(
            f"{truth}: is not a run folder. Give one, or a file of truth and then a file of tracks."
        )
    recording = open_recording(run) if run else None
    if run and not TruthFiles(run).trajectories.exists():
        raise InputError(
            f"{run}: has no truth/trajectories.csv to score against. Give a file of truth instead."
        )
    if run and tracks is None and not (run / TRACKS).exists():
        raise InputError(f"{run}: has no {TRACKS} yet. Run `track` on it, or name a file of tracks.")
    true = read_trajectories(TruthFiles(run).trajectories if run else truth, truth_options, needs_time=False)
    tracked = read_trajectories(tracks or Path(truth) / TRACKS, track_options, needs_time=False)
    everyone, aligned = on_one_clock(true, tracked)
    outcomes = compare(everyone, aligned, partial(on_floor, scale=scale))
    following = None
    if recording and recording.description.sensors and TruthFiles(recording.folder).boxes.exists():
        following = _following(recording.footage(sensor), everyone, outcomes.truth, aligned, progress)
    counted = tally(outcomes, following)
    return Evaluation(scores_of(counted) | {"similarity_scale": scale}, counted, outcomes, following, aligned)


def pool(evaluations: list[Evaluation]) -> dict[str, Any]:
    """Scores over several runs, from the sums of their counts."""
    return scores_of(pooled(evaluation.tally for evaluation in evaluations))


def save_scores(evaluation: Evaluation, run: Path, *, force: bool = False) -> None:
    """Write a run's scores.json, unless that would replace other scores unasked."""
    file, text = run / SCORES, evaluation.json()
    if force or not file.exists() or may_replace(file):
        write_text(file, text)
        note_result(file)
    elif file.read_bytes() != text.encode():
        log.warning("%s holds other scores and was left as it is. Add --force to replace it.", file)


def _following(
    footage: Footage, everyone: pd.DataFrame, scored: pd.DataFrame, tracks: pd.DataFrame, progress: bool
) -> Following:
    files = TruthFiles(footage.folder)
    tracks = tracks[tracks["frame"].between(0, footage.frame_count - 1)].reset_index(drop=True)
    under_truth, under_tracks = people_under(
        [scored, tracks],
        footage.camera,
        lambda frame: read_levels(files.mask(footage.name, frame)),
        progress=progress,
    )
    pixels = scored[["frame", "id"]].merge(files.read_boxes(footage.name), how="left")["pixels"].fillna(0)
    scored = scored.assign(under=under_truth, pixels=pixels)
    return judge_following(
        everyone, scored, tracks.assign(under=under_tracks), files.read_people(), footage.site
    )
