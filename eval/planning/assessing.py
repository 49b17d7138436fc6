"""The figures of a chosen layout. The surrogate model gives its own on crowds that the search did not see."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from eval.metrics.intervals import mean_and_interval
from eval.planning.choosing import Chooser, Finalist
from eval.planning.crowds import Crowds
from eval.planning.kinds import devices_of
from eval.planning.layouts import Layout, predicted
from eval.planning.options import cost_of, sensors_of
from eval.planning.prediction import MEASURES, Prediction, shortfall_of
from sim.common.kernels import Array
from sim.scenario.schema import Scenario

_PLACE = 1.5  # The radius of the place where most goes wrong, m.


def sensor_table(scenario: Scenario, layout: Layout) -> pd.DataFrame:
    rows = [
        (name, one.device.name, *one.pose[:5], one.option.mount + 1, one.device.price)
        for name, one in zip(sensors_of(layout, list(scenario.sensors))[0], layout, strict=True)
    ]
    return pd.DataFrame(
        rows, columns=["sensor", "device", "x", "y", "z", "yaw_deg", "pitch_deg", "mount", "price"]
    )


def expected_failures(planned: Scenario, crowds: Crowds, measure: str) -> tuple[Array, list[dict[str, Any]]]:
    """Each slot's probability of failure, and the score without each device, the largest loss first."""
    prediction, rows = Prediction(crowds, planned.conditions), []
    looks = {name: prediction.look(optics, pose) for name, optics, pose in devices_of(planned.sensors)}
    for look in looks.values():
        prediction.add(look)
    failures, whole = prediction.failures(), prediction.scores()[measure]
    for name, look in looks.items():
        prediction.remove(look)
        score = prediction.scores()[measure]
        loss = shortfall_of(measure, score) - shortfall_of(measure, whole)
        rows.append({"sensor": name, "score": score, "loss": max(loss, 0.0)})
        prediction.add(look)
    return failures, sorted(rows, key=lambda row: -row["loss"])


def worst_place(positions: Array, failures: Array) -> list[float]:
    cells, which = np.unique(np.rint(2 * positions) / 2, axis=0, return_inverse=True)
    sums = np.bincount(which, failures)
    near = [sums[rows].sum() for rows in KDTree(cells).query_ball_point(cells, _PLACE)]
    return list(cells[np.argmax(near)].tolist())


def summary_of(
    chooser: Chooser,
    winner: Finalist,
    sizes: Sequence[Layout],
    tables: Sequence[pd.DataFrame],
) -> dict[str, Any]:
    """`sizes` are layouts with other numbers of sensors, and `tables` the unseen crowds."""
    scenario, target, measure = chooser.scenario, chooser.plan.target, chooser.designer.measure
    fresh = winner.fresh
    is_priced = chooser.designer.options[0].device.price is not None
    quick = predicted(scenario, tables, [*sizes, *(one.layout for one in chooser.tried)])
    position = next(index for index, one in enumerate(chooser.tried) if one is winner)
    scores = {
        name: _figure(fresh.by_seed(name), fresh.pooled(name))
        if fresh
        else _figure(quick[name][len(sizes) + position])
        for name in dict.fromkeys([measure, *MEASURES])
    }
    scores = {name: one for name, one in scores.items() if name == measure or not np.isnan(one["score"])}
    reached = target and bool(
        shortfall_of(measure, scores[measure]["score"]) <= shortfall_of(measure, target.value)
    )
    return {
        "scenario": scenario.name,
        "measure": measure,
        "target": target and target.value,
        "reached": reached,
        **{name: one["score"] for name, one in scores.items()},
        "scores": scores,
        "fresh_seeds": fresh.runs.index.tolist() if fresh else [],
        "duration": chooser.duration,
        "count": len(winner.layout),
        "installed": len(scenario.sensors),
        "cost": cost_of(winner.layout) if is_priced else None,
        "sensors": json.loads(sensor_table(scenario, winner.layout).to_json(orient="records")),
        "curve": [
            {"sensors": len(layout), "cost": cost_of(layout) if is_priced else None} | _figure(own)
            for layout, own in zip(sizes, quick[measure], strict=False)
        ],
        "finalists": [
            {
                "sensors": len(one.layout),
                "chosen": one is winner,
                "predicted": _figure(own)["score"],
                "measured": one.scored and one.scored.pooled(measure),
                "warnings": [text for own in (one.scored, one.fresh) if own for text in own.warnings()],
            }
            for one, own in zip(chooser.tried, quick[measure][len(sizes) :], strict=True)
        ],
    }


def _figure(by_seed: Sequence[float], pooled: float | None = None) -> dict[str, float]:
    mean, _, high = mean_and_interval([one for one in by_seed if not np.isnan(one)])
    score = mean if pooled is None else pooled
    low, high = np.clip([score - (high - mean), score + (high - mean)], 0, max(1, score)).tolist()
    return {"score": score, "low": low, "high": high}
