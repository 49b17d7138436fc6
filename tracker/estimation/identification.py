"""Which coefficients the data can tell, and the estimates once the others are held at their defaults."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from sim.common.kernels import Array
from sim.dynamics.step_choice import StepChoice
from tracker.estimation.result import Estimate
from tracker.estimation.scoring import Optimum, evaluated, limits, maximise
from tracker.estimation.steps import Choices

# A weight must be this many standard errors from 0, or else its exponents could be anything (Davies 1977).
_LEAST_T, _LEAST_T_BY_LUCK = 3.0, 5.0
_WIDEST_EXPONENT = 1.0  # Standard error.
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
    neutral = np.where(linear, 0.0, defaults)
    # With no preferences, a weight has no information only if its term never tells two steps apart.
    exercise = np.diag(evaluated(model, choices, neutral).information)
    reasons = {
        place: "no step in the data depends on it"
        for term in _places(model)
        if linear[term[0]] and exercise[term[0]] < 1e-10
        for place in term
        if free[place]
    }
    free[list(reasons)] = False
    optimum = maximise(model, choices, np.where(free, neutral, defaults), free & linear, enough=_ROUGHLY)
    # A weak term can look strong at exponents that suit its noise, so it is also judged at the default ones.
    spread = np.sqrt(np.diag(covariance_of(optimum.information, free)))
    least_t = np.where(np.abs(optimum.coefficients) < _LEAST_T * spread, _LEAST_T_BY_LUCK, _LEAST_T)
    optimum = maximise(model, choices, optimum.coefficients, free, rounds=40, enough=_ROUGHLY)
    for _ in names:
        held = _doubts(
            model, optimum, free, linear & (np.diag(optimum.information) < 1e-6 * exercise), least_t, reasons
        )
        if not held:
            break
        free[held] = False
        # A weight that was fitted to other exponents is no start for these.
        restart = [term[0] for term in _places(model) if free[term[0]] and set(term) & set(held)]
        start = np.where(free, optimum.coefficients, defaults)
        start[restart] = 0
        optimum = maximise(model, choices, start, free, rounds=40, enough=_ROUGHLY)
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
    model: StepChoice, found: Identified, covariance: Array, robust: Array | None
) -> dict[str, Estimate]:
    names, values, estimates = model.coefficient_names(), found.optimum.coefficients, {}
    for term in _places(model):
        held = [f"{names[place]} = {values[place]:g}" for place in term[1:] if place in found.reasons]
        for place in term:
            if place in found.reasons:
                estimate = Estimate.unidentified(found.reasons[place])
            elif not found.free[place]:
                estimate = Estimate.fixed(values[place])
            else:
                robust_se = None if robust is None else float(np.sqrt(robust[place, place]))
                note = f"given {', '.join(held)}" if held else ""
                estimate = Estimate.of(values[place], np.sqrt(covariance[place, place]), robust_se, note)
            estimates[names[place]] = estimate
    return estimates


def _places(model: StepChoice) -> list[list[int]]:
    names = model.coefficient_names()
    return [[names.index(name) for name in term] for term in model.terms]


def _doubts(
    model: StepChoice, optimum: Optimum, free: Array, runaway: Array, least_t: Array, reasons: dict[int, str]
) -> list[int]:
    """The coefficients to hold next. Adds to `reasons`, which may also name some that stay free."""
    names, values, (low, high) = model.coefficient_names(), optimum.coefficients, limits(model)
    se = np.sqrt(np.diag(covariance_of(optimum.information, free)))
    held = {}
    for weight, *exponents in _places(model):
        weak = free[weight] and abs(values[weight]) < least_t[weight] * se[weight]
        for place in (weight, *exponents):
            if not free[place]:
                continue
            if not low[place] < values[place] < high[place]:
                held[place] = f"the best value is at its limit of {values[place]:g}"
            elif weak and place != weight:
                held[place] = "its term is too weak to tell it from the weight"
            elif np.isfinite(high[place]) and se[place] > _WIDEST_EXPONENT:
                held[place] = "the data fit a wide range of it alike"
    if not held:
        held = {int(place): "the data put no bound on it" for place in np.flatnonzero(free & runaway)}
    inflation = se**2 * np.diag(optimum.information)
    if not held and len(tied := np.flatnonzero(inflation > 1 / _SINGULAR).tolist()):
        for place in tied:
            reasons[place] = (
                f"it cannot be told from {', '.join(names[other] for other in tied if other != place)}"
            )
        return [tied[-1]]
    reasons |= held
    return list(held)
