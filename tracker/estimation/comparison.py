"""Which motion model best predicts the people whom it was not fitted to.

A choice model gives probabilities of classes, and a Gaussian one a density. So that they compare, each is
scored by its density of the next position: a normal about each of its alternatives, and a wide one for
surprises. The spread, the share of surprises and a power of the probabilities are fitted with the rest.
"""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import log_expit

from sim.common.kernels import Array
from sim.dynamics.step_choice import StepChoice, log_softmax_rows
from sim.formats.trajectories.table import Trajectories
from sim.world.walls import Walls
from tracker.estimation.choice_fit import summed_by
from tracker.estimation.identification import identify
from tracker.estimation.knots import continues, made_up, positions_alone, require_steps
from tracker.estimation.phases import knots_at_decisions
from tracker.estimation.scoring import maximise
from tracker.estimation.steps import STANDING, Choices, situations_at, walkers_on
from tracker.estimation.validation import held_out_sets

_SURPRISE = 0.6  # The spread of a step that no model explains, m.
_BOUNDS = [(np.log(1e-3), 0.0), (-9.0, 0.0), (-1.0, 3.0)]  # Log spread, log-odds of a surprise, log power.
_CLEARLY = 2.0  # Standard errors.


@dataclass(frozen=True)
class ModelScore:
    """One model's result in a comparison.

    Attributes:
        model: Its name.
        parameters: The number of its free parameters.
        log_loss: The mean negative log density (per m²) of a held-out step, nats.
        excess: How far that is above the lowest loss, nats.
        excess_se: The standard error of the excess, nats.
    """

    model: str
    parameters: int
    log_loss: float
    excess: float
    excess_se: float


@dataclass(frozen=True)
class Comparison:
    """The result of `compare_models`.

    Attributes:
        scores: Each model's score, with the lowest loss first.
        chosen: The model with the fewest parameters among those within two standard errors of the lowest
            loss.
        steps: The number of steps scored.
        people: The number of people.
    """

    scores: tuple[ModelScore, ...]
    chosen: str
    steps: int
    people: int

    def summary(self) -> dict[str, Any]:
        """Summarise the comparison.

        Returns:
            What `fit --json` prints for several models.
        """
        return asdict(self) | {"scores": [asdict(one) for one in self.scores]}


def compared(
    trajectories: Trajectories,
    models: Mapping[str, tuple[Any, Collection[str]]],
    walls: Walls,
    folds: int,
    seed: int,
) -> Comparison:
    """Each of `models` comes with the names of its fixed parameters. All have one step."""
    step = next(iter(models.values()))[0].step
    steps = _Steps(knots_at_decisions(positions_alone(trajectories), step), step)
    held_out, losses, sizes = held_out_sets(steps.person, folds, seed), [], []
    for model, fixed in models.values():
        logs, size = steps.held_out_logs(model, fixed, walls, held_out)
        losses.append(-logs)
        sizes.append(size)
    scores, least = [], losses[int(np.argmin(np.mean(losses, axis=1)))]
    for name, size, own in zip(models, sizes, losses, strict=True):
        excess = own - least
        se = np.linalg.norm(summed_by(steps.person, excess - excess.mean())) / len(excess)
        scores.append(ModelScore(name, size, float(own.mean()), float(excess.mean()), float(se)))
    scores.sort(key=lambda one: one.log_loss)
    chosen = min(
        (one for one in scores if one.excess <= _CLEARLY * one.excess_se), key=lambda one: one.parameters
    )
    return Comparison(tuple(scores), chosen.model, len(least), len(np.unique(steps.person)))


class _Steps:
    """The same for every model."""

    def __init__(self, knots: pd.DataFrame, step: float) -> None:
        self._knots, (self._walkers, self._aim) = knots, walkers_on(knots, step)
        rows = np.flatnonzero(continues(knots) & (self._walkers.speed >= STANDING))
        self._rows = rows = rows[~made_up(knots, rows)]
        require_steps(len(rows), step)
        self.person, self._ends = self._walkers.person[rows], self._walkers.position[rows + 1]
        self._taken = self._ends - self._walkers.position[rows]

    def held_out_logs(
        self, model: Any, fixed: Collection[str], walls: Walls, held_out: list[Array]
    ) -> tuple[Array, int]:
        """Each step's log density, and the number of parameters."""
        walkers, logs = self._walkers[self._rows], np.empty(len(self._rows))
        if not isinstance(model, StepChoice):
            offered = model.momentum * walkers.velocity[:, None] * model.step
            for held in held_out:
                logs[held] = self._densities(offered, np.zeros((len(logs), 1)), held)
            return logs, 1
        situations = situations_at(model, self._knots, self._walkers, self._aim, self._rows, walls)
        choices = Choices(situations, model.classify(walkers, model.step, self._ends), self.person)
        is_open = np.isfinite(situations.log_open[np.arange(len(logs)), choices.chosen])
        require_steps(int(is_open.sum()), model.step)
        found = identify(model, choices[is_open], fixed)
        # A model may aim within a class, but at a goal that the past tells only roughly.
        last = np.maximum(walkers.speed, model.min_speed) * model.step * np.exp(1j * walkers.heading)
        offered = (last[:, None, None] * model.fan.complex_factors()[:, None]).view(float)
        for held in held_out:
            own = maximise(
                model, choices[is_open & ~held], found.optimum.coefficients, found.free, enough=1e-2
            )
            probabilities = model.log_probabilities(situations, own.coefficients)
            logs[held] = self._densities(offered, probabilities, held)
        return logs, int(found.free.sum())

    def _densities(self, offered: Array, log_probabilities: Array, held: Array) -> Array:
        squares = ((offered - self._taken[:, None]) ** 2).sum(axis=2)
        parts = (
            squares,
            np.maximum(log_probabilities, -50),
            _log_normal((self._taken**2).sum(axis=1), _SURPRISE),
        )
        known = [part[~held] for part in parts]
        start = [np.log(np.clip(np.median(known[0].min(axis=1)) ** 0.5, 1e-3, 1)), -4.0, 0.0]
        best = minimize(lambda values: -_mixture(values, *known).mean(), start, bounds=_BOUNDS, tol=1e-6).x
        return _mixture(best, *(part[held] for part in parts))


def _mixture(values: Array, squares: Array, log_probabilities: Array, surprise: Array) -> Array:
    logs = log_softmax_rows(np.exp(values[2]) * log_probabilities) + _log_normal(squares, np.exp(values[0]))
    foreseen = logs[:, 0] - log_softmax_rows(logs)[:, 0]
    return np.logaddexp(foreseen + log_expit(-values[1]), surprise + log_expit(values[1]))


def _log_normal(squares: Array, spread: float) -> Array:
    return -squares / (2 * spread**2) - np.log(2 * np.pi * spread**2)
