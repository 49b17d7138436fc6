"""Fitting a step-choice model to noisy paths, by Monte Carlo EM (Wei and Tanner 1990).

Noise carries steps across the bounds of their classes. So each round draws the steps that could lie behind
the paths, and then fits the noise and the model to those. It needs only the paths.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from sim.common.kernels import Array
from sim.dynamics.step_choice import StepChoice
from sim.formats.trajectories.table import Trajectories
from tracker.estimation.choice_fit import described, summed_by
from tracker.estimation.identification import covariance_of, identify
from tracker.estimation.imputation import Draw, Imputer
from tracker.estimation.knots import require_steps
from tracker.estimation.mixture_kalman import DRIFT, JITTER, NOISE, OFFSET
from tracker.estimation.request import FitRequest
from tracker.estimation.result import Estimate, Fit
from tracker.estimation.scoring import evaluated, improved, maximise
from tracker.estimation.steps import Choices

_ROUNDS, _ROUNDS_IF_EXACT = (4, 8), (1, 3)  # To settle, and to be kept.
_DRAWS, _MOST_STEPS = 3, 400_000  # In a round, and in all that are kept.
_ERROR_OF_CORRECTION = 1 / 3  # The correction is approximate, so this share of it adds to the error.
_ENOUGH = 0.05  # Of log-likelihood. After a step that gains less, a small part of a standard error is left.
_LEAST_SHARE = 0.1  # Of the information that is taken to survive the noise, in any direction.


def fit_corrected(trajectories: Trajectories, model: StepChoice, request: FitRequest) -> Fit:
    imputer = Imputer(trajectories, model, request)
    choices = imputer.draws(None, 1)[0].choices
    require_steps(len(choices), model.step, choices.left_out)
    found = identify(model, choices, request.fixed)
    settling, keeping = _ROUNDS_IF_EXACT if imputer.is_exact else _ROUNDS
    coefficients, kept, levels = found.optimum.coefficients, list[Draw](), []
    for done in range(settling + keeping):
        draws = imputer.draws(coefficients, 1 if imputer.is_exact else _DRAWS)
        coefficients = improved(model, _pooled(draws), coefficients, found.free)
        if done >= settling:
            kept = [*kept, *draws][-max(2, _MOST_STEPS // len(choices)) :]
            levels.append(imputer.levels)
    optimum = maximise(model, _pooled(kept), coefficients, found.free, rounds=20, enough=_ENOUGH)
    scores = np.split(optimum.scores, np.cumsum([len(draw.choices) for draw in kept])[:-1])
    covariance = _covariance(kept, scores, optimum.information, found.free, imputer.people)
    correction = optimum.coefficients - found.optimum.coefficients
    covariance += np.outer(correction, correction) * _ERROR_OF_CORRECTION**2
    last = replace(found, optimum=evaluated(model, kept[-1].choices, optimum.coefficients))
    fit, level = described(model, kept[-1].choices, last, covariance, None), np.mean(levels, axis=0).tolist()
    figures = {
        "position_noise": float(np.hypot(level[NOISE], level[OFFSET])),
        "position_drift": level[DRIFT],
        "step_jitter": level[JITTER],
        "collision_distance": imputer.room and imputer.room.radius,
        "shared_clock": bool(imputer.shares_clock),
    }
    parameters = fit.parameters | _unsure(model, fit.parameters, found.free)
    return replace(fit, method="corrected", parameters=parameters, figures=fit.figures | figures)


def _unsure(model: StepChoice, estimates: dict[str, Estimate], free: Array) -> dict[str, Estimate]:
    """The terms with several free exponents, which are those for a person close by, get no number.

    Such a person also blocks steps, and positions do not show exactly which. In twin experiments these
    terms were biased by several standard errors.
    """
    is_free = dict(zip(model.coefficient_names(), free, strict=True))
    return {
        name: Estimate.unidentified("positions do not tell it from steps that were blocked")
        for term in model.terms
        if sum(is_free[name] for name in term[1:]) > 1
        for name in term
        if estimates[name].identified
    }


def _pooled(draws: list[Draw]) -> Choices:
    return replace(Choices.joined([draw.choices for draw in draws]), copies=len(draws))


def _covariance(
    draws: list[Draw], scores: list[Array], information: Array, free: Array, people: Array
) -> Array:
    """The information of known steps, less what not knowing them loses (Louis 1982).

    The noise levels are among the unknowns, so their uncertainty widens the rest.
    """
    count, by_person = len(free), []
    for draw, own in zip(draws, scores, strict=True):
        everyone = np.append(draw.choices.person, people), np.vstack([own, np.zeros((len(people), count))])
        by_person.append(np.hstack([summed_by(*everyone), draw.level_scores]))
    scatter = np.concatenate(np.array(by_person) - np.mean(by_person, axis=0))
    of_levels = np.mean([draw.level_information for draw in draws], axis=0)
    complete = block_diag(information, of_levels + np.eye(len(of_levels)))
    known = covariance_of(complete, np.append(free, np.ones(len(of_levels), bool)))
    # As correlations, or one huge variance would drown the others in rounding.
    scale = np.sqrt(np.maximum(np.diag(known), 1e-100))
    values, vectors = np.linalg.eigh(known / np.outer(scale, scale))
    root = scale[:, None] * vectors * np.sqrt(np.maximum(values, 0))
    lost, axes = np.linalg.eigh(root.T @ (scatter.T @ scatter / (len(draws) - 1)) @ root)
    return ((root @ axes / np.maximum(1 - lost, _LEAST_SHARE)) @ (root @ axes).T)[:count, :count]
