"""The few parameters that set speed and capacity, fitted by simulating.

Each round simulates a cloud of values, regresses the figures on them, and updates a Gaussian prior by that
linear model, as in ensemble Kalman inversion (Iglesias, Law and Stuart 2013). All is in logarithms.
"""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sim.common.kernels import Array
from sim.scenario.schema import MOST_DOOR_FLOW, CrowdSettings

# The standard deviation of each factor's logarithm before the fit, and its name for a reader.
PARAMETERS = {
    "speed": (0.08, "Walking speed"),
    "spacing": (0.15, "Room that people want in a crowd"),
    "door_flow": (0.08, "Capacity of doors"),
    "service_time": (0.3, "Service time of gates"),
    "wait": (0.4, "Length of stops"),
}
# How closely each figure can be expected to match. Real doors of one width differ by about 6% in flow.
_TOLERANCES = {"flow": 0.06, "people": 0.03, "speed": 0.02, "free_speed": 0.02, "density": 0.08, "wait": 0.1}
_LEAST_WAIT = 1.0  # Added to a wait, whose logarithm would magnify a small one, s.
ROUNDS, MEMBERS = 3, 12
_EVIDENT = 2.5  # Standard errors of a slope, below which it is taken for chance.
_DETERMINED = 0.75  # Of the prior's deviation. With more left, the data say too little.
_LEAST_SPREAD = 0.5  # Of the prior's, in a cloud. Slopes cannot be told from a tighter one.


@dataclass(frozen=True)
class Factor:
    value: float  # On what was measured directly, or on the default.
    error: float | None  # Its relative standard error; or None, if the data do not determine it.


def scaled(keys: dict[str, Any], factors: Mapping[str, float]) -> dict[str, Any]:
    """A scenario's keys with some of the `PARAMETERS` multiplied."""
    keys = copy.deepcopy(keys)
    crowd, usual = keys["crowd"], CrowdSettings()
    for group in crowd["groups"].values():
        group["speed"] = {
            name: round(own * factors.get("speed", 1), 3) for name, own in group["speed"].items()
        }
    crowd["spacing"] = round(float(np.clip(usual.spacing * factors.get("spacing", 1), 0.5, 3)), 3)
    crowd["door_flow"] = round(min(usual.door_flow * factors.get("door_flow", 1), MOST_DOOR_FLOW), 3)
    for gate in keys["site"].get("gates", {}).values():
        gate["service_time"] = round(gate["service_time"] * factors.get("service_time", 1), 3)
    for flow in crowd["flows"]:
        if "wait" in flow:
            flow["wait"] = round(min(flow["wait"] * factors.get("wait", 1), 3600), 1)
    return keys


def calibrated(
    names: Sequence[str],
    real: Mapping[str, float],
    run: Callable[[list[dict[str, float]]], list[dict[str, float]]],
    rng: np.random.Generator,
) -> dict[str, Factor]:
    """`run` simulates sets of factors, each on a seed of its own, and gives their figures."""
    prior = np.array([PARAMETERS[name][0] for name in names])
    mean, errors, tried, found = np.zeros(len(names)), prior, np.empty((0, len(names))), list[Array]()
    for _ in range(ROUNDS):
        # An orthogonal cloud keeps the slopes apart.
        cloud = np.linalg.qr(np.column_stack([np.ones(MEMBERS), rng.standard_normal((MEMBERS, len(names)))]))[
            0
        ]
        logs = mean + cloud[:, 1:] * MEMBERS**0.5 * np.maximum(errors, _LEAST_SPREAD * prior)
        tried = np.vstack([tried, logs])
        found += [
            _logs(one) - _logs(real)
            for one in run([dict(zip(names, own, strict=True)) for own in np.exp(logs).tolist()])
        ]
        mean, errors = _posterior(tried[-2 * MEMBERS :], np.array(found[-2 * MEMBERS :]), prior)
    is_known = errors < _DETERMINED * prior
    # One that the last, tight cloud cannot resolve may still have been moved far by the first.
    is_known |= np.abs(mean) > prior
    return {
        name: Factor(float(np.exp(own)), float(error)) if known else Factor(1.0, None)
        for name, own, error, known in zip(names, mean, errors, is_known, strict=True)
    }


def _logs(figures: Mapping[str, float]) -> Array:
    with np.errstate(divide="ignore"):
        return np.log([figures[name] + _LEAST_WAIT * (name == "wait") for name in _TOLERANCES])


def _posterior(tried: Array, misses: Array, prior: Array) -> tuple[Array, Array]:
    """The mean and the deviations. The real crowd is as much a matter of chance as a simulated one."""
    precision, pull = np.diag(prior**-2.0), np.zeros(len(prior))
    for own, tolerance in zip(misses.T, _TOLERANCES.values(), strict=True):
        if (is_given := np.isfinite(own)).sum() < len(prior) + 4:
            continue
        centre, own = tried[is_given].mean(axis=0), own[is_given]
        inverse = np.linalg.pinv(offsets := tried[is_given] - centre)
        slopes = inverse @ own
        scatter = ((own - own.mean() - offsets @ slopes) ** 2).sum() / (len(own) - len(prior) - 1)
        slopes *= slopes**2 > _EVIDENT**2 * scatter * (inverse**2).sum(axis=1)
        precision += np.outer(slopes, slopes) / (scatter + tolerance**2)
        pull += slopes * (slopes @ centre - own.mean()) / (scatter + tolerance**2)
    covariance = np.linalg.inv(precision)
    return (covariance @ pull).clip(-4 * prior, 4 * prior), np.sqrt(np.diag(covariance))
