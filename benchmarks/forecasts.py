"""Forecasts on real paths. A scene's first half is the history, and its second half is the test."""

from functools import partial

import numpy as np
import pandas as pd

from eval.metrics.forecasts import forecast_scores
from harness import Bench, Table, Tables, in_parallel, real_data
from recordings import real_paths
from sim import Trajectories
from tracker.forecasting.forecaster import Request, destinations_of, forecasts_of, history_of
from tracker.forecasting.pasts import Pasts

_SCENES = ("ETH", "hotel", "zara01", "students001")
_STEP, _SEEN, _AHEAD = 0.4, 8, 12  # s, and rows.
_AT_EXIT, _LEAST_JOURNEY = 1.0, 4.0  # m, s


def _halves(name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    table = real_paths(name).table
    is_first = table["time"] <= (table["time"].min() + table["time"].max()) / 2
    return table[is_first], table[~is_first]


def _lines(test: pd.DataFrame) -> list[float]:
    """The FDE of a straight line at the mean velocity of the last 1, 2, … steps that were seen, m."""
    places = (test["x"] + 1j * test["y"]).groupby(test["id"])
    now, end, is_seen = places.shift(0), places.shift(-_AHEAD), places.shift(_SEEN - 1).notna()
    return [
        (now + (now - places.shift(steps)) * _AHEAD / steps - end)[is_seen].abs().mean()
        for steps in range(1, _SEEN)
    ]


def _scores(seed: int, name: str) -> list[float]:
    history, test = _halves(name)
    request = Request(horizon=_AHEAD * _STEP, seen=(_SEEN - 1) * _STEP, seed=seed)
    parts = forecasts_of(test, _STEP, request, history_of(history, _STEP, request), _STEP)[1]
    paths = pd.concat(part.paths for part in parts).sort_values(["id", "origin", "sample", "time"])
    scores, lines = forecast_scores(Trajectories(test, None), paths.reset_index(drop=True)), _lines(test)
    keys = ("best_of_k_fde", "coverage_90")
    gains = (scores["fde"] / line - 1 for line in (lines[0], min(lines)))
    return [
        scores["forecasts"],
        scores["ade"],
        scores["fde"],
        lines[0],
        *gains,
        *(scores[key] for key in keys),
    ]


def _exits() -> Table:
    """Those who begin and end in the second half, at an exit that was found in the first."""
    history, test = (Pasts(half, 0.8) for half in _halves("Grand Central"))
    model, firsts = destinations_of(history, None), np.flatnonzero(test.is_first)
    lasts = test.lasts[firsts]
    gaps = model.exits.distances(test.places[lasts])
    is_whole = (test.times[firsts] > test.times.min()) & (test.times[lasts] < test.times.max())
    kept = is_whole & (gaps.min(axis=1) < _AT_EXIT) & (test.ages[lasts] >= _LEAST_JOURNEY)
    seen, taken = test.sightings((firsts + lasts)[kept] // 2), gaps[kept].argmin(axis=1)
    rows = []
    for name, shares in (
        ("Origin–destination shares", model.from_origin(seen.origins)),
        ("`forecast`", model.of(seen)),
    ):
        loss, right = (
            -np.log(shares[np.arange(len(taken)), taken]).mean(),
            (shares.argmax(axis=1) == taken).mean(),
        )
        rows.append([name, len(taken), len(model.exits), f"{loss:.2f}", f"{right:.0%}"])
    return Table(
        "forecast-exits", ["Prediction", "People", "Exits", "Log loss, nats", "Likeliest is right"], rows
    )


def tables(bench: Bench) -> Tables:
    real_data()
    scores = in_parallel(partial(_scores, bench.seed), _SCENES)
    mean = [sum(own[0] for own in scores), *np.mean(scores, axis=0)[1:]]
    forms = "{:,}", "{:.2f}", "{:.2f}", "{:.2f}", "{:+.0%}", "{:+.0%}", "{:.2f}", "{:.0%}"
    rows = [
        [name, *(form.format(value) for form, value in zip(forms, own, strict=True))]
        for name, own in zip((*_SCENES, "Mean"), (*scores, mean), strict=True)
    ]
    header = [
        "Paths",
        "Forecasts",
        "ADE, m",
        "FDE, m",
        "Line's FDE, m",
        "Against the line",
        "Against the best line",
    ]
    yield Table("forecasts", [*header, "Best-of-20 FDE, m", "In 90% region"], rows)
    yield _exits()
