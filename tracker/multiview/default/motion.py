"""Moving Gaussians on by a frame, under any of the motion models."""

import math
from dataclasses import replace

import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array, kernel
from sim.dynamics.gaussian import linear_step_of
from sim.dynamics.model import Surroundings, Walkers
from sim.world.site import Site
from sim.world.walls import Walls
from tracker.adaptive.model_set import ModelSet
from tracker.core.motion import motion_model
from tracker.multiview.default.gaussians import POSITION, RADIUS, STATE_SIZE, SWING, VELOCITY, Gaussians
from tracker.multiview.default.population import Population
from tracker.multiview.scene import NO_EDGE
from tracker.settings import TrackerSettings

_ROOM, _ROOM_SPREAD = 1.05, 0.07  # The distance at which objects give way, in lengths.
_SLOWING, _BLUR = 0.45, 0.5  # Mean and deviation of the change in a frame, as shares of the closing speed.
_DRAWS = 24  # For each Gaussian, to learn what a motion model does to it.
_TURN_MEMORY = 0.3  # How long a turn goes on, s.
_RESHAPING = 0.01  # Drift of the radius and the swing in a second, as a share of the radius.


class Motion:
    def __init__(self, settings: TrackerSettings, site: Site, rng: np.random.Generator) -> None:
        model = motion_model(settings, site)
        if isinstance(model, ModelSet):
            raise InputError("--motion: adaptive does not work on visual angles. Name one of the models.")
        self._model, self._rng = model, rng
        self.walls = Walls(site.free_floor()) if settings.walls else Walls()
        self._turning = np.radians(settings.multiview.spin_deg) ** 2 * _TURN_MEMORY

    def predicted(
        self, gaussians: Gaussians, objects: Array, population: Population, dt: float, *, backwards: bool
    ) -> Gaussians:
        """`objects` are the hypotheses, best first. Going backwards, the velocity is taken as constant."""
        means, count = gaussians.means.copy(), len(gaussians)
        change, noise = np.tile(np.eye(STATE_SIZE), (count, 1, 1)), np.zeros((count, STATE_SIZE, STATE_SIZE))
        noise[:, VELOCITY, VELOCITY] = population.velocity_variance * dt * np.eye(2)
        # A step that keeps the velocity adds only noise, and that is learned from the population.
        step = linear_step_of(self._model, dt)
        if count and not backwards and not (step and step.momentum == 1):
            means[:, VELOCITY], change[:, VELOCITY, VELOCITY], scatter = self._regressed(
                gaussians, objects[0][objects[0] >= 0], dt
            )
            noise[:, VELOCITY, VELOCITY] += scatter
        _give_way(objects, gaussians.means, gaussians.covariances, self.walls.segments, dt, means, noise)
        along = means[:, SWING, None][:, ::-1] * [[-2], [2]]
        unknown = (
            2 * np.trace(gaussians.covariances[:, SWING, SWING], axis1=1, axis2=2)[:, None, None] * np.eye(2)
        )
        noise[:, SWING, SWING] = self._turning * dt * (along * along.mT + unknown)
        noise[:, RADIUS:, RADIUS:] += (
            (_RESHAPING * means[:, RADIUS, None, None]) ** 2 * dt * np.diag([1, 25, 25])
        )
        covariances = change @ gaussians.covariances @ change.mT + noise
        covariances = (covariances + covariances.mT) / 2  # A steep slope would amplify rounding.
        means[:, POSITION] += dt * means[:, VELOCITY]
        covariances[:, POSITION] += dt * covariances[:, VELOCITY]
        covariances[:, :, POSITION] += dt * covariances[:, :, VELOCITY]
        return replace(
            gaussians,
            means=means,
            covariances=covariances,
            edges=np.full_like(gaussians.edges, NO_EDGE),
            idle=gaussians.idle + dt,
        )

    def _regressed(self, gaussians: Gaussians, best: Array, dt: float) -> tuple[Array, Array, Array]:
        """The next velocity as a linear function of this one: its mean, slope and scatter."""
        normals = self._rng.standard_normal((len(gaussians), _DRAWS // 2, 4))
        roots = np.linalg.cholesky(gaussians.covariances[:, :4, :4] + 1e-9 * np.eye(4))
        offsets = np.concatenate([normals, -normals], axis=1) @ roots.mT
        states = (gaussians.means[:, None, :4] + offsets).reshape(-1, 4)
        walkers = Walkers.at(states[:, POSITION], states[:, VELOCITY], np.repeat(gaussians.labels, _DRAWS))
        people = Walkers.at(
            gaussians.means[best, POSITION], gaussians.means[best, VELOCITY], gaussians.labels[best]
        )
        drawn = np.reshape(
            self._model.propagate(walkers, Surroundings(people, self.walls), dt, self._rng), (-1, _DRAWS, 2)
        )
        mean, inputs = drawn.mean(axis=1), offsets[..., VELOCITY]
        slope = np.linalg.solve(inputs.mT @ inputs, inputs.mT @ (drawn - mean[:, None]))
        residuals = drawn - mean[:, None] - inputs @ slope
        return mean, slope.mT, residuals.mT @ residuals / (_DRAWS - 3)


@kernel
def _give_way(
    objects: Array,
    states: Array,
    covariances: Array,
    walls: Array,
    dt: float,
    means: Array,
    noise: Array,
) -> None:
    """Slow down, and blur, whoever is closing in on another or on a wall.

    A Gaussian's neighbours are those in its best hypothesis. A wall counts as one's own mirror image.
    """
    done = np.zeros(len(states), np.bool_)
    for row in objects:
        for one in row:
            if one < 0 or done[one]:
                continue
            done[one], own = True, states[one]
            for index in range(len(row) + len(walls)):
                if index < len(row):
                    other = row[index]
                    if other < 0 or other == one:
                        continue
                    dx, dy = own[0] - states[other, 0], own[1] - states[other, 1]
                    vx, vy = own[2] - states[other, 2], own[3] - states[other, 3]
                else:
                    ax, ay, bx, by = walls[index - len(row)]
                    along = ((own[0] - ax) * (bx - ax) + (own[1] - ay) * (by - ay)) / (
                        (bx - ax) ** 2 + (by - ay) ** 2
                    )
                    other, along = one, min(max(along, 0.0), 1.0)
                    dx, dy = 2 * (own[0] - ax - along * (bx - ax)), 2 * (own[1] - ay - along * (by - ay))
                    vx, vy = 2 * own[2], 2 * own[3]
                distance = math.sqrt(dx * dx + dy * dy) + 1e-9
                nx, ny, a, b = dx / distance, dy / distance, covariances[one], covariances[other]
                closing, reach = -(vx * nx + vy * ny), 4 / 3 * (own[4] + states[other, 4])
                variance = (
                    nx * nx * (a[0, 0] + b[0, 0])
                    + 2 * nx * ny * (a[0, 1] + b[0, 1])
                    + ny * ny * (a[1, 1] + b[1, 1])
                )
                room = distance - max(closing, 0.0) * dt / 2 - _ROOM * reach
                probability = 0.5 * math.erfc(room / math.sqrt(2 * (variance + (_ROOM_SPREAD * reach) ** 2)))
                push = abs(closing) if closing > 0 else -closing / 2
                for axis, part in enumerate((nx, ny)):
                    means[one, 2 + axis] += probability * _SLOWING * push * part
                    noise[one, 2 + axis, 2] += probability * (_BLUR * push) ** 2 * part * nx
                    noise[one, 2 + axis, 3] += probability * (_BLUR * push) ** 2 * part * ny
