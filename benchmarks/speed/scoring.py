"""Reading and scoring two tables, beside TrackEval. Ours also finds the breakdowns and the journeys."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from eval import evaluate
from harness import Bench
from peers import peer
from sim.crowd.crowd import Crowd
from speed.crowd import hall
from speed.timing import Rows, seconds_of


def faulty_tables(people: int, duration: float, work: Path, seed: int) -> tuple[Path, Path]:
    """True paths, and the same with noise, misses and breaks."""
    scenario, rng = hall(people, seed, duration), np.random.default_rng(seed)
    crowd, rows = Crowd(scenario), []
    for frame in range(scenario.frame_count):
        now = crowd.at(frame / scenario.frame_rate)
        rows.append(np.column_stack([np.tile([frame, now.time], (len(now.ids), 1)), now.ids, now.positions]))
    truth = pd.DataFrame(np.vstack(rows), columns=["frame", "time", "id", "x", "y"]).astype(
        {"frame": int, "id": int}
    )
    tracks = truth.assign(id=truth["id"] + people * ((truth["frame"] + truth["id"]) // 100))
    tracks[["x", "y"]] += rng.normal(0, 0.1, (len(tracks), 2))
    files = work / f"truth-{people}.csv", work / f"tracks-{people}.csv"
    work.mkdir(parents=True, exist_ok=True)
    for table, file in zip((truth, tracks[rng.random(len(tracks)) < 0.95]), files, strict=True):
        table.round(5).to_csv(file, index=False)
    return files


def rows(bench: Bench) -> Rows:
    for people in (30, 300):
        truth, tracks = faulty_tables(people, 40, bench.work, bench.seed)
        turns = [
            (
                seconds_of(partial(evaluate, truth, tracks), 1),
                *peer("trackeval_scoring", truth=truth, tracks=tracks),
            )
            for _ in range(5)
        ]
        ours, theirs, hota = np.min(turns, axis=0)
        assert abs(hota - evaluate(truth, tracks).scores["hota"]) < 1e-6
        yield (
            f"Scoring {people} people for 40 s",
            f"{1e3 * ours:.0f} ms",
            f"TrackEval: {1e3 * theirs:.0f}",
            f"{theirs / ours:.2f}",
            "≥ 1",
        )
