"""Maximum likelihood for a step-choice model, by Fisher scoring with Levenberg and Marquardt's damping.

Exponents have a weak normal prior. It keeps those of a weak term finite, so that they can stay free.
"""

from dataclasses import dataclass

import numpy as np

from sim.common.kernels import Array
from sim.dynamics.step_choice import StepChoice
from tracker.estimation.steps import Choices

_CHUNK = 2048  # Steps whose derivatives are held at once.
_CONVERGED = 1e-5  # Log-likelihood left to gain.
_FIRST_DAMPING = 1e-3
_PRIOR, _POSITIVE_PRIOR = (0.0, 3.0), (0.5, 0.6)  # Mean and standard deviation.
_LARGEST_EXPONENT, _LEAST_POSITIVE = 6.0, 0.01


@dataclass(frozen=True)
class Optimum:
    coefficients: Array
    log_likelihood: float
    scores: Array  # (steps, coefficients): each step's gradient.
    information: Array  # With the prior's.


def evaluated(model: StepChoice, choices: Choices, coefficients: Array) -> Optimum:
    total, scores, information = 0.0, [], np.zeros((len(coefficients),) * 2)
    for start in range(0, len(choices), _CHUNK):
        part = choices[start : start + _CHUNK]
        logs, slopes = model.slopes(part.situations, coefficients)
        taken = np.arange(len(part)), part.chosen
        total += logs[taken].sum()
        scores.append(slopes[taken])
        slopes *= np.exp(logs / 2)[..., None]
        flat = slopes.reshape(-1, len(coefficients))
        information += flat.T @ flat
    information = information / choices.copies + np.diag(prior_of(model)[1])
    return Optimum(coefficients, float(total) / choices.copies, np.concatenate(scores), information)


def step_logs(model: StepChoice, choices: Choices, coefficients: Array) -> Array:
    return model.log_probabilities(choices.situations, coefficients)[np.arange(len(choices)), choices.chosen]


def limits(model: StepChoice) -> tuple[Array, Array]:
    """The model's own bounds, and bounds on exponents that keep powers finite."""
    exponents = {name for term in model.terms for name in term[1:]}
    bounds = []
    for name in model.coefficient_names():
        low, high = (-_LARGEST_EXPONENT, _LARGEST_EXPONENT) if name in exponents else (-np.inf, np.inf)
        for rule in type(model).model_fields[name].metadata:
            low = _LEAST_POSITIVE if hasattr(rule, "gt") else getattr(rule, "ge", low)
            high = getattr(rule, "le", high)
        bounds.append((low, high))
    return np.array(bounds)[:, 0], np.array(bounds)[:, 1]


def prior_of(model: StepChoice) -> tuple[Array, Array]:
    """Each coefficient's mean and precision. Neither depends on the model's defaults."""
    is_exponent = np.array([position > 0 for term in model.terms for position in range(len(term))])
    means, spreads = np.where(limits(model)[0][:, None] > 0, _POSITIVE_PRIOR, _PRIOR).T
    return means * is_exponent, is_exponent / spreads**2


def maximise(
    model: StepChoice,
    choices: Choices,
    start: Array,
    free: Array,
    *,
    rounds: int = 200,
    enough: float = _CONVERGED,
) -> Optimum:
    """Climb in the `free` coefficients until a round gains less than `enough`."""
    best, damping = evaluated(model, choices, start), _FIRST_DAMPING
    for _ in range(rounds):
        if not (step := _step_from(best, model, choices, free, damping)):
            break
        coefficients, gain, damping = step
        best = evaluated(model, choices, coefficients)
        if gain < enough:
            break
    return best


def improved(model: StepChoice, choices: Choices, start: Array, free: Array) -> Array:
    """The coefficients after one scoring step, which is all that a round of EM needs (Lange 1995)."""
    step = _step_from(evaluated(model, choices, start), model, choices, free, _FIRST_DAMPING)
    return step[0] if step else start


def _step_from(
    best: Optimum, model: StepChoice, choices: Choices, free: Array, damping: float
) -> tuple[Array, float, float] | None:
    """Better coefficients, their gain and the next damping; or None if no step gains anything."""
    (low, high), (centre, precision), at = limits(model), prior_of(model), best.coefficients
    gradient = best.scores.sum(axis=0) / choices.copies - precision * (at - centre)
    pinned = (at <= low) & (gradient < 0) | (at >= high) & (gradient > 0)
    moving = free & ~pinned & (np.diag(best.information) > 1e-12)
    information = best.information[np.ix_(moving, moving)]
    while damping <= 1e8:
        tried = at.copy()
        tried[moving] += np.linalg.solve(
            information + damping * np.diag(np.diag(information)), gradient[moving]
        )
        tried = np.where(moving, np.clip(tried, low, high), at)
        with np.errstate(all="ignore"):
            gain = step_logs(model, choices, tried).sum() / choices.copies - best.log_likelihood
        gain += precision @ ((at - centre) ** 2 - (tried - centre) ** 2) / 2
        if gain >= 0:
            return tried, gain, max(damping / 8, 1e-9)
        damping *= 10
    return None
