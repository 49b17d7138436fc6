"""Tracking failures as episodes that one can go and look at."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from eval.metrics.outcomes import Outcomes


@dataclass(frozen=True)
class Failure:
    kind: str  # "switch", "handover", "missed" or "false"
    time: float
    duration: float
    x: float
    y: float
    visibility: float | None
    description: str


def list_failures(outcomes: Outcomes, frame_time: float) -> list[Failure]:
    truth, tracks = outcomes.truth, outcomes.tracks
    failures = []

    def add(kind: str, rows: pd.DataFrame, description: str) -> None:
        first = rows.iloc[0]
        visibility = float(rows["visibility"].mean()) if "visibility" in rows else None
        duration = len(rows) * frame_time if kind in ("missed", "false") else 0.0
        failures.append(
            Failure(kind, first["time"], duration, first["x"], first["y"], visibility, description)
        )

    for row in truth[truth["switch"]].itertuples():
        add(
            "switch",
            truth.loc[[row.Index]],
            f"Person {row.id} goes from track {row.previous_track} to {row.track}",
        )
    # CLEAR does not count a track that moves on to someone who had none, but it joins two journeys.
    matched = truth.dropna(subset="track")
    matched = matched.assign(before=matched["id"].astype("Int64").groupby(matched["track"]).shift())
    for row in matched[(matched["before"] != matched["id"]).fillna(False) & ~matched["switch"]].itertuples():
        add(
            "handover",
            truth.loc[[row.Index]],
            f"Track {row.track} moves from person {row.before} to {row.id}",
        )
    for person, rows in _episodes(truth, truth["track"].isna()):
        add("missed", rows, f"Person {person} has no track")
    for track, rows in _episodes(tracks[["frame", "time", "id", "x", "y"]], ~tracks["matched"]):
        add("false", rows, f"Track {track} matches no person")
    return sorted(failures, key=lambda failure: failure.time)


def _episodes(table: pd.DataFrame, failing: pd.Series) -> Iterator[tuple[int, pd.DataFrame]]:
    """Unbroken runs of failing rows of one id."""
    successes = (~failing).groupby(table["id"]).cumsum()
    for (identity, _), rows in table[failing].groupby([table["id"][failing], successes[failing]]):
        yield identity, rows
