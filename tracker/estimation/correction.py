"""Fitting a step-choice model to noisy paths, by stochastic EM (Celeux and Diebolt 1985).

Noise carries steps across the bounds of their classes. So each round draws the steps that could lie behind
the paths, and then fits the noise and the model to those. It needs only the paths.
"""

from dataclasses import replace

import numpy as np

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.dynamics.model import Alternatives, Walkers
from sim.dynamics.step_choice import Situations, StepChoice
from sim.formats.trajectories.table import Trajectories
from tracker.estimation.choice_fit import described, summed_by
from tracker.estimation.choice_sets import log_openness, looks_beyond
from tracker.estimation.identification import covariance_of, identify
from tracker.estimation.knots import continues, fitted_knots, made_up, require_steps, runs_of
from tracker.estimation.mixture_kalman import NoisyPaths
from tracker.estimation.request import FitRequest
from tracker.estimation.result import Fit
from tracker.estimation.scoring import evaluated, maximise
from tracker.estimation.steps import STANDING, Choices, sifted, situations_at, walkers_on

_SETTLING, _BURN_IN, _KEPT = 8, 4, 16  # Rounds: for the noise alone, for the model, and averaged.
_FIRST_SPREADS = (0.02, 0.01, 0.01)  # m
_UNEXPLAINED = 0.01  # Chance of a step that is none of the choices.
_LEAST_SHARE = 0.1  # Of the information that is taken to survive the noise, in any direction.


def fit_corrected(trajectories: Trajectories, model: StepChoice, request: FitRequest) -> Fit:
    imputer = _Imputer(trajectories, model, request)
    for _ in range(_SETTLING):
        imputer.redraw()
    choices = imputer.choices(model.coefficients())
    require_steps(len(choices), model.step, choices.left_out)
    found = identify(model, choices, request.fixed)
    optimum, rounds = found.optimum, []
    for _ in range(_BURN_IN + _KEPT):
        imputer.redraw(optimum.coefficients)
        choices = imputer.choices(optimum.coefficients)
        optimum = maximise(model, choices, optimum.coefficients, found.free, rounds=2)
        rounds.append((optimum, imputer.by_person(choices, optimum.scores), imputer.spreads))
    optima, scores, spreads = zip(*rounds[_BURN_IN:], strict=True)
    information = np.mean([one.information for one in optima], axis=0)
    scatter = (np.array(scores) - np.mean(scores, axis=0)).reshape(-1, len(information))
    covariance = _louis(information, scatter.T @ scatter / (_KEPT - 1), found.free)
    mean = np.where(found.free, np.mean([one.coefficients for one in optima], axis=0), optimum.coefficients)
    fit = described(model, choices, replace(found, optimum=evaluated(model, choices, mean)), covariance, None)
    names = ("position_noise", "position_drift", "step_jitter")
    return replace(
        fit,
        method="corrected",
        figures=fit.figures | dict(zip(names, np.mean(spreads, axis=0).tolist(), strict=True)),
    )


def _louis(complete: Array, missing: Array, free: Array) -> Array:
    """The covariance, from the information of known steps less what not knowing them loses (Louis 1982)."""
    values, vectors = np.linalg.eigh(covariance_of(complete, free))
    root = vectors * np.sqrt(np.maximum(values, 0))
    lost, axes = np.linalg.eigh(root.T @ missing @ root)
    return (root @ axes / np.maximum(1 - lost, _LEAST_SHARE)) @ (root @ axes).T


class _Imputer:
    """The present guess at the true steps."""

    _situations: Situations

    def __init__(self, trajectories: Trajectories, model: StepChoice, request: FitRequest) -> None:
        self._model, self._request, self._rng = model, request, stream(request.seed, "imputation")
        self._knots = knots = fitted_knots(trajectories, model.step)
        self._goes_on, runs = continues(knots), runs_of(knots)
        self._firsts = runs[:-1]
        self._rows = np.setdiff1d(np.flatnonzero(self._goes_on), self._firsts)
        require_steps(len(self._rows), model.step)
        self._people = np.unique(knots["id"])
        self._paths = NoisyPaths.of(knots[["x", "y"]].to_numpy(), runs, model.fan)
        self._prior = np.full((len(knots), len(model.fan) + 1), 1e-300)
        self._prior[:, -1], self._prior[self._rows, :-1] = _UNEXPLAINED, 1 / len(model.fan)
        self._fitted_spreads = np.array([request.noise is None, True, True])
        self.spreads = np.where(self._fitted_spreads, _FIRST_SPREADS, max(request.noise or 0, 1e-3))

    def redraw(self, coefficients: Array | None = None) -> None:
        """Without coefficients, each choice is as likely as its share so far."""
        if coefficients is not None:
            probability = np.exp(self._model.log_probabilities(self._situations, coefficients))
            # The situations are those of the last draw, so they rule nothing out for certain.
            self._prior[self._rows, :-1] = probability + _UNEXPLAINED / len(self._model.fan)
        self._branches = self._paths.draw(self._prior, self.spreads, self._rng)
        self.spreads = self._paths.likeliest_spreads(self._branches, self.spreads, self._fitted_spreads)
        if coefficients is None:
            counts = np.bincount(self._branches[self._rows], minlength=self._prior.shape[1]) + 1
            self._prior[self._rows, :-1] = counts[:-1] / counts.sum()

    def choices(self, coefficients: Array) -> Choices:
        model, rows, site = self._model, self._rows, self._request.site
        position, last_step, _ = self._paths.follow(self._branches, self.spreads)
        knots = self._knots.assign(x=position[:, 0], y=position[:, 1])
        # Someone who has just come into view counts as a neighbour who goes as they do next.
        entering = self._firsts[self._goes_on[self._firsts]]
        last_step[entering] = last_step[entering + 1]
        known, aim = walkers_on(knots, model.step, hindsight=self._request.hindsight)
        walkers = replace(
            Walkers.at(position, last_step / model.step, known.person), preferred_speed=known.preferred_speed
        )
        self._situations = situations = situations_at(
            model, knots, walkers, aim, rows, self._goes_on, self._request.walls
        )
        chosen = np.minimum(self._branches[rows], len(model.fan) - 1)
        offered = Alternatives(
            situations.velocity * model.step, np.exp(model.log_probabilities(situations, coefficients))
        )
        frames, moving = knots["frame"].to_numpy(), np.flatnonzero(self._goes_on)
        situations.log_open[:] += log_openness(frames, position, rows, offered, chosen, moving, self._rng)
        unfit = {
            "standing": walkers.speed[rows] < STANDING,
            "filled in": made_up(knots, rows),
            "none of the choices": self._branches[rows] == len(model.fan),
            "not open": np.isinf(situations.log_open[np.arange(len(rows)), chosen]),
        }
        if site and site.tracking_area:
            unfit["looking beyond the tracking area"] = looks_beyond(site, walkers[rows], model.step)
        kept, left_out = sifted(len(rows), unfit)
        return replace(Choices(situations, chosen, walkers.person[rows])[kept], left_out=left_out)

    def by_person(self, choices: Choices, scores: Array) -> Array:
        nobody = np.zeros((len(self._people), scores.shape[1]))
        return summed_by(np.append(choices.person, self._people), np.vstack([scores, nobody]))
