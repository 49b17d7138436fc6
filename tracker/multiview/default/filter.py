"""The default method from end to end: a survey of sizes, a forward pass, and smoothing."""

import math
from itertools import count

import numpy as np

from sim.common.kernels import Array
from sim.formats.sensors.angles.visual_angles import AngleFrame, VisualAngles
from tracker.core.health import Health
from tracker.multiview.default.gaussians import POSITION
from tracker.multiview.default.headings import Headings
from tracker.multiview.default.history import Moment, Pass
from tracker.multiview.default.population import Population
from tracker.multiview.default.repair import repaired
from tracker.multiview.default.stepping import Stepper
from tracker.multiview.scene import Scene
from tracker.settings import TrackerSettings

_SURVEYED, _SURVEY_ROUNDS = 9, 2  # Frames, and times over them.
_CHECK_EVERY = 0.4  # Online, the headings are estimated as the frames come, s.
_TEMPERING = 15.0
_RADII = (0.12 * 1.3 ** np.arange(7)).tolist()  # From a child to a trolley, m.


class GaussianFilter:
    def __init__(
        self, angles: VisualAngles, settings: TrackerSettings, rng: np.random.Generator, health: Health
    ) -> None:
        self.stepper, self._rng = Stepper(angles, settings, count(1), rng), rng
        self._forwards = Pass(self.stepper)
        self._restart = settings.multiview.restart
        self._edge_noise, self._knows_size = angles.edge_noise, bool(settings.multiview.semi_axes)
        self._headings = (
            Headings(angles, settings.checks.aim_error_deg, health) if settings.checks.enabled else None
        )
        self._awaits_survey, self._is_causal, self._check_due = angles.is_causal, angles.is_causal, -math.inf
        if not angles.is_causal:
            numbers = np.linspace(0, angles.frame_count - 1, _SURVEYED).astype(int)
            self._survey(list(angles.frames(numbers.tolist())))

    def update(self, frame: AngleFrame) -> Scene:
        if self._awaits_survey and len(frame.intervals):
            self._survey([frame])
            self._awaits_survey = False
        headings = self._headings
        moment = self._forwards.update(frame := headings.corrected(frame) if headings else frame)
        if headings and self._is_causal and frame.time >= self._check_due:
            self._check_due, beam = frame.time + _CHECK_EVERY, self._forwards.beam
            headings.note(frame, beam.gaussians[beam.members(0)])
            headings.estimate()
            self._allow_for(headings)
        return moment.scene()

    def particles(self, most: int) -> Array:
        """Positions drawn from the mixture of all hypotheses."""
        beam = self._forwards.beam
        drawn = beam.objects[self._rng.choice(len(beam.scores), most, p=np.exp(beam.scores))].ravel()
        own = beam.gaussians[drawn[drawn >= 0]]
        roots = np.linalg.cholesky(own.covariances[:, POSITION, POSITION] + 1e-12 * np.eye(2))
        return own.means[:, POSITION] + (roots @ self._rng.standard_normal((len(own), 2, 1)))[..., 0]

    def forget(self) -> None:
        self._forwards.settled.clear()

    def smoothed(self) -> list[Moment]:
        self.stepper.population.is_learning = False  # Or else the sweeps could not be compared.
        try:
            return repaired(self._forwards.past(), self.stepper) if self._restart else self._forwards.past()
        finally:
            self.stepper.population.is_learning = True

    def _survey(self, frames: list[AngleFrame]) -> None:
        if not self._knows_size:
            self._learn_size(frames)
        if not (headings := self._headings) or not headings.doubt:
            return
        for _ in range(_SURVEY_ROUNDS):
            self._allow_for(headings)
            headings.forget()
            for frame in map(headings.corrected, frames):
                beam = self.stepper.start(frame, keep=10)[0]
                headings.note(frame, beam.gaussians[beam.members(0)])
            headings.estimate()
            if not headings.errors.any():
                break
        self._allow_for(headings)
        if headings.errors.any() and not self._knows_size:
            self.stepper.population.sizes.clear()
            self._learn_size([headings.corrected(frame) for frame in frames])

    def _allow_for(self, headings: Headings) -> None:
        self.stepper.views.edge_noise = math.hypot(self._edge_noise, headings.doubt)

    def _learn_size(self, frames: list[AngleFrame]) -> None:
        """Learn the usual size from some frames, since a start without it is guesswork."""
        population, log_likelihood = self.stepper.population, []
        for population.guess in _RADII:
            log_likelihood.append(
                sum(self.stepper.start(frame, keep=10)[1] for frame in frames[1::2] or frames)
            )
        # Two neighbours often explain the frames about equally well, and the truth is between them.
        weights = np.exp((log_likelihood - np.max(log_likelihood)) / _TEMPERING)
        population.guess = (
            float(np.exp(np.average(np.log(_RADII), weights=weights)))
            if np.ptp(log_likelihood)
            else Population.guess
        )
        for _ in range(_SURVEY_ROUNDS):
            beams = [self.stepper.start(frame, keep=10)[0] for frame in frames]
            population.sizes.clear()
            for beam in beams:
                population.note_sizes(beam.gaussians[beam.members(0)])
