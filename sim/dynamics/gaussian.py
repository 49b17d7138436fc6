"""Random walk and constant velocity."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
from pydantic import Field

from sim.common.kernels import Array, parallel_kernel, prange
from sim.common.settings import Settings
from sim.dynamics.model import Alternatives, Surroundings, Walkers

# A crowd takes one of the draws that are free, which samples the Gaussian cut to the free space.
_DRAWS_OFFERED = 12


class _GaussianStep(Settings):
    uses_goal: ClassVar[bool] = False
    momentum: ClassVar[float]

    step: float = Field(2 / 3, ge=0.02, le=10, description="Time between steps, s.")
    noise: float

    @abstractmethod
    def velocity_noise(self, dt: float) -> float:
        """Standard deviation of the velocity over `dt`, along each axis, m/s."""

    def alternatives(
        self, walkers: Walkers, surroundings: Surroundings, dt: float, rng: np.random.Generator
    ) -> Alternatives:
        velocity = self.propagate(walkers, surroundings, dt, rng, _DRAWS_OFFERED).reshape(
            -1, _DRAWS_OFFERED, 2
        )
        return Alternatives(velocity, np.full(velocity.shape[:2], 1 / _DRAWS_OFFERED))

    def propagate(
        self,
        walkers: Walkers,
        surroundings: Surroundings,
        dt: float,
        rng: np.random.Generator,
        children: int = 1,
    ) -> Array:
        normals = rng.standard_normal((len(walkers), children, 2))
        speed = self.momentum * walkers.speed
        return _scatter(walkers.heading, speed, self.velocity_noise(dt), normals).reshape(-1, 2)

    def log_likelihood(self, walkers: Walkers, surroundings: Surroundings, dt: float, ends: Array) -> Array:
        residual = ends - walkers.position - self.momentum * walkers.velocity * dt
        variance = (self.velocity_noise(dt) * dt) ** 2
        return -(residual**2).sum(axis=1) / (2 * variance) - np.log(2 * np.pi * variance)


class RandomWalk(_GaussianStep):
    """The position diffuses."""

    momentum: ClassVar[float] = 0.0
    noise: float = Field(0.4, gt=0, description="Standard deviation of one step along each axis, m.")

    def velocity_noise(self, dt: float) -> float:
        return self.noise / (self.step * dt) ** 0.5


class ConstantVelocity(_GaussianStep):
    """The velocity diffuses: each step repeats the last, plus noise."""

    momentum: ClassVar[float] = 1.0
    noise: float = Field(0.1, gt=0, description="Standard deviation of one step's error along each axis, m.")

    def velocity_noise(self, dt: float) -> float:
        return self.noise / self.step * (dt / self.step) ** 0.5


@parallel_kernel
def _scatter(heading: Array, speed: Array, sigma: float, normals: Array) -> Array:
    velocity = np.empty_like(normals)
    for walker in prange(len(heading)):
        vx, vy = speed[walker] * np.cos(heading[walker]), speed[walker] * np.sin(heading[walker])
        for child in range(normals.shape[1]):
            velocity[walker, child, 0] = vx + sigma * normals[walker, child, 0]
            velocity[walker, child, 1] = vy + sigma * normals[walker, child, 1]
    return velocity
