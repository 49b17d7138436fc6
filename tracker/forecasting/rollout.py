"""Forecasts by a motion model, which moves everyone on step by step as it moves a filter's particles."""

import math
from dataclasses import replace

import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.dynamics.gaussian import linear_step_of
from sim.dynamics.model import MotionModel, Surroundings, Walkers
from sim.dynamics.plugged_in import USUAL_STEP
from sim.world.walls import Walls
from tracker.adaptive.model_set import ModelSet
from tracker.core.motion import motion_model
from tracker.forecasting.pasts import Pasts
from tracker.scene.destinations import Destinations
from tracker.scene.exits import as_points
from tracker.settings import tracker_settings

_LEAST_DRAWS = 100  # Their mean is the best guess.
_SLOWEST = 0.3  # Of a preferred speed, m/s.


def model_named(name: str | None) -> MotionModel | None:
    """As `--motion` names it. With no name, the forecast learns its own."""
    if name is None:
        return None
    model = motion_model(tracker_settings(motion=name))
    if isinstance(model, ModelSet):
        raise InputError(
            f"--motion: {name} chooses among models as it tracks. Name one model to forecast by."
        )
    return model


class Rollout:
    def __init__(self, model: MotionModel, destinations: Destinations, leads: Array, walls: Walls) -> None:
        self._model, self._destinations, self._leads, self._walls = model, destinations, leads, walls
        self._routes = destinations.exits.routes

    def of(self, pasts: Pasts, rows: Array, count: int, rng: np.random.Generator) -> Array:
        """(rows, 1 + count, leads): the mean displacement and then draws, m. The rows share one time."""
        present, draws = pasts.present(pasts.times[rows[0]]), max(count, _LEAST_DRAWS)
        people = Walkers.at(as_points(pasts.places[present]), as_points(pasts.velocities[present]))
        speeds, wanted = np.abs(pasts.means[present, -1]), np.searchsorted(present, rows)
        people = replace(people, preferred_speed=np.maximum(speeds, _SLOWEST))
        walkers, step = people[np.repeat(wanted, draws)], getattr(self._model, "step", USUAL_STEP)
        if self._model.uses_goal and self._routes:
            shares = self._destinations.goals_of(pasts.sightings(rows))
            goals = [rng.choice(len(own), draws, p=own) for own in shares]
            walkers = replace(walkers, goal=np.concatenate(goals))
        places = [walkers.position]
        for _ in range(math.ceil(self._leads[-1] / step - 1e-6)):
            velocity = self._model.propagate(
                walkers, Surroundings(people, self._walls, self._routes), step, rng
            )
            velocity = np.array(velocity, float)
            velocity[self._walls.entered(walkers.position, walkers.position + velocity * step)] = 0
            walkers, moves = walkers.moved(velocity, step), people.velocity
            moves[wanted] = velocity.reshape(len(rows), draws, 2).mean(axis=1)
            people = people.moved(moves, step)
            places.append(walkers.position)
        paths = (np.array(places) - places[0]) @ [1, 1j]
        paths = between(paths.T.reshape(len(rows), draws, -1), step * np.arange(len(places)), self._leads)
        best = paths.mean(axis=1)
        if (linear := linear_step_of(self._model, step)) and not len(self._walls.segments):
            best = linear.mean(pasts.velocities[rows, None]) * self._leads
        return np.concatenate([best[:, None], paths[:, :count]], axis=1)


def between(paths: Array, times: Array, wanted: Array) -> Array:
    """Paths (..., times) at the `wanted` times, by linear interpolation."""
    return np.asarray(paths @ [np.interp(wanted, times, one) for one in np.eye(len(times))])
