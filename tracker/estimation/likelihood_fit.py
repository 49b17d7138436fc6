"""Any model that gives the likelihood of a step, such as a user's own, fitted by numerical maximisation."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from scipy.optimize import approx_fprime, minimize

from sim.common.errors import InputError, no_such
from sim.common.kernels import Array
from sim.common.plugins import build_plugin, load_plugin
from sim.dynamics.catalogue import Dynamics
from sim.dynamics.model import Aimed
from sim.dynamics.plugged_in import USUAL_STEP
from sim.formats.trajectories.table import Trajectories
from tracker.estimation.choice_fit import summed_by
from tracker.estimation.knots import continues, knots_of, made_up, require_steps
from tracker.estimation.request import FitRequest
from tracker.estimation.result import Estimate, Fit
from tracker.estimation.steps import sifted, walkers_on
from tracker.estimation.validation import held_out_sets

_NUDGE = 1e-5  # Of a parameter's size, for its slopes.
_IMPOSSIBLE = -30.0  # The least log-likelihood of one step.


@dataclass(frozen=True)
class Family:
    """A model with free parameters."""

    name: str
    build: Callable[..., Any]
    values: Mapping[str, float]  # To start from.
    fixed: frozenset[str]

    @classmethod
    def of_plugin(cls, name: str, fix: Iterable[str]) -> "Family":
        """Its parameters are the arguments whose defaults are floats, apart from `step`."""
        arguments = inspect.signature(load_plugin(name)).parameters.values()
        values = {one.name: one.default for one in arguments if isinstance(one.default, float)}
        fixed = {"step"}
        for entry in fix:
            pattern, _, value = (part.strip() for part in entry.partition("="))
            if not (matches := [key for key in values if fnmatchcase(key, pattern)]):
                raise InputError(f"--fix: {no_such('parameter', pattern, values)}")
            try:
                values |= {key: float(value) for key in matches if value}
            except ValueError:
                raise InputError(f"--fix: {value} is not a number.") from None
            fixed |= set(matches)
        build_plugin(name, ("log_likelihood", "uses_goal"), **values)
        return cls(name, load_plugin(name), values, frozenset(fixed))


def fit_by_likelihood(trajectories: Trajectories, family: Family, request: FitRequest) -> Fit:
    """Everyone steps at the same moments. Positions are taken as exact, and errors are robust by person."""
    step = getattr(family.build(**family.values), "step", USUAL_STEP)
    knots = knots_of(trajectories, step)
    walkers, aim = walkers_on(knots, step, offline=request.offline)
    moved, frames = np.isfinite(walkers.speed), knots["frame"].to_numpy()
    rows = np.flatnonzero(continues(knots) & moved)
    is_forced = knots["forced"].to_numpy()[rows + 1] != 0 if "forced" in knots else np.zeros(len(rows), bool)
    kept, left_out = sifted(len(rows), {"filled in": made_up(knots, rows), "forced": is_forced})
    rows = rows[kept][np.argsort(frames[rows[kept]], kind="stable")]
    require_steps(len(rows), step, left_out)
    present = knots[moved].groupby("frame").indices
    moments = [
        (
            walkers[own],
            Aimed(walkers[np.flatnonzero(moved)[present[frames[own[0]]]]], request.walls, aim=aim[own]),
            step,
            walkers.position[own + 1],
        )
        for own in np.split(rows, np.flatnonzero(np.diff(frames[rows])) + 1)
    ]
    names, person = [name for name in family.values if name not in family.fixed], walkers.person[rows]
    start = np.array([family.values[name] for name in names])
    scale = np.where(start == 0, 1, np.abs(start))

    def logs(scaled: Array) -> Array:
        try:
            model = family.build(
                **{**family.values, **dict(zip(names, (scaled * scale).tolist(), strict=True))}
            )
        except ValueError:  # Out of its range.
            return np.full(len(rows), _IMPOSSIBLE)
        with np.errstate(all="ignore"):
            return np.fmax(np.concatenate([model.log_likelihood(*one) for one in moments]), _IMPOSSIBLE)

    def best(used: Array, first: Array) -> Array:
        return minimize(lambda own: -logs(own)[used].mean(), first, tol=1e-4).x if names else first

    found = best(np.ones(len(rows), bool), start / scale)
    estimates = {name: Estimate.fixed(value) for name, value in family.values.items() if name != "step"}
    estimates |= dict(zip(names, _estimates(logs, found, scale, person), strict=True))
    figures: dict[str, float | None] = {}
    if request.folds:
        held_out = held_out_sets(person, request.folds, request.seed)
        loss = -sum(logs(best(~held, found))[held].sum() for held in held_out) / len(rows)
        figures = {"log_loss": float(loss), "log_loss_shares": None}
    values = {**family.values} | {
        name: estimates[name].estimate for name in names if estimates[name].identified
    }
    dynamics, people = Dynamics.model_construct(model=family.name, parameters=values), len(np.unique(person))
    return Fit(
        dynamics, "exact", estimates, len(rows), people, float(logs(found).sum()), left_out, figures=figures
    )


def _estimates(logs: Callable[[Array], Array], found: Array, scale: Array, person: Array) -> list[Estimate]:
    """With Huber's sandwich of the curvature and each person's slopes."""
    if not len(found):
        return []
    slopes = approx_fprime(found, logs, _NUDGE).reshape(len(person), -1)
    curvature = approx_fprime(
        found, lambda own: approx_fprime(own, lambda at: -logs(at).sum(), _NUDGE), 100 * _NUDGE
    )
    curvature = np.atleast_2d(curvature)
    values, axes = np.linalg.eigh((curvature + curvature.T) / 2)
    is_flat = values < 1e-6 * max(values.max(), 1)
    inverse = (axes[:, ~is_flat] / values[~is_flat]) @ axes[:, ~is_flat].T
    errors = np.linalg.norm(summed_by(person, slopes) @ inverse, axis=0) * scale
    return [
        Estimate.unidentified("the steps do not depend on it alone")
        if doubt > 0.01
        else Estimate.of(value, se, se)
        for value, se, doubt in zip(found * scale, errors, (axes[:, is_flat] ** 2).sum(axis=1), strict=True)
    ]
