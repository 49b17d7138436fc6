"""Fitting a step-choice model to steps that are taken as exact."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from sim.common.kernels import Array
from sim.dynamics.catalogue import Dynamics
from sim.dynamics.step_choice import Fan, StepChoice
from tracker.estimation.identification import Identified, covariance_of, estimates_of, identify
from tracker.estimation.result import Fit
from tracker.estimation.scoring import step_logs
from tracker.estimation.steps import Choices
from tracker.estimation.validation import held_out_sets, log_loss_of_shares


def fit_choices(
    model: StepChoice, choices: Choices, fixed: Collection[str], folds: int | None, seed: int
) -> Fit:
    held_out = held_out_sets(choices.person, folds, seed) if folds else []
    found = identify(model, choices, fixed)
    covariance = covariance_of(found.optimum.information, found.free)
    by_person = summed_by(choices.person, found.optimum.scores)
    robust = covariance @ by_person.T @ by_person @ covariance
    fit = described(model, choices, found, covariance, robust)
    if held_out:
        total = sum(
            step_logs(model, choices[held], identify(model, choices[~held], fixed).optimum.coefficients).sum()
            for held in held_out
        )
        fit.figures["log_loss"] = float(-total / len(choices))
        fit.figures["log_loss_shares"] = log_loss_of_shares(choices.chosen, len(model.fan), held_out)
    return fit


def described(
    model: StepChoice, choices: Choices, found: Identified, covariance: Array, robust: Array | None
) -> Fit:
    values, log_likelihood = found.optimum.coefficients, found.optimum.log_likelihood
    by_chance = -np.log(np.isfinite(choices.situations.log_open).sum(axis=1)).sum()
    observed = np.bincount(choices.chosen, minlength=len(model.fan))
    predicted = np.exp(model.log_probabilities(choices.situations, values)).sum(axis=0)
    return Fit(
        Dynamics.of(model, **dict(zip(model.coefficient_names(), values.tolist(), strict=True))),
        "exact",
        estimates_of(model, found, covariance, robust, len(choices)),
        steps=len(choices),
        people=len(np.unique(choices.person)),
        log_likelihood=log_likelihood,
        left_out=choices.left_out,
        choices=list(zip(_names_of(model.fan), observed.tolist(), predicted.tolist(), strict=True)),
        figures={
            "adjusted_rho_squared": float(1 - (log_likelihood - found.free.sum()) / min(by_chance, -1e-9))
        },
    )


def summed_by(groups: Array, rows: Array) -> Array:
    return pd.DataFrame(rows).groupby(groups).sum().to_numpy()


def _names_of(fan: Fan) -> list[str]:
    turns = [
        f"{'left' if turn > 0 else 'right'} {abs(turn):g}°" if turn else "straight"
        for turn in np.degrees(fan.turns).round(1)
    ]
    return [f"{speed}, {turn}" for speed in ("faster", "same speed", "slower") for turn in turns]
