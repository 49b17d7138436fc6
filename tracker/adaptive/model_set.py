"""The models that a person may follow, and how their parameters and their changes are laid out in tables."""

import numpy as np

from sim.common.errors import InputError, no_such
from sim.common.kernels import Array
from sim.dynamics.gaussian import ConstantVelocity, RandomWalk
from sim.dynamics.logit import Logit
from sim.dynamics.model import Surroundings, Walkers
from sim.formats.yaml_files import Document
from sim.world.site import Site, inside
from tracker.settings.filters import FilterSettings

ADAPTIVE = "adaptive"
NAMES = ("random-walk", "constant-velocity", "logit")
WALK, STEADY, LOGIT = range(3)
SHARES = tuple(f"p_{name.replace('-', '_')}" for name in NAMES)
PARAMETERS = ("noise_random_walk", "noise_constant_velocity", *Logit.coefficient_names())
COLUMNS = (*SHARES, "change", *PARAMETERS)

# How often the thesis found each model in use. Under soft switching, particles draw theirs by these.
USUAL_SHARES = np.array([0.08, 0.66, 0.26])
_LEAST_POSITIVE = 0.01


class ModelSet:
    """The first two parameters are the two noises, and the rest are the logit's coefficients."""

    uses_goal = False

    def __init__(self, settings: FilterSettings, site: Site | None) -> None:
        self.settings, given = settings.adaptive, settings.motion_parameters
        for name, own in given.items():
            if name not in NAMES or not isinstance(own, dict):
                raise InputError(
                    f"motion_parameters.{name}: for adaptive, write motion_parameters.MODEL.{name}=…, "
                    f"with a MODEL of {', '.join(NAMES)}."
                )

        def document(name: str, **defaults: bool) -> Document:
            return Document(defaults | given.get(name, {}), {(): f"motion_parameters.{name}"})

        self.walk, self.steady = (
            document(NAMES[WALK]).validated(RandomWalk),
            document(NAMES[STEADY]).validated(ConstantVelocity),
        )
        self.logit = document(NAMES[LOGIT], decide_every_frame=settings.decide_every_frame).validated(Logit)
        self.start = np.array([self.walk.noise, self.steady.noise, *self.logit.coefficients()])
        bounded = [bool(Logit.model_fields[name].metadata) for name in Logit.coefficient_names()]
        self.least = np.where([True, True, *bounded], _LEAST_POSITIVE, -np.inf)
        self._site = site

    def check_zones(self) -> None:
        for zone in self.settings.zones:
            if zone not in (known := self._site.zones if self._site else {}):
                raise InputError(f"adaptive.zones: {no_such('zone in the site', zone, known)}")

    def first_model(self, position: Array) -> int | None:
        """The model that someone found here starts with, or None to try them all."""
        name = self.settings.elsewhere
        for zone, model in self.settings.zones.items():
            name = model if self._site and inside(self._site.zone(zone), position) else name
        return None if name is None else NAMES.index(name)

    def propagate(
        self,
        walkers: Walkers,
        surroundings: Surroundings,
        dt: float,
        rng: np.random.Generator,
        children: int,
        models: Array,
        parameters: Array,
    ) -> Array:
        """Velocities (walkers, children, 2), each by its own model and parameters."""
        velocity = np.empty((len(walkers), children, 2))
        for index, model in ((WALK, self.walk), (STEADY, self.steady)):
            rows = np.flatnonzero(models == index)
            normals = rng.standard_normal((len(rows), children, 2))
            normals *= (parameters[rows, index] / model.noise)[:, None, None]
            velocity[rows] = model.linear_step(dt).draw(walkers.velocity[rows, None], normals)
        rows = np.flatnonzero(models == LOGIT)
        drawn = self.logit.propagate(walkers[rows], surroundings, dt, rng, children, parameters[rows, LOGIT:])
        velocity[rows] = drawn.reshape(len(rows), children, 2)
        return velocity

    def switch_probability(self, dt: float) -> float:
        """That a particle draws its model anew."""
        return -np.expm1(-self.settings.switch_rate * dt)

    def smoothed(self, times: Array, shares: Array) -> Array:
        """Each moment's model probabilities given the whole path, from the running ones (Kim 1994)."""
        smoothed = shares.copy()
        for now in range(len(times) - 2, -1, -1) if self.settings.switching == "soft" else ():
            probability = max(self.switch_probability(times[now + 1] - times[now]), 1e-9)
            ratio = smoothed[now + 1] / ((1 - probability) * shares[now] + probability * USUAL_SHARES)
            smoothed[now] = shares[now] * ((1 - probability) * ratio + probability * ratio @ USUAL_SHARES)
        return smoothed
