"""The beam frame by frame, and the one past that its best hypothesis descends from."""

from dataclasses import dataclass, replace

import numpy as np

from sim.common.kernels import Array
from sim.formats.sensors.angles.visual_angles import AngleFrame
from tracker.multiview.default.gaussians import POSITION, VELOCITY, Gaussians
from tracker.multiview.default.stepping import Beam, Stepper
from tracker.multiview.scene import Scene

_LAG = 100  # Frames after which the past is settled.


@dataclass(frozen=True)
class Moment:
    frame: AngleFrame
    gaussians: Gaussians
    hypotheses: int
    log_likelihood: float

    def scene(self) -> Scene:
        own = self.gaussians
        motion = own.means[:, POSITION], own.means[:, VELOCITY], own.covariances[:, POSITION, POSITION].copy()
        return Scene(
            self.frame, self.hypotheses, own.labels, *motion, own.orientations, own.semi_axes, own.edges
        )


class Pass:
    """One sweep over frames, forwards or backwards in time."""

    def __init__(self, stepper: Stepper, start: Moment | None = None, *, backwards: bool = False) -> None:
        self._stepper, self._backwards = stepper, backwards
        self.settled: list[Moment] = []
        self._settled_scores = np.zeros(1)  # Of the beam before the recent ones.
        self._recent: list[tuple[AngleFrame, Beam, float]] = []
        if start:
            self._recent.append((start.frame, Beam.of(self._turned(start.gaussians)), start.log_likelihood))

    @property
    def beam(self) -> Beam:
        return self._recent[-1][1]

    def update(self, frame: AngleFrame) -> Moment:
        if self._recent:
            dt = abs(frame.time - self._recent[-1][0].time)
            beam, log_likelihood = self._stepper.step(self.beam, frame, dt, backwards=self._backwards)
        else:
            beam, log_likelihood = self._stepper.start(frame)
        self._recent.append((replace(frame, pictures=()), beam, log_likelihood))
        if len(self._recent) >= 2 * _LAG:
            self._settle()
        return self._moment(-1, 0)

    def past(self) -> list[Moment]:
        """In the order of the sweep."""
        lineage = self._lineages()[:, 0] if self._recent else ()
        return self.settled + [self._moment(step, row) for step, row in enumerate(lineage)]

    def _moment(self, step: int, row: int) -> Moment:
        frame, beam, log_likelihood = self._recent[step]
        # The step's share of the lineage's own score.
        earlier = self._recent[step - 1][1].scores if step % len(self._recent) else self._settled_scores
        return Moment(
            frame,
            self._turned(beam.gaussians[beam.members(row)]),
            len(beam.scores),
            log_likelihood + beam.scores[row] - earlier[beam.parents[row]],
        )

    def _lineages(self) -> Array:
        """(frames, hypotheses): the row of each one's ancestor."""
        rows = [np.arange(len(self.beam.scores))]
        for _, beam, _ in self._recent[:0:-1]:
            rows.append(beam.parents[rows[-1]])
        return np.array(rows[::-1])

    def _settle(self) -> None:
        lineages, (frame, beam, log_likelihood) = self._lineages(), self._recent[-1]
        self.settled += [self._moment(step, lineages[step, 0]) for step in range(_LAG)]
        loyal = beam.only(np.flatnonzero(lineages[_LAG - 1] == lineages[_LAG - 1, 0]))
        loyal = replace(loyal, scores=loyal.scores - np.logaddexp.reduce(loyal.scores))
        self._settled_scores = self._recent[_LAG - 1][1].scores
        self._recent = [*self._recent[_LAG:-1], (frame, loyal, log_likelihood)]

    def _turned(self, gaussians: Gaussians) -> Gaussians:
        if not self._backwards:
            return gaussians
        signs = np.ones(gaussians.means.shape[1])
        signs[VELOCITY] = -1
        return replace(
            gaussians,
            means=gaussians.means * signs,
            covariances=gaussians.covariances * signs * signs[:, None],
        )
