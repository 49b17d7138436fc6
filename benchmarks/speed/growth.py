"""Ten times the people, and ten times the duration."""

import tempfile
from functools import partial
from pathlib import Path

from eval import evaluate
from harness import Bench
from sim import load_scenario, simulate
from speed.crowd import hall, walk
from speed.points import filtered, walking_points
from speed.scoring import faulty_tables
from speed.timing import Rows, in_fresh_process, seconds_of
from tracker import track


def rows(bench: Bench) -> Rows:
    by_people = {
        "simulating, from 300": lambda times: walk(hall(300 * times, bench.seed))[0],
        "filtering points, from 20": lambda times: seconds_of(
            partial(filtered, walking_points(20 * times, 50, bench.seed)), 1
        ),
        "scoring, from 100": lambda times: seconds_of(
            partial(evaluate, *faulty_tables(100 * times, 20, bench.work, bench.seed)), 1
        ),
    }
    for name, seconds in by_people.items():
        few, many = map(min, *[(seconds(1), seconds(10)) for _ in range(3)])  # In turns, the best of each.
        yield f"Ten times the people: {name}", f"{many:.2f} s", f"{few:.2f}", f"{many / few:.1f}", "≤ 12"
    with tempfile.TemporaryDirectory() as scratch:
        results = []
        for duration in (4, 40):
            run, scenario = (
                Path(scratch, str(duration)),
                load_scenario("gate", seed=bench.seed, duration=duration),
            )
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
        yield f"Ten times the duration: `{name}`, from 4 s", *figures, "≤ 12, ≤ 1.3"
