"""A tracker for floor detections from any detector."""

from itertools import compress, count

import numpy as np
import pandas as pd
import shapely

from sim.common.kernels import Array, kernel
from sim.common.matching import best_matching
from sim.common.seeds import stream
from sim.common.strips import pairs_within
from sim.world.site import Site, inside
from tracker.filtering.weights import Weights
from tracker.interface import Person, check_order
from tracker.people.paths import Archive, last_seen
from tracker.people.prediction import Predictor
from tracker.people.tracks import FLOOR, HEIGHT, VELOCITY, Track, Z, estimates_of, particles_of, summarise
from tracker.settings import TrackerSettings

_HEIGHT = "height"
_GATE = 5.0  # Deviations from a track's prediction within which a detection is considered.


class PointTracker:
    """One particle filter a person. Each frame's detections go to tracks by their predictive likelihood."""

    def __init__(
        self, settings: TrackerSettings | None = None, site: Site | None = None, *, seed: int = 0
    ) -> None:
        self.settings = settings = settings or TrackerSettings()
        self._predictor = Predictor(settings, site, stream(seed, "tracker"))
        self._archive = Archive(settings.life_cycle.smoothing, self._predictor.repertoire)
        self._tracks: list[Track] = []
        self._ids, self._time = count(1), -np.inf

    def update(self, frame: int, time: float, detections: Array) -> list[Person]:
        """Take in one frame's (x, y) or (x, y, height) rows, and return the confirmed people."""
        check_order(frame, time, self._time)
        detections = np.asarray(detections, dtype=float).reshape(
            len(detections), -1 if len(detections) else 2
        )
        self._predictor.predict(self._tracks, time - self._time)
        self._time, noise = time, self.settings.points.noise
        taken = self._weigh(detections[:, :2])
        self._predictor.adapt(list(taken))
        self._predictor.check_room(len(self._tracks) + len(detections) - len(taken))
        for index in sorted(set(range(len(detections))) - set(taken.values())):
            newcomer = self._predictor.newcomer(detections[index, :2], noise, 1.0)
            self._tracks.append(newcomer)
            taken[newcomer] = index
        has_height = np.isfinite(detections[:, 2:3]).any(axis=1).tolist()
        for track in self._tracks:
            track.support = float(track in taken)
            if track in taken and has_height[taken[track]]:
                track.memory[_HEIGHT] = detections[taken[track], 2]
            # Nothing weighs the particles' own heights.
            height = track.memory.get(_HEIGHT, np.nan)
            track.estimate[Z], track.estimate[HEIGHT] = height / 2, height
            track.note(frame, time)
        self._review(time)
        return [track.person(self.settings.motion) for track in self._tracks if track.id]

    def expected(self, time: float) -> tuple[Array, Array]:
        """Where each track, oldest first, would be at its present velocity; and that velocity."""
        estimates = estimates_of(self._tracks)
        velocity = estimates[:, VELOCITY]
        return estimates[:, FLOOR] + velocity * (time - self._time), velocity

    def end_outside(self, area: shapely.Geometry) -> None:
        """End the tracks that have left an area, before they can take over someone who comes in."""
        stays = inside(area, estimates_of(self._tracks)[:, FLOOR])
        for track in compress(self._tracks, ~stays):
            self._archive.add(track)
        self._tracks = list(compress(self._tracks, stays))

    def paths(self) -> pd.DataFrame:
        """Everyone so far, from their first detection to their last."""
        return self._archive.table(self._tracks, self.settings.motion)

    def _weigh(self, points: Array) -> dict[Track, int]:
        """Assign detections, weigh each track's particles by its own, and return the assignment."""
        if not self._tracks:
            return {}
        settings, particles = self.settings.points, particles_of(self._tracks)
        reach = _GATE * np.hypot([track.spread for track in self._tracks], settings.noise)
        rows, columns, distances = pairs_within(estimates_of(self._tracks)[:, FLOOR], points, reach.max())
        near = distances < reach[rows]
        rows, columns = rows[near], columns[near]
        pairs = Weights.from_log(_log_densities(particles, rows, points[columns], settings.noise))
        # The odds of each pairing against the track being missed and the detection being someone new.
        prior = settings.detected / (1 - settings.detected) / settings.clutter
        standing = np.log([prior if track.id else prior / 10 for track in self._tracks])
        chosen = best_matching(rows, columns, pairs.log_mean + standing[rows], (len(reach), len(points)))
        rows, columns = rows[chosen], columns[chosen]
        weights = Weights.even(*particles.shape[1:])
        weights.values[rows], weights.log_mean[rows] = pairs.values[chosen], pairs.log_mean[chosen]
        summarise(self._tracks, particles, weights)
        return {
            self._tracks[row]: column for row, column in zip(rows.tolist(), columns.tolist(), strict=True)
        }

    def _review(self, time: float) -> None:
        settings, kept = self.settings.points, []
        for track in self._tracks:
            track.belief += 1 if track.support else -1
            if not track.id and track.belief >= settings.hits and time - track.past[0][1] >= settings.confirm:
                track.id = next(self._ids)
            if time - last_seen(track) <= settings.coast and (track.id or track.belief > 0):
                kept.append(track)
            else:
                self._archive.add(track)
        self._tracks = kept


@kernel
def _log_densities(particles: Array, rows: Array, points: Array, noise: float) -> Array:
    """Of each point, under each particle of the track in its row."""
    logs, peak, rate = (
        np.empty((len(rows), particles.shape[2])),
        -np.log(2 * np.pi * noise**2),
        0.5 / noise**2,
    )
    for pair, row in enumerate(rows):
        for p in range(particles.shape[2]):
            x, y = particles[0, row, p] - points[pair, 0], particles[1, row, p] - points[pair, 1]
            logs[pair, p] = peak - rate * (x * x + y * y)
    return logs
