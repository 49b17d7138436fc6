"""How accurately lines count people. Errors that cancel hide faults, so the bias is never given alone."""

import numpy as np
import pandas as pd

from eval.flows.lines import DIRECTIONS

_SAME_CROSSING = 1.5  # s
_Z = 1.96


def line_errors(crossed: pd.DataFrame, true: pd.DataFrame, counts: pd.DataFrame) -> pd.DataFrame:
    """A row for each line, from the tracks' crossings and the true ones, which are both indexed by line.

    `counts` has the errors by line and interval.
    """
    absolute = (
        counts[[f"{way}_error" for way in DIRECTIONS]].abs().sum(axis=1).groupby("line", sort=False).sum()
    )
    rows = []
    for line, wrong in absolute.items():
        own, real = crossed[crossed.index == line], true[true.index == line]
        matched = sum(
            _matches(*(np.sort(one.loc[one["direction"] == way, "time"]) for one in (own, real)))
            for way in DIRECTIONS
        )
        rows.append([len(own), len(real), len(real) - matched, len(own) - matched, wrong])
    table = pd.DataFrame(
        rows, absolute.index, ["people", "people_true", "missed", "extra", "miscounted"], int
    )
    return table.join(
        pd.DataFrame([accuracy_of(row) for _, row in table.iterrows()], table.index, dtype=float)
    )


def accuracy_of(totals: pd.Series) -> dict[str, float | None]:
    """Of one such row, or of their sum, as shares of the true count.

    Missed and extra crossings are taken as Poisson counts. One is added to each, so that a line with no
    error yet does not claim to be exact.
    """
    names = "bias", "bias_low", "bias_high", "absolute_error"
    if not (true := totals["people_true"]):
        return dict.fromkeys(names)
    error, half = totals["extra"] - totals["missed"], _Z * np.sqrt(totals["extra"] + totals["missed"] + 2)
    values = error, max(error - half, -true), error + half, totals["miscounted"]
    return {name: float(value / true) for name, value in zip(names, values, strict=True)}


def _matches(one: np.ndarray, other: np.ndarray) -> int:
    """The most pairs of ascending times that are near each other. Taking them in order finds it."""
    first = second = count = 0
    while first < len(one) and second < len(other):
        gap = one[first] - other[second]
        count += abs(gap) <= _SAME_CROSSING
        first, second = first + (gap <= _SAME_CROSSING), second + (gap >= -_SAME_CROSSING)
    return int(count)
