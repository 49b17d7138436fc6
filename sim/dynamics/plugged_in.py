"""A user's motion model, as a crowd needs it."""

from typing import Any

import numpy as np

from sim.common.plugins import build_plugin
from sim.dynamics.gaussian import drawn_alternatives
from sim.dynamics.model import Alternatives, Surroundings, Walkers

USUAL_STEP = 2 / 3  # s


class PluggedIn:
    """It needs only `propagate` and `uses_goal`. It may also have a `step` and `alternatives` of its own."""

    def __init__(self, name: str) -> None:
        self.name, self._model = name, build_plugin(name, ("propagate", "uses_goal"))
        self.step = float(getattr(self._model, "step", USUAL_STEP))

    def alternatives(
        self, walkers: Walkers, surroundings: Surroundings, dt: float, rng: np.random.Generator
    ) -> Alternatives:
        if hasattr(self._model, "alternatives"):
            return self._model.alternatives(walkers, surroundings, dt, rng)
        return drawn_alternatives(self._model, walkers, surroundings, dt, rng)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._model, name)
