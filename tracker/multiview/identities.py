"""Ids that outlast the joint filter's labels: online from the core, and offline from the linker."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np
import shapely

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.world.site import inside
from tracker.core.appearance import Appearance
from tracker.core.core import Core
from tracker.core.detection_model import Detections
from tracker.core.point_model import PointModel
from tracker.core.sensor_model import Setup
from tracker.core.tracks import Track
from tracker.linking.linker import link
from tracker.linking.pieces import Pieces
from tracker.multiview.scene import NO_EDGE, Scene
from tracker.scene.samples import Samples
from tracker.settings import tracker_settings

_ERROR = 0.1  # Of a position, beyond what the joint filter states, m.
_WANDER = 0.7  # Outlines may be of objects that turn faster than any walker, m/√s.
_PLAIN_VIEW = 2  # Edges.


class _Positions(PointModel):
    def observe(self, scene: Scene, dt: float) -> Scene:
        return scene

    def margin(self, centres: Array) -> Array:
        return np.full(len(centres), np.inf)

    def detect(self, scene: Scene, tracks: Sequence[Track], dt: float) -> Detections:
        found = self.points(scene.positions)
        found.covariances[:, :2, :2] = scene.covariances + _ERROR**2 * np.eye(2)
        return found


class OnlineIds:
    """A new label takes the id that its component of the core last had, if that is free."""

    def __init__(self, seed: int) -> None:
        settings = tracker_settings(particles=100, overrides=[f"drift={{position: {_WANDER}, learn: false}}"])
        setup = Setup(settings, None, None, Appearance(1.0), stream(seed, "identities"))
        self._model, self._next = _Positions(setup), count(1)
        self._core, self._ids = Core({"": self._model}, setup), dict[int, int]()

    def named(self, scene: Scene) -> Scene:
        if not len(scene):  # The joint filter may have lost everyone, which is no sign that they have gone.
            return scene
        tracks, labels = self._core.update("", scene.frame.time, scene)[0], scene.labels.tolist()
        self._ids = {label: self._ids[label] for label in labels if label in self._ids}
        for track, row in zip(tracks, self._model.taken.tolist(), strict=True):
            if row >= 0 and labels[row] not in self._ids:
                known = track.memory.get("id")
                self._ids[labels[row]] = (
                    known if known and known not in self._ids.values() else next(self._next)
                )
            track.memory["id"] = self._ids[labels[row]] if row >= 0 else track.memory.get("id")
        self._core.estimates(scene.frame.number, scene.frame.time)
        return replace(scene, labels=np.array([self._ids[label] for label in labels], int))


def linked(scenes: Sequence[Scene], area: shapely.Geometry, longest_gap: float) -> list[Scene]:
    """Labels are cut where they were hidden outside the area, since someone else may come back with them."""
    sizes, frames = [len(scene) for scene in scenes], np.array([scene.frame.time for scene in scenes])
    if not sum(sizes) or len(scenes) < 2:
        return list(scenes)
    order = np.argsort(labels := np.concatenate([scene.labels for scene in scenes]), kind="stable")
    positions, covariances, edges = (
        np.concatenate([getattr(scene, name) for scene in scenes])[order]
        for name in ("positions", "covariances", "edges")
    )
    times, precisions = np.repeat(frames, sizes)[order], np.linalg.inv(covariances + _ERROR**2 * np.eye(2))
    samples = Samples.of(labels[order], times, positions, precisions, float(np.median(np.diff(frames))))
    is_doubtful = ((edges != NO_EDGE).sum(axis=(1, 2)) < _PLAIN_VIEW) & ~inside(area, positions)
    first = np.flatnonzero(samples.is_first | np.logical_or.reduceat(is_doubtful, samples.first_rows))
    starts, stops = samples.first_rows[first], np.append(samples.first_rows[first[1:]], len(times))
    found = link(
        Pieces(samples, first, times[starts], times[stops - 1], np.empty((len(first), 0))), longest_gap
    )
    labels[order] = np.repeat(found.people() + 1, stops - starts)
    return [
        replace(scene, labels=own)
        for scene, own in zip(scenes, np.split(labels, np.cumsum(sizes)[:-1]), strict=True)
    ]
