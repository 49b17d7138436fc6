"""What the fits of a twin experiment add up to."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from eval.experiments.jobs import FIT_FIGURES, Result
from eval.metrics.intervals import mean_and_interval
from eval.summary import Table

Outcomes = Mapping[tuple[str, int], Result]  # By observation level and seed.

_ESTIMATE = ["rung", "method", "seed", "parameter", "truth", "estimate", "se", "low", "high", "identified"]
_RECOVERY = [
    *("parameter", "truth", "rung", "method", "runs", "identified", "mean", "bias", "bias_low", "bias_high"),
    *("rmse", "mean_absolute_error", "coverage", "relative_bias", "relative_bias_low", "relative_bias_high"),
]
_BEST_FIRST = ("corrected", "particle", "exact")


def estimates_of(
    outcomes: Outcomes, truths: Mapping[int, Mapping[str, float]], *, is_true_model: bool
) -> pd.DataFrame:
    """Another model's parameter has a truth only if the true model has one of that name."""
    rows = [
        (
            *(rung, method, seed, name, truths[seed].get(name), one["estimate"], one["se"]),
            *(one["interval"] or (None, None)),
            one["identified"],
        )
        for (rung, seed), result in outcomes.items()
        for method, fit in result.get("fits", {}).items()
        for name, one in fit["parameters"].items()
        if name in truths[seed] or not is_true_model
    ]
    numbers = dict.fromkeys(["truth", "estimate", "se", "low", "high"], float)
    return pd.DataFrame(rows, columns=_ESTIMATE).astype(numbers)


def recovery_of(estimates: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for parameter, of_parameter in estimates.groupby("parameter", sort=False):
        for (rung, method), runs in of_parameter.groupby(["rung", "method"], sort=False):
            found = runs.dropna(subset="estimate")
            known = found.dropna(subset="truth")
            truth, error = known["truth"], known["estimate"] - known["truth"]
            covered = (known["low"] <= truth) & (truth <= known["high"])
            rows.append(
                (
                    *(
                        parameter,
                        runs["truth"].mean(),
                        rung,
                        method,
                        len(found),
                        int(runs["identified"].sum()),
                    ),
                    found["estimate"].mean(),
                    *mean_and_interval(error),
                    *(np.sqrt((error**2).mean()), error.abs().mean(), covered.mean()),
                    *mean_and_interval((error / truth)[truth != 0]),
                )
            )
    return pd.DataFrame(rows, columns=_RECOVERY)


def figures_of(outcomes: Outcomes) -> list[dict[str, Any]]:
    """For each observation level and method, the means over seeds of the fits' other figures."""
    fits: dict[tuple[str, str], list[Result]] = {}
    for (rung, _), result in outcomes.items():
        for method, fit in result.get("fits", {}).items():
            fits.setdefault((rung, method), []).append(fit)
    return [
        {"rung": rung, "method": method}
        | {name: float(np.mean([fit[name] for fit in own])) for name in FIT_FIGURES if name in own[0]}
        for (rung, method), own in fits.items()
    ]


def choices_of(outcomes: Outcomes, true_model: str) -> list[dict[str, Any]]:
    """For each observation level on which models were compared, how often each was chosen."""
    counts: dict[str, Counter[str]] = {}
    for (rung, _), result in outcomes.items():
        if "comparison" in result:
            counts.setdefault(rung, Counter())[result["comparison"]["chosen"]] += 1
    return [
        {
            "rung": rung,
            "runs": own.total(),
            "true_model_chosen": own[true_model] / own.total(),
            "chosen": dict(own),
        }
        for rung, own in counts.items()
    ]


def by_best_method(table: pd.DataFrame) -> pd.DataFrame:
    """On each observation level, the rows of the method that a user should take."""
    best = table.groupby("rung")["method"].agg(
        lambda own: next(one for one in _BEST_FIRST if one in set(own))
    )
    return table[table["method"] == table["rung"].map(best)]


def overview(recovery: pd.DataFrame, seeds: int) -> Table:
    """One row for each parameter that ever has a number, and one column for each observation level."""
    best, rows = by_best_method(recovery), []
    rungs = list(dict.fromkeys(best["rung"]))
    for parameter, own in best.groupby("parameter", sort=False):
        if own["runs"].any():
            cells = {row.rung: _cell(row, seeds) for row in own.itertuples()}
            truth = "–" if np.isnan(value := own["truth"].iloc[0]) else f"{value:.3g}"
            rows.append([str(parameter), truth, *(cells.get(rung, "–") for rung in rungs)])
    title = (
        "Bias, and the share of 95% intervals that contain the truth (with the number of seeds, if not all)"
    )
    return Table(title, ["Parameter", "Truth", *rungs], rows)


def _cell(row: Any, seeds: int) -> str:
    if not row.runs:
        return "–"
    count = f" ({row.runs})" * (row.runs < seeds)
    if np.isnan(row.bias):
        return f"mean {row.mean:.3g}{count}"
    is_relative = np.isfinite(row.relative_bias) and not row.parameter.startswith("exit")
    return f"{f'{row.relative_bias:+z.0%}' if is_relative else f'{row.bias:+.2g}'}, {row.coverage:.0%}{count}"
