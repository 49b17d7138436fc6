"""Which coefficients the data can tell.

An exponent that they cannot tell stays free, so that every other interval allows for it.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from sim.common.kernels import Array
from sim.dynamics.step_choice import StepChoice
from tracker.estimation.result import Z_95, Estimate
from tracker.estimation.scoring import Optimum, evaluated, limits, maximise, prior_of
from tracker.estimation.steps import Choices

# A weight must be this many standard errors from 0, or else its exponents could be anything (Davies 1977).
_LEAST_T = 6.0
_WIDEST_EXPONENT = 1 / 3  # Its standard error, against that of its prior.
_WIDEST_WEIGHT = 0.7  # The standard error of its logarithm.
# What a weight's interval may leave open of a typical step's log odds; and if that interval holds 0.
_WIDEST_UTILITY, _NO_EFFECT = 1.0, 0.25
_FIRST_EXPONENT, _FIRST_SCALE = 0.5, 1.2
_ROUGHLY = 1e-2  # Of log-likelihood: near enough to see what is identified.
_SINGULAR = 1e-9


@dataclass(frozen=True)
class Identified:
    optimum: Optimum
    free: Array
    reasons: dict[int, str]  # Why a coefficient, by its place, has no estimate.


def identify(model: StepChoice, choices: Choices, fixed: Collection[str]) -> Identified:
    """Fit all but the `fixed`. Hold whatever turns out not to be identified, and fit again."""
    names, defaults = model.coefficient_names(), model.coefficients()
    free = np.array([name not in fixed for name in names])
    linear = free & np.isinf(limits(model)[1])
    # Of the defaults, the search uses only the signs of the exponents.
    guesses = np.where(prior_of(model)[1] > 0, _FIRST_EXPONENT * np.sign(defaults), _FIRST_SCALE)
    neutral = np.where(linear, 0.0, np.where(free, guesses, defaults))
    # With no preferences, a weight has no information only if its term never tells two steps apart.
    exercise = np.diag(evaluated(model, choices, neutral).information)
    reasons = {
        position: "no step in the data depends on it"
        for term in _positions(model)
        if linear[term[0]] and exercise[term[0]] < 1e-10
        for position in term
        if free[position]
    }
    free[list(reasons)] = False
    optimum = maximise(model, choices, np.where(free, neutral, defaults), free & linear, enough=_ROUGHLY)
    for _ in names:
        optimum = maximise(model, choices, optimum.coefficients, free, rounds=40, enough=_ROUGHLY)
        held = _doubts(
            model, optimum, free, linear & (np.diag(optimum.information) < 1e-6 * exercise), reasons
        )
        if not held:
            break
        free[held] = False
        optimum = replace(optimum, coefficients=np.where(free, optimum.coefficients, defaults))
    return Identified(maximise(model, choices, optimum.coefficients, free), free, reasons)


def covariance_of(information: Array, free: Array) -> Array:
    """Zero for what is not free, and huge along directions without information."""
    own = information[np.ix_(free, free)]
    scale = np.sqrt(np.maximum(np.diag(own), 1e-30))
    values, vectors = np.linalg.eigh(own / np.outer(scale, scale))
    covariance = np.zeros_like(information)
    covariance[np.ix_(free, free)] = (
        (vectors / np.maximum(values, 1e-12)) @ vectors.T / np.outer(scale, scale)
    )
    return covariance


def estimates_of(
    model: StepChoice, found: Identified, covariance: Array, robust: Array | None, steps: int
) -> dict[str, Estimate]:
    names, values, estimates = model.coefficient_names(), found.optimum.coefficients, {}
    # A weight's information for each step is the variance of its term among the alternatives.
    doubts = Z_95 * np.sqrt(np.diag(covariance) * np.diag(found.optimum.information) / steps)
    for weight, *exponents in _positions(model):
        free = [position for position in exponents if found.free[position]]
        reasons = _vague(model, weight, free, values, covariance) | found.reasons
        for position in (weight, *exponents):
            se = float(np.sqrt(covariance[position, position]))
            robust_se = None if robust is None else float(np.sqrt(max(robust[position, position], 0)))
            if position in reasons:
                estimate = Estimate.unidentified(reasons[position])
            elif not found.free[position]:
                estimate = Estimate.fixed(values[position])
            elif position == weight and free:
                estimate = Estimate.of_factor(values[position], se, robust_se)
            else:
                estimate = Estimate.of(values[position], se, robust_se)
            widest = _WIDEST_UTILITY if abs(values[position]) > Z_95 * se else _NO_EFFECT
            if estimate.identified and not exponents and doubts[position] > widest:
                estimate = estimate.in_doubt("too few steps tell it from the other terms")
            estimates[names[position]] = estimate
    return estimates


def _vague(
    model: StepChoice, weight: int, exponents: list[int], values: Array, covariance: Array
) -> dict[int, str]:
    """Why some of a term's coefficients get no number. `exponents` are the free ones."""
    if not exponents:
        return {}
    (low, high), se, precision = limits(model), np.sqrt(np.diag(covariance)), prior_of(model)[1]
    cross = covariance[weight, exponents]
    given = covariance[weight, weight] - cross @ np.linalg.solve(
        covariance[np.ix_(exponents, exponents)], cross
    )
    if values[weight] ** 2 < _LEAST_T**2 * given:
        return dict.fromkeys(
            [weight, *exponents], "the term is too weak to tell its weight from its exponents"
        )
    reasons = (
        {weight: "it trades off against its exponents"}
        if se[weight] > _WIDEST_WEIGHT * abs(values[weight])
        else {}
    )
    for position in exponents:
        if not low[position] < values[position] < high[position]:
            reasons[position] = f"the best value is at its limit of {values[position]:g}"
        elif se[position] ** 2 * precision[position] > _WIDEST_EXPONENT**2:
            reasons[position] = "the data fit a wide range of it alike"
    return reasons


def _positions(model: StepChoice) -> list[list[int]]:
    names = model.coefficient_names()
    return [[names.index(name) for name in term] for term in model.terms]


def _doubts(
    model: StepChoice, optimum: Optimum, free: Array, runaway: Array, reasons: dict[int, str]
) -> list[int]:
    """The coefficients to hold next. Adds to `reasons`, which may also name some that stay free."""
    names, values, (low, high) = model.coefficient_names(), optimum.coefficients, limits(model)
    se = np.sqrt(np.diag(covariance_of(optimum.information, free)))
    held = {}
    for position, *exponents in _positions(model):
        if free[position] and not low[position] < values[position] < high[position]:
            held[position] = f"the best value is at its limit of {values[position]:g}"
        elif free[position] and np.isfinite(high[position]) and se[position] > 1:
            held[position] = "the data fit a wide range of it alike"
        elif free[position] and runaway[position]:
            held |= {own: "the data put no bound on it" for own in (position, *exponents) if free[own]}
    inflation = se**2 * np.diag(optimum.information)
    if not held and len(tied := np.flatnonzero(inflation > 1 / _SINGULAR).tolist()):
        for position in tied:
            reasons[position] = (
                f"it cannot be told from {', '.join(names[other] for other in tied if other != position)}"
            )
        return [tied[-1]]
    reasons |= held
    return list(held)
