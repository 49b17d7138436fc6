"""The part of one person's particles that says how they walk."""

from collections import deque

import numpy as np

from sim.common.kernels import Array
from tracker.adaptive.model_set import NAMES, PARAMETERS, SHARES, USUAL_SHARES, ModelSet
from tracker.filtering.resampling import systematic

_FIRST_SPREAD = 5  # Steps' worth of the parameters' random walk that a new target starts with.
_SOFT_TRIAL = 0.3  # Share of the particles that try any model after a change, under soft switching.


class MotionModes:
    def __init__(self, model_set: ModelSet, position: Array, count: int, rng: np.random.Generator) -> None:
        self._model_set, self._settings, self._rng = model_set, model_set.settings, rng
        first = model_set.first_model(position)
        self.models = np.arange(count) % len(NAMES) if first is None else np.full(count, first)
        if first is None and self._settings.switching == "soft":
            self.models = systematic(USUAL_SHARES, count, 0.5)
        self.parameters = np.tile(model_set.start.astype(np.float32), (count, 1))
        self._on_trial, self._changed = first is None, False
        self._recent: dict[str, deque[float]] = {}  # By sensor, since each has its own scale.
        self._unwalked = _FIRST_SPREAD * model_set.logit.step
        self.summary: tuple[float, ...] = (
            *np.bincount(self.models, minlength=len(NAMES)) / count,
            0.0,
            *model_set.start,
        )

    @property
    def model(self) -> str:
        return NAMES[int(np.argmax(self.summary[: len(SHARES)]))]

    def advance(self, parents: Array, dt: float) -> None:
        """Keep the resampled particles, and let their models switch and their parameters wander."""
        model_set, rng, count = self._model_set, self._rng, len(parents)
        self.models, self.parameters = self.models[parents], self.parameters.take(parents, axis=0)
        if self._settings.switching == "best":
            self.models = np.arange(count) % len(NAMES) if self._on_trial else self.models
        else:
            switches = rng.random(count) < (
                _SOFT_TRIAL if self._changed else model_set.switch_probability(dt)
            )
            self.models[switches] = rng.choice(len(NAMES), switches.sum(), p=USUAL_SHARES)
        # At a high frame rate the walk is taken in fewer, longer strides, which costs less.
        self._unwalked += dt
        if self._unwalked > 0.9 * model_set.logit.step:
            variance = self._settings.walk * np.abs(model_set.start) * self._unwalked / model_set.logit.step
            self.parameters += rng.standard_normal((count, len(PARAMETERS)), np.float32) * np.sqrt(variance)
            np.maximum(self.parameters, model_set.least, out=self.parameters, casting="unsafe")
            self._unwalked = 0.0

    def multiply(self, children: int) -> None:
        if children > 1:
            self.models, self.parameters = (
                self.models.repeat(children),
                self.parameters.repeat(children, axis=0),
            )

    def judge(self, weights: Array, log_predictive: float, sensor: str = "") -> Array:
        """Take in a step's weights, and return those to resample with: after a trial, the winner's alone.

        A change is a predictive log likelihood well under both of the two before it.
        """
        shares = np.bincount(self.models, weights, len(NAMES))
        if self._on_trial and self._settings.switching == "best":
            means = shares / np.maximum(np.bincount(self.models, minlength=len(NAMES)), 1)
            weights = weights * (self.models == means.argmax()) / shares[means.argmax()]
            shares = np.eye(len(NAMES))[means.argmax()]
        recent = self._recent.setdefault(sensor, deque(maxlen=2))
        self._changed = len(recent) == 2 and log_predictive < min(recent) - self._settings.fall
        self._on_trial = self._changed
        recent.append(log_predictive)
        self.summary = (*shares.tolist(), float(self._changed), *(weights @ self.parameters).tolist())
        return weights
