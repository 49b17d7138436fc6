"""A beam of occlusion hypotheses. Each is a set of Gaussian estimates and the edges that they touch."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sim.common.kernels import Array
from sim.formats.sensors.angles.visual_angles import AngleFrame, VisualAngles
from tracker.multiview.choices import NOBODY, best_choices, best_of_one
from tracker.multiview.default.births import Births
from tracker.multiview.default.gaussians import POSITION, Gaussians
from tracker.multiview.default.joint import constraint_scores, likenesses
from tracker.multiview.default.motion import Motion
from tracker.multiview.default.population import Population
from tracker.multiview.default.updates import GO, keep_off_walls
from tracker.multiview.default.views import Views
from tracker.multiview.scene import NO_EDGE, touches_an_edge
from tracker.settings import TrackerSettings

# Log densities of new objects, a m² and a frame; and log probabilities of being gone.
_AT_FIRST, _AT_A_DOOR, _FROM_NOWHERE = -1.5, -5.0, -11.0
_GONE_AT_A_DOOR, _GONE = -3.0, -12.0
_SETTLING = 5  # Frames in which objects are still found where there is no restart.
_DOOR_PATIENCE = 1.0  # For someone unseen at a door, s.
_ALIKE = 0.25  # Bhattacharyya distance within which Gaussians are merged.
_PARENTS_OF_BIRTHS = 40


@dataclass(frozen=True)
class Beam:
    """Hypotheses, as rows of indices into the Gaussians."""

    gaussians: Gaussians
    objects: Array
    scores: Array  # Log probabilities.
    parents: Array  # Each one's row in the last frame's beam.

    @classmethod
    def of(cls, gaussians: Gaussians) -> "Beam":
        return cls(gaussians, np.arange(len(gaussians))[None], np.zeros(1), np.zeros(1, np.int64))

    def members(self, row: int) -> Array:
        return self.objects[row][self.objects[row] != NOBODY]

    def only(self, rows: Array) -> "Beam":
        """These hypotheses, with no Gaussian that is not theirs. Gaussians of earlier rows come first."""
        objects = self.objects[rows]
        used, firsts = np.unique(objects, return_index=True)
        used = used[np.argsort(firsts)]
        used = used[used != NOBODY]
        renumbered = np.full(len(self.gaussians) + 1, NOBODY)
        renumbered[used] = np.arange(len(used))
        return Beam(self.gaussians[used], renumbered[objects], self.scores[rows], self.parents[rows])


class Stepper:
    """Takes a beam from one frame to the next."""

    def __init__(
        self, angles: VisualAngles, settings: TrackerSettings, labels: Iterator[int], rng: np.random.Generator
    ) -> None:
        self._settings = settings.multiview
        self.views, self.population = Views(angles), Population(settings.multiview)
        self._motion, self._births = Motion(settings, angles.site, rng), Births(angles, self.views, labels)
        self._window = -float(np.log(self._settings.least_probability))
        self._steps = 0

    def start(self, frame: AngleFrame, keep: int | None = None) -> tuple[Beam, float]:
        """As `step`, knowing nothing."""
        nobody, unowned = Beam.of(Gaussians.none(len(self.views.origins))), self.views.unowned_scores(frame)
        options, gaussians = self._births.candidates(frame, self.population, unowned, (_AT_FIRST, _AT_FIRST))
        found = best_of_one(
            np.unique(options.owners),
            options,
            unowned,
            keep=keep or 10 * self._settings.hypotheses,
            window=self._window,
        )
        objects = np.where(np.any(options.edges[found.options], axis=2), found.options, NOBODY)
        beam = (
            Beam(gaussians, objects, found.totals, found.parents)
            if len(objects)
            else replace(nobody, scores=unowned.sum(keepdims=True))
        )
        return self._pruned(beam.only(np.arange(len(beam.scores))), frame)

    def step(
        self, beam: Beam, frame: AngleFrame, dt: float, *, backwards: bool = False
    ) -> tuple[Beam, float]:
        """The next beam, best first, and the log likelihood of the frame."""
        self._steps += 1
        predicted = self._motion.predicted(
            beam.gaussians, beam.objects, self.population, dt, backwards=backwards
        )
        off_walls = np.append(
            keep_off_walls(predicted.means, predicted.covariances, self._motion.walls.segments), 0
        )
        before, unowned = (
            Beam(predicted, beam.objects, beam.scores, beam.parents),
            self.views.unowned_scores(frame),
        )
        beam = Beam(
            predicted,
            beam.objects,
            beam.scores + off_walls[beam.objects].sum(axis=1),
            np.arange(len(beam.scores)),
        )
        for view in range(len(self.views.origins)):
            beam = self._weighed(beam, frame, view, unowned, dt)
        beam, log_likelihood = self._pruned(
            self._with_births(self._without_the_lost(beam), frame, unowned), frame
        )
        self.population.learn(predicted[before.members(beam.parents[0])], beam.gaussians[beam.members(0)], dt)
        return beam, log_likelihood

    def _weighed(self, beam: Beam, frame: AngleFrame, view: int, unowned: Array, dt: float) -> Beam:
        departures = (
            np.where(self.views.at_a_door(beam.gaussians.means[:, POSITION]), _GONE_AT_A_DOOR, _GONE)
            if view == 0
            else np.full(len(beam.gaussians), -np.inf)
        )
        branches = self.views.branches(
            beam.gaussians, frame, view, departures, self.population.velocity_variance * dt, dt
        )
        own = unowned[np.repeat(frame.views == view, 2)]
        keep = 2 * self._settings.hypotheses
        found = best_choices(
            beam.objects, beam.scores, branches.options, own, keep=keep, window=self._window + 4
        )
        if not len(found.totals):  # The search was cut short, so this view says nothing.
            return beam
        objects = np.where(np.append(branches.fates, GO)[found.options] == GO, NOBODY, found.options)
        return Beam(branches.gaussians, objects, found.totals, beam.parents[found.parents]).only(
            np.arange(len(objects))
        )

    def _without_the_lost(self, beam: Beam) -> Beam:
        gaussians = replace(
            beam.gaussians,
            idle=np.where(touches_an_edge(beam.gaussians.edges), 0.0, beam.gaussians.idle),
        )
        is_lost = gaussians.idle > np.where(
            self.views.at_a_door(gaussians.means[:, POSITION]), _DOOR_PATIENCE, self._settings.coast
        )
        return replace(
            beam,
            gaussians=gaussians,
            objects=np.where(np.append(is_lost, True)[beam.objects], NOBODY, beam.objects),
        )

    def _with_births(self, beam: Beam, frame: AngleFrame, unowned: Array) -> Beam:
        edges = np.vstack(
            [
                beam.gaussians.edges.reshape(len(beam.gaussians), 2 * len(self.views.origins)),
                np.full(2 * len(self.views.origins), NO_EDGE),
            ]
        )
        scores = np.tile(np.append(unowned, np.nan), (len(beam.scores), 1))
        np.put_along_axis(scores, edges[beam.objects].reshape(len(scores), -1), np.nan, axis=1)
        scores = scores[:, :-1]
        costs = np.nansum(scores, axis=1)
        # Those with most to gain, if a new target were to explain all that they leave open.
        hopes = np.where((scores < 0).sum(axis=1) >= 2, beam.scores - 0.7 * costs, -np.inf)
        rows = np.argsort(-hopes, kind="stable")[:_PARENTS_OF_BIRTHS]
        rows = rows[
            hopes[rows] > beam.scores.max() + (_AT_A_DOOR if self.views.has_doors else _FROM_NOWHERE) / 2
        ]
        if not len(rows):
            return beam
        anywhere = _FROM_NOWHERE if self._settings.restart or self._steps < _SETTLING else -np.inf
        is_open = ~np.isnan(scores[rows]).all(axis=0)
        options, gaussians = self._births.candidates(
            frame, self.population, np.where(is_open, unowned, np.nan), (_AT_A_DOOR, anywhere)
        )
        cells = np.tile(np.unique(options.owners), (len(rows), 1))
        found = best_choices(
            cells,
            (beam.scores - costs)[rows],
            options,
            scores[rows],
            keep=self._settings.hypotheses,
            window=self._window,
        )
        added = np.where(
            np.any(options.edges[found.options], axis=2), found.options + len(beam.gaussians), NOBODY
        )
        is_new, parents = (added != NOBODY).any(axis=1), rows[found.parents]
        objects = np.vstack([
            np.pad(beam.objects, ((0, 0), (0, added.shape[1])), constant_values=NOBODY),
            np.hstack([beam.objects[parents], added])[is_new],
        ])  # fmt: skip
        scores, lineage = (
            np.append(beam.scores, found.totals[is_new]),
            np.append(beam.parents, beam.parents[parents[is_new]]),
        )
        return Beam(beam.gaussians + gaussians, objects, scores, lineage).only(np.arange(len(objects)))

    def _pruned(self, beam: Beam, frame: AngleFrame) -> tuple[Beam, float]:
        """Apply the joint constraints, merge hypotheses whose Gaussians are alike, and keep the best."""
        gaussians, objects = beam.gaussians, np.sort(beam.objects, axis=1)
        objects = np.ascontiguousarray(objects[:, (objects != NOBODY).any(axis=0)])
        extents, noise = (
            gaussians.extents(self.views.origins),
            self.views.outline_noise**2 + (5 * self.views.edge_noise) ** 2,
        )
        scores = beam.scores + constraint_scores(
            objects, gaussians.means, gaussians.covariances, extents, frame.views, frame.intervals, noise
        )
        beam = Beam(gaussians, objects, scores, beam.parents).only(np.argsort(-scores, kind="stable"))
        alike = likenesses(beam.gaussians.means, beam.gaussians.covariances, _ALIKE)
        marks = np.append(np.random.default_rng(0).integers(2**62, size=len(alike))[alike], 0)
        _, firsts, which = np.unique(marks[beam.objects].sum(axis=1), return_index=True, return_inverse=True)
        probabilities = np.bincount(which, np.exp(beam.scores - beam.scores[0]))
        kept = np.argsort(-probabilities, kind="stable")[: self._settings.hypotheses]
        kept = kept[
            probabilities[kept]
            >= min(self._settings.least_probability * probabilities.sum(), probabilities.max())
        ]
        total, scores = probabilities[kept].sum(), np.empty(len(beam.scores))
        scores[firsts[kept]] = np.log(probabilities[kept] / total)
        same = np.append(
            np.where(beam.gaussians.labels[alike] == beam.gaussians.labels, alike, np.arange(len(alike))),
            NOBODY,
        )
        pruned = Beam(beam.gaussians, same[beam.objects], scores, beam.parents).only(firsts[kept])
        return pruned, float(beam.scores[0] + np.log(total))
