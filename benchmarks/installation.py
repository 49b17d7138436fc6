"""The default tracker at the gates, under typical and under harsh conditions."""

from functools import partial
from typing import Any

import pandas as pd

from eval import flow, pool
from eval.flows.counting import accuracy_of
from harness import (
    Bench,
    Table,
    Tables,
    in_parallel,
    scored,
    tracked,
)
from sim import load_site

_CASES = {"gate_rush": "harsh", "gate": "typical"}  # The slowest first, so that no core waits.
_SEEDS, DURATION, _SEEN = 5, 40, 0.25  # Seconds of each run, and the visible fraction of those to be found.


def _measured(bench: Bench, name: str, seed: int) -> tuple[Any, pd.DataFrame, pd.DataFrame]:
    """The evaluation, each true row's class and whether it was found, and the errors of the gates' counts."""
    run = bench.recording(name, seed, f"conditions={_CASES[name]}", f"duration={DURATION}")
    result, people = scored(run), pd.read_csv(run / "truth/people.csv", index_col="id")
    truth = result.outcomes.truth[result.outcomes.truth["visibility"] >= _SEEN]
    found = pd.DataFrame({"class": truth["id"].map(people["class"]), "found": truth["track"].notna()})
    folder = flow(tracked(run), run / "flow", site=load_site(run), truth=run, force=True).folder
    return result, found, pd.read_csv(folder / "line_errors.csv")


def tables(bench: Bench) -> Tables:
    seeds, rows = bench.seeds(_SEEDS), []
    jobs = [(name, seed) for name in _CASES for seed in seeds]
    every = iter(in_parallel(partial(_measured, bench), *zip(*jobs, strict=True)))
    for name, conditions in _CASES.items():
        results, found, lines = zip(*(next(every) for _ in seeds), strict=True)
        scores, shares = pool(list(results)), pd.concat(found).groupby("class")["found"].mean()
        counts: Any = accuracy_of(pd.concat(lines).sum(numeric_only=True))
        cells = [
            f"{scores['idf1']:.3f} ({min(one.scores['idf1'] for one in results):.3f})",
            "{bias:+.1%} ({bias_low:+.1%} to {bias_high:+.1%})".format(**counts),
            f"{counts['absolute_error']:.1%}",
            *(f"{shares[kind]:.1%}" if kind in shares else "–" for kind in ("adult", "child", "wheelchair")),
            f"{scores['objects_tracked']:.1%} of {scores['objects']}",
            f"{scores['coverage_95']:.0%}",
        ]
        rows.append([f"`{name}`, `{conditions}`", *cells])
    header = ["Scene", "IDF1 (lowest)", "Counting bias", "Absolute error", "Adults found", "Children found"]
    yield Table("conditions", [*header, "Wheelchair users found", "Objects tracked", "In 95% ellipse"], rows)
