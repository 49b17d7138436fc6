"""The two nested recursions of the paper: over occlusion hypotheses, and over the objects' states."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache
from itertools import count

import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.dynamics.gaussian import ConstantVelocity, LinearStep
from sim.formats.sensors.angles.visual_angles import AngleFrame, VisualAngles
from sim.world.ellipses import tangent_bearings
from tracker.filtering.resampling import systematic
from tracker.multiview.cells import floor_positions, outline_of
from tracker.multiview.choices import FORBIDDEN, Options, best_of_one
from tracker.multiview.published.constraints import allowed
from tracker.multiview.published.contact import Contact
from tracker.multiview.published.hypotheses import Cell, Hypothesis, Part, carried_edges, transition
from tracker.multiview.published.start import likeliest_poses
from tracker.multiview.scene import NO_EDGE, Scene
from tracker.settings.multiview import MultiviewSettings

POSE, RATES = slice(0, 3), slice(3, 6)  # Of a particle: x, y and orientation.
_WINDOW = 30.0  # Assignments this much less likely than the best are not looked for, nats.
MAX_VALUES = 500_000_000  # About 4 GB.
_VALUES_A_VIEW = 6  # Two tangents, and their contact with intervals.
_GAP = 0.5  # Outlines this far apart, in widths of the likelihood, still leave no gap.
_TRIAL = 25  # A start that is refuted within so many steps was a bad one.
_MOST_RETRIES = 20
_FIRST_SPREAD, _FIRST_TURN = 0.2, 0.4  # Of the first particles: in long semi-axes, and in radians.


@dataclass(frozen=True)
class Weighed:
    hypothesis: Hypothesis
    probability: float
    weights: dict[int, Array]  # Each object's particles under this hypothesis, by label.


class SharedParticleFilter:
    def __init__(self, angles: VisualAngles, settings: MultiviewSettings, rng: np.random.Generator) -> None:
        self._settings, self._rng, self._origins = settings, rng, angles.sight.origins
        self._semi_axes, self._width = (
            settings.semi_axes or (0.25, 0.125),
            float(np.radians(settings.contact_deg)),
        )
        self._positions, self._step = floor_positions(angles, 0.0)
        self._labels, self._has_stopped = count(1), False
        self._objects = self._steps = 0  # Of the last start.
        self._retries = 0
        self.since = 0  # What was said before this frame came from bad starts.
        self._particles: dict[int, Array] = {}
        self._frame: AngleFrame | None = None
        self.candidates: list[Weighed] = []  # Best first.

    def update(self, frame: AngleFrame) -> Scene:
        self._sides = cache(lambda cell: outline_of(cell, frame, self._origins)[1])
        if self.candidates and self._frame:
            self._predict(frame.time - self._frame.time)
            self.candidates = self._verified(self._successors(self._frame, frame), frame)
        if not self.candidates and not self._has_stopped:
            self._start(frame)
        self._frame, self._steps = frame, self._steps + bool(self.candidates)
        scene = self._scene(frame)
        self._resample()
        return scene

    def particles(self, most: int) -> Array:
        """Positions drawn from the mixture of all hypotheses."""
        drawn = [own[:: max(1, len(own) // most)][:most, :2] for own in self._particles.values()]
        return np.concatenate([np.empty((0, 2)), *drawn])

    def _predict(self, dt: float) -> None:
        noise = np.sqrt(dt) * np.array([self._settings.noise] * 2 + [np.radians(self._settings.spin_deg)])
        step = LinearStep(ConstantVelocity.momentum, noise)
        for particles in self._particles.values():
            particles[:, POSE] += dt * particles[:, RATES]
            normals = self._rng.standard_normal((len(particles), 3), np.float32)
            particles[:, RATES] = step.draw(particles[:, RATES], normals)

    def _check_size(self, rows: int) -> None:
        """`rows` is how many values are about to be kept for each particle."""
        if rows * self._settings.particles > MAX_VALUES:
            raise InputError(
                f"{self._settings.particles:,} particles an object, with these views and hypotheses, "
                f"are over the limit of {MAX_VALUES:,} values. Lower --particles or multiview.hypotheses."
            )

    def _look(self, frame: AngleFrame) -> None:
        self._check_size(len(self._particles) * len(self._origins) * _VALUES_A_VIEW)
        self._poses = np.array([own[:, POSE] for own in self._particles.values()], np.float32)
        self._tangents = np.empty(
            (len(self._poses), len(self._origins), 2, self._settings.particles), np.float32
        )
        self._contacts = {}
        for label, poses, tangents in zip(self._particles, self._poses, self._tangents, strict=True):
            offsets = np.moveaxis(poses.T[:2, None] - self._origins.T[..., None].astype(np.float32), 0, -1)
            tangents[:] = tangent_bearings(offsets, poses[:, 2], *self._semi_axes).mT
            # One that holds a viewpoint is in no interval.
            self._contacts[label] = Contact(frame, np.nan_to_num(tangents, copy=False, nan=9.0), self._width)

    def _start(self, frame: AngleFrame) -> None:
        """Without restarts, only a bad start is made again: one that was soon refuted, or had too few."""
        is_settled = self._steps >= _TRIAL and not self._settings.restart
        candidates = self._verified(self._first_candidates(frame), frame)
        self._retries += bool(self._objects) and not self._settings.restart
        if (is_settled and len(self._particles) <= self._objects) or self._retries > _MOST_RETRIES:
            self._has_stopped = True
        elif candidates:
            self.candidates, self._objects, self._steps = candidates, len(self._particles), 0
            self.since = self.since if self._settings.restart else frame.number

    def _first_candidates(self, frame: AngleFrame) -> list[Weighed]:
        """The objects are at rest, with their particles round the poses that fill the intervals best."""
        rows, _ = self._positions.cells(frame, -self._semi_axes[1] / 2)
        self._particles, size = {}, self._settings.particles
        if not len(rows):
            return []
        points = self._positions.points[rows]
        poses = likeliest_poses(frame, self._origins, points, self._step, self._semi_axes, self._rng)
        self._check_size(len(poses) * len(self._origins) * _VALUES_A_VIEW)
        spread = np.array([_FIRST_SPREAD * self._semi_axes[0]] * 2 + [_FIRST_TURN])
        for pose in poses:
            drawn = self._rng.normal(pose, spread, (size, 3))
            self._particles[next(self._labels)] = np.column_stack([drawn, np.zeros((size, 3))])
        self._look(frame)
        likelihoods: dict[Part, Array] = {}
        even = np.full(size, 1 / size, np.float32)
        for label, contact in self._contacts.items():
            if (cell := contact.likeliest_cells(even[None])[0]) is None:
                return []
            sets, values = contact.edge_sets(self._sides(cell), set(), even)
            likelihoods |= {Part(label, cell, own): row * even for own, row in zip(sets, values, strict=True)}
        scores = {part: float(row.sum()) for part, row in likelihoods.items()}
        return [
            Weighed(parts, probability, {part.label: likelihoods[part] for part in parts})
            for parts, probability in _best_assignments(scores, frame, 2 * self._settings.hypotheses)
        ]

    def _successors(self, before: AngleFrame, frame: AngleFrame) -> list[Weighed]:
        self._look(frame)
        cells: list[dict[int, Cell | None]] = [{} for _ in self.candidates]
        for label, contact in self._contacts.items():
            holders = [index for index, one in enumerate(self.candidates) if label in one.weights]
            weights = np.array([self.candidates[index].weights[label] for index in holders])
            for index, cell in zip(holders, contact.likeliest_cells(weights), strict=True):
                cells[index][label] = cell
        placed = [
            (parent, own, Counter(edge for cell in own.values() for edge in self._sides(cell)))
            for parent, own in zip(self.candidates, cells, strict=True)
            if all(own.values())
        ]

        likelihoods: dict[Part, Array] = {}

        @cache
        def options(label: int, cell: Cell, forced: frozenset[int]) -> tuple[list[Part], Array]:
            mixture = np.mean([one.weights[label] for one in self.candidates if label in one.weights], axis=0)
            sets, values = self._contacts[label].edge_sets(
                self._sides(cell), set(forced), mixture.astype(np.float32)
            )
            parts = [Part(label, cell, edges) for edges in sets]
            likelihoods.update(zip(parts, values, strict=True))
            return parts, values

        carried = carried_edges(before, frame)
        routes: dict[Hypothesis, list[tuple[Weighed, float]]] = defaultdict(list)
        for parent, own, rivals in placed:
            scores: dict[Part, float] = {}
            for label, cell in own.items():
                parts, values = options(
                    label, cell, frozenset(edge for edge in self._sides(cell) if rivals[edge] == 1)
                )
                scores |= dict(
                    zip(parts, (values @ parent.weights[label].astype(np.float32)).tolist(), strict=True)
                )
            for hypothesis, _ in _best_assignments(scores, frame, self._settings.assignments):
                if len(hypothesis) == len(own):
                    probability = transition(
                        parent.hypothesis, hypothesis, carried, rivals, self._settings.staying
                    )
                    routes[hypothesis].append((parent, probability))
        self._check_size(sum(map(len, routes)) + len(likelihoods))
        return _pruned(
            [_merged(hypothesis, own, likelihoods) for hypothesis, own in routes.items()], self._settings
        )

    def _verified(self, candidates: list[Weighed], frame: AngleFrame) -> list[Weighed]:
        """Draw joint states, and keep of each object the particles that were part of an allowed one."""
        kept, size = [], self._settings.particles
        for candidate in candidates:
            labels, cells = list(candidate.weights), np.array([part.cell for part in candidate.hypothesis])
            weights = np.array([own / own.sum() for own in candidate.weights.values()])
            drawn = self._rng.permuted(systematic(weights, size, self._rng.random(len(labels))), axis=1)
            objects = np.array([list(self._particles).index(label) for label in labels])
            middles = frame.intervals.mean(axis=1)[cells]
            if (
                fine := allowed(
                    self._poses, self._tangents, objects, drawn, middles, *self._semi_axes, _GAP * self._width
                )
            ).any():
                shares = [np.bincount(rows[fine], minlength=size) / fine.sum() for rows in drawn]
                kept.append(
                    Weighed(
                        candidate.hypothesis, candidate.probability, dict(zip(labels, shares, strict=True))
                    )
                )
            if len(kept) == self._settings.hypotheses:
                break
        return _pruned(kept, self._settings)

    def _resample(self) -> None:
        """From the mixture over hypotheses. Each copy keeps its share of the weight in each of them."""
        particles, size = {}, self._settings.particles
        for label in sorted({label for one in self.candidates for label in one.weights}):
            holders = [one for one in self.candidates if label in one.weights]
            mixture = np.sum([one.probability * one.weights[label] for one in holders], axis=0)
            rows = systematic(mixture / mixture.sum(), size, self._rng.random())
            particles[label] = self._particles[label][rows]
            for one in holders:
                share = one.weights[label][rows] / mixture[rows]
                one.weights[label] = share / max(share.sum(), 1e-300)
        self._particles = particles

    def _scene(self, frame: AngleFrame) -> Scene:
        if not self.candidates:
            return Scene.empty(frame, len(self._origins))
        best = self.candidates[0]
        edges, rows = np.full((len(best.weights), len(self._origins), 2), NO_EDGE), []
        for index, part in enumerate(best.hypothesis):
            particles, weights, touched = (
                self._particles[part.label],
                best.weights[part.label],
                np.array(part.edges, int),
            )
            edges[index, frame.views[touched // 2], touched % 2] = touched
            mean, orientation = weights @ particles, np.angle(weights @ np.exp(2j * particles[:, 2])) / 2
            covariance = np.cov(particles[:, :2].T, aweights=weights, ddof=0)
            rows.append((part.label, mean[:2], mean[3:5], covariance, orientation, self._semi_axes))
        columns = [*map(np.array, zip(*rows, strict=True)), edges]
        return Scene(frame, len(self.candidates), *columns)


def _best_assignments(
    scores: dict[Part, float], frame: AngleFrame, keep: int
) -> list[tuple[Hypothesis, float]]:
    """Those that give every edge to exactly one object, with their likelihoods."""
    parts = sorted(part for part, score in scores.items() if score > 0)
    labels, owners = np.unique(np.array([part.label for part in parts], int), return_inverse=True)
    edges = np.zeros((len(parts), frame.intervals.size), bool)
    for row, part in zip(edges, parts, strict=True):
        row[list(part.edges)] = True
    options = Options(owners, np.log([scores[part] for part in parts]), edges)
    found = best_of_one(
        np.arange(len(labels)), options, np.full(edges.shape[1], FORBIDDEN), keep=keep, window=_WINDOW
    )
    return [
        (tuple(parts[option] for option in row), float(np.exp(total)))
        for row, total in zip(found.options.tolist(), found.totals, strict=True)
    ]


def _merged(
    hypothesis: Hypothesis, routes: list[tuple[Weighed, float]], likelihoods: dict[Part, Array]
) -> Weighed:
    total = sum(probability for _, probability in routes)
    weights = {}
    for part in hypothesis:
        priors = [parent.weights[part.label] * (probability / total) for parent, probability in routes]
        weights[part.label] = likelihoods[part] * sum(priors[1:], priors[0])
    prior = sum(parent.probability * probability for parent, probability in routes)
    return Weighed(hypothesis, prior * float(np.prod([own.sum() for own in weights.values()])), weights)


def _pruned(candidates: list[Weighed], settings: MultiviewSettings) -> list[Weighed]:
    total = sum(one.probability for one in candidates)
    least = min(settings.least_probability * total, max((one.probability for one in candidates), default=0))
    kept = [one for one in candidates if one.probability >= least and one.probability > 0]
    kept = sorted(kept, key=lambda one: -one.probability)[: settings.hypotheses]
    total = sum(one.probability for one in kept)
    return [Weighed(one.hypothesis, one.probability / total, one.weights) for one in kept]
