"""Constant velocity with a driving term towards a destination (Helbing and Molnár 1995)."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from sim.common.kernels import Array
from sim.dynamics.gaussian import ConstantVelocity
from sim.dynamics.model import Surroundings, Walkers, unit_vectors
from sim.world.angles import wrapped


class Destination(ConstantVelocity):
    """The heading relaxes to the route, and the speed to the preferred one. Both also diffuse."""

    uses_goal: ClassVar[bool] = True

    turning: float = Field(0.8, ge=0, description="Rate at which the heading relaxes to the route, a second.")
    pacing: float = Field(
        0.3, ge=0, description="Rate at which the speed relaxes to the preferred, a second."
    )

    def mean_velocity(self, walkers: Walkers, surroundings: Surroundings, dt: float) -> Array:
        """Compute the expected velocity during the next step.

        Args:
            walkers: The n people or particles that move. An unknown goal or preferred speed has no effect.
            surroundings: The routes that they follow.
            dt: The length of the step, s.

        Returns:
            Velocities, (n, 2), m/s.
        """
        turn = np.nan_to_num(wrapped(surroundings.aim_of(walkers) - walkers.heading))
        faster = np.nan_to_num(walkers.preferred_speed - walkers.speed)
        speed = walkers.speed - faster * np.expm1(-self.pacing * dt)
        return np.asarray(
            speed[:, None] * unit_vectors(walkers.heading - turn * np.expm1(-self.turning * dt))
        )
