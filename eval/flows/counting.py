"""How accurately lines count people. Errors that cancel hide faults, so the bias is never given alone."""

import math
from collections import deque
from typing import Any

import numpy as np
import pandas as pd

from eval.flows.lines import DIRECTIONS
from sim.common.kernels import Array

_SAME_CROSSING = 1.5  # s
_LARGEST_GROUP = 5  # A longer run of people is a stream, which no sensor misses whole.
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
        extra, missed = _errors(own, real)
        rows.append(
            [len(own), len(real), len(missed), len(extra), wrong, _variance(extra, missed, real["time"])]
        )
    table = pd.DataFrame(
        rows, absolute.index, ["people", "people_true", "missed", "extra", "miscounted", "variance"], int
    )
    return table.join(
        pd.DataFrame([accuracy_of(row) for _, row in table.iterrows()], table.index, dtype=float)
    )


def accuracy_of(totals: pd.Series) -> dict[str, float | None]:
    """Of one such row, or of their sum, as shares of the true count."""
    names = "bias", "bias_low", "bias_high", "absolute_error"
    if not (true := totals["people_true"]):
        return dict.fromkeys(names)
    error, half = totals["extra"] - totals["missed"], _Z * np.sqrt(totals["variance"])
    values = error, max(error - half, -true), error + half, totals["miscounted"]
    return {name: float(value / true) for name, value in zip(names, values, strict=True)}


def _errors(own: pd.DataFrame, real: pd.DataFrame) -> tuple[list[float], list[float]]:
    """The times of the extra crossings and of the missed ones. Taking them in order matches the most."""
    extra, missed = [], []
    for way in DIRECTIONS:
        counted, true = (deque(np.sort(one.loc[one["direction"] == way, "time"])) for one in (own, real))
        while counted and true:
            if (gap := counted[0] - true[0]) < -_SAME_CROSSING:
                extra.append(counted.popleft())
            elif gap > _SAME_CROSSING:
                missed.append(true.popleft())
            else:
                counted.popleft()
                true.popleft()
        extra, missed = [*extra, *counted], [*missed, *true]
    return extra, missed


def _variance(extra: list[float], missed: list[float], true: pd.Series) -> int:
    """Errors come in bursts, as when a group is missed, so the bursts are what is counted as Poisson events.

    Two more are added, of a usual group's size, so that a line with few errors does not claim to be exact.
    """
    bursts, groups = np.concatenate([_bursts(extra), _bursts(missed)]), _bursts(true).clip(max=_LARGEST_GROUP)
    return math.ceil(bursts @ bursts + 2 * max(1, groups @ groups / max(len(groups), 1)))


def _bursts(times: Any) -> Array:
    """How many there are in each run of times that follow closely on each other."""
    starts = np.flatnonzero(np.diff(np.sort(np.asarray(times, float)), prepend=-np.inf) > _SAME_CROSSING)
    return np.diff(starts, append=len(times))
