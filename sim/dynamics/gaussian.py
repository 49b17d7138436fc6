"""Random walk and constant velocity."""

from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from sim.common.kernels import Array
from sim.common.settings import Settings
from sim.dynamics.model import Alternatives, Surroundings, Walkers

# A crowd takes one of the draws that are free, which samples the Gaussian cut to the free space.
_DRAWS_OFFERED = 12


class LinearStep(NamedTuple):
    """The next velocity is `momentum` times the last, plus Gaussian noise.

    The crowd, the particle filters and the Kalman filters all take these two models in this form.
    """

    momentum: float
    noise: Array | float  # Standard deviation along each axis, m/s.

    def mean(self, velocity: Array) -> Array:
        return self.momentum * velocity

    def draw(self, velocity: Array, normals: Array) -> Array:
        return self.mean(velocity) + self.noise * normals


class _GaussianStep(Settings):
    uses_goal: ClassVar[bool] = False
    momentum: ClassVar[float]

    step: float = Field(2 / 3, ge=0.02, le=10, description="Time between steps, s.")
    noise: float

    @abstractmethod
    def velocity_noise(self, dt: float) -> float:
        """Standard deviation of the velocity over `dt`, along each axis, m/s."""

    def mean_velocity(self, walkers: Walkers, surroundings: Surroundings, dt: float) -> Array:
        """Compute the expected velocity during the next step.

        Args:
            walkers: The n people or particles that move.
            surroundings: The people, walls and routes that they react to.
            dt: The length of the step, s.

        Returns:
            Velocities, (n, 2), m/s.
        """
        return self.momentum * walkers.velocity

    def linear_step(self, dt: float) -> LinearStep:
        """Give the step as a linear Gaussian model.

        Args:
            dt: The length of the step, s.

        Returns:
            The share of the velocity that is kept, and the noise in m/s.
        """
        return LinearStep(self.momentum, self.velocity_noise(dt))

    def alternatives(
        self, walkers: Walkers, surroundings: Surroundings, dt: float, rng: np.random.Generator
    ) -> Alternatives:
        """List the steps that a simulated crowd chooses among. The crowd then removes those that collide.

        Args:
            walkers: The n people or particles that move.
            surroundings: The people, walls and routes that they react to.
            dt: The length of the step, s.
            rng: The source of random numbers.

        Returns:
            The velocities and probabilities of each walker's steps.
        """
        return drawn_alternatives(self, walkers, surroundings, dt, rng)

    def propagate(
        self,
        walkers: Walkers,
        surroundings: Surroundings,
        dt: float,
        rng: np.random.Generator,
        children: int = 1,
    ) -> Array:
        """Draw the next velocities of particles.

        Args:
            walkers: The n people or particles that move.
            surroundings: The people, walls and routes that they react to.
            dt: The length of the step, s.
            rng: The source of random numbers.
            children: The number of draws for each walker.

        Returns:
            Velocities, (n * children, 2), m/s. Each walker's draws are consecutive.
        """
        normals = rng.standard_normal((len(walkers), children, 2))
        mean = self.mean_velocity(walkers, surroundings, dt)
        return (mean[:, None] + self.velocity_noise(dt) * normals).reshape(-1, 2)

    def log_likelihood(self, walkers: Walkers, surroundings: Surroundings, dt: float, ends: Array) -> Array:
        """Compute the log probability, or log density, of observed steps.

        Args:
            walkers: The n people or particles that move.
            surroundings: The people, walls and routes that they react to.
            dt: The length of the step, s.
            ends: The positions after the step, (n, 2), m.

        Returns:
            An array (n,).
        """
        residual = ends - walkers.position - self.mean_velocity(walkers, surroundings, dt) * dt
        variance = (self.velocity_noise(dt) * dt) ** 2
        return -(residual**2).sum(axis=1) / (2 * variance) - np.log(2 * np.pi * variance)


class RandomWalk(_GaussianStep):
    """The position diffuses."""

    momentum: ClassVar[float] = 0.0
    noise: float = Field(0.4, gt=0, description="Standard deviation of one step along each axis, m.")

    def velocity_noise(self, dt: float) -> float:
        """Give the process noise of the velocity.

        Args:
            dt: The length of the step, s.

        Returns:
            The standard deviation along each axis over `dt`, m/s.
        """
        return self.noise / (self.step * dt) ** 0.5


class ConstantVelocity(_GaussianStep):
    """The velocity diffuses: each step repeats the last, plus noise."""

    momentum: ClassVar[float] = 1.0
    noise: float = Field(0.1, gt=0, description="Standard deviation of one step's error along each axis, m.")
    decide_every_frame: bool = Field(
        False,
        description="In a filter, take each frame as a step, as published. Its error's variance is in "
        "proportion to its length.",
    )

    def velocity_noise(self, dt: float) -> float:
        """Give the process noise of the velocity.

        Args:
            dt: The length of the step, s.

        Returns:
            The standard deviation along each axis over `dt`, m/s.
        """
        return self.noise / (dt if self.decide_every_frame else self.step) * (dt / self.step) ** 0.5


def drawn_alternatives(
    model: Any, walkers: Walkers, surroundings: Surroundings, dt: float, rng: np.random.Generator
) -> Alternatives:
    """Equally likely draws from a model's `propagate`."""
    velocity = np.array(model.propagate(walkers, surroundings, dt, rng, _DRAWS_OFFERED), float)
    return Alternatives(
        velocity.reshape(-1, _DRAWS_OFFERED, 2), np.full((len(walkers), _DRAWS_OFFERED), 1 / _DRAWS_OFFERED)
    )


def linear_step_of(model: object, dt: float) -> LinearStep | None:
    """A model's step over `dt` s in closed form; None if it has none, or draws in a way of its own."""
    is_plain = (
        getattr(type(model), name, None) is getattr(_GaussianStep, name)
        for name in ("propagate", "mean_velocity")
    )
    if isinstance(model, _GaussianStep) and all(is_plain):
        return model.linear_step(dt)
    return None
