"""Ten times the people, and ten times the duration."""

import tempfile
from functools import partial
from pathlib import Path

from eval import evaluate
from races.crowd import hall, walk
from races.points import filtered, walking_points
from races.scoring import faulty_tables
from races.timing import Rows, in_fresh_process, seconds_of
from sim import load_scenario, simulate
from tracker import track


def race(work: Path, seed: int) -> Rows:
    by_people = {
        "The crowd, from 300": lambda times: walk(hall(300 * times, seed))[0],
        "Filtering points, from 20": lambda times: seconds_of(
            partial(filtered, walking_points(20 * times, 50, seed)), 1
        ),
        "Scoring, from 100": lambda times: seconds_of(
            partial(evaluate, *faulty_tables(100 * times, 20, work, seed)), 1
        ),
    }
    for name, seconds in by_people.items():
        few, many = map(min, *[(seconds(1), seconds(10)) for _ in range(3)])  # In turns, the best of each.
        yield f"Ten times the people. {name}", f"{many:.2f} s", f"{few:.2f}", f"{many / few:.1f}", "≤ 12"
    with tempfile.TemporaryDirectory() as scratch:
        results = []
        for duration in (6, 60):
            run, scenario = Path(scratch, str(duration)), load_scenario("gate", seed=seed, duration=duration)
            results.append(
                [
                    in_fresh_process(simulate, scenario, run),
                    in_fresh_process(track, run),
                    in_fresh_process(evaluate, run),
                ]
            )
    for name, (brief, small), (long, large) in zip(("simulate", "track", "evaluate"), *results, strict=True):
        figures = (
            f"{long:.1f} s, {large:.0f} MB",
            f"{brief:.1f}, {small:.0f}",
            f"{long / brief:.1f}, {large / small:.2f}",
        )
        yield f"Ten times the duration. `{name}`, from 6 s", *figures, "≤ 12, ≤ 1.3"
