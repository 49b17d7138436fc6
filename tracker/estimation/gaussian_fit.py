"""The noise of `random-walk` and `constant-velocity`, in closed form."""

import numpy as np

from sim.common.kernels import Array
from sim.dynamics.catalogue import Dynamics
from sim.dynamics.gaussian import ConstantVelocity, RandomWalk
from sim.formats.trajectories.table import Trajectories
from tracker.estimation.choice_fit import summed_by
from tracker.estimation.knots import continues, is_logged, made_up, require_steps
from tracker.estimation.phases import knots_at_decisions
from tracker.estimation.request import FitRequest
from tracker.estimation.result import Estimate, Fit
from tracker.estimation.steps import sifted, walkers_on
from tracker.estimation.validation import held_out_sets

_LEAST_VARIANCE = 1e-12  # m²
_STOPPED = 0.003  # A Gaussian step is hardly ever so slow, but a blocked one is, m/s.


def fit_gaussian(
    trajectories: Trajectories, model: RandomWalk | ConstantVelocity, request: FitRequest
) -> Fit:
    knots = knots_at_decisions(trajectories, model.step)
    walkers, _ = walkers_on(knots, model.step)
    rows = np.flatnonzero(continues(knots) & np.isfinite(walkers.speed))
    kept, left_out = sifted(
        len(rows),
        {"forced": knots["forced"].to_numpy()[rows + 1] != 0}
        if is_logged(knots)
        else {"filled in": made_up(knots, rows), "standing": walkers.speed[rows + 1] < _STOPPED},
    )
    rows = rows[kept]
    require_steps(len(rows), model.step, left_out)
    residual = (
        walkers.position[rows + 1]
        - walkers.position[rows]
        - model.momentum * walkers.velocity[rows] * model.step
    )
    squares, person = (residual**2).mean(axis=1), walkers.person[rows]
    parts = squares
    if request.method == "corrected":
        # Consecutive residuals share -1/2 of the variance from white noise, or -2/3 with momentum.
        pairs = np.flatnonzero(np.diff(rows) == 1)
        require_steps(len(pairs), model.step)
        parts = squares[pairs] + (1.5 if model.momentum else 2.0) * (
            residual[pairs] * residual[pairs + 1]
        ).mean(axis=1)
        person = person[pairs]
    variance = max(parts.mean(), _LEAST_VARIANCE)
    noise = float(np.sqrt(variance))
    robust_se = float(np.linalg.norm(summed_by(person, parts - variance)) / len(parts) / (2 * noise))
    se = noise / (2 * np.sqrt(len(parts))) if request.method == "exact" else robust_se
    estimate = (
        Estimate.of(noise, se, robust_se)
        if variance > _LEAST_VARIANCE
        else Estimate.unidentified("the steps show none")
    )
    figures: dict[str, float | None] = {}
    if request.folds:
        held_out = held_out_sets(person, request.folds, request.seed)
        total = sum(_log_likelihood(squares[held], squares[~held].mean()) for held in held_out)
        figures = {"log_loss": -total / len(rows), "log_loss_shares": None}
    dynamics = Dynamics.of(model, noise=noise) if estimate.identified else Dynamics.of(model)
    people, log_likelihood = len(np.unique(person)), _log_likelihood(squares, variance)
    return Fit(
        dynamics,
        request.method,
        {"noise": estimate},
        len(rows),
        people,
        log_likelihood,
        left_out,
        figures=figures,
    )


def _log_likelihood(squares: Array, variance: float) -> float:
    variance = max(variance, _LEAST_VARIANCE)
    return float(-(squares / variance + np.log(2 * np.pi * variance)).sum())
