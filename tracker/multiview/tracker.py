"""Tracking people from the visual angles of several views."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.formats.sensors.angles.visual_angles import AngleFrame, VisualAngles
from sim.world.site import inside
from tracker.core.health import Health
from tracker.interface import Person, check_order
from tracker.multiview.default.filter import GaussianFilter
from tracker.multiview.default.paths import ended_at_last_edge, finished_table
from tracker.multiview.diagnostics import with_misfit_errors, without_furniture
from tracker.multiview.identities import OnlineIds, linked
from tracker.multiview.published.filter import SharedParticleFilter
from tracker.multiview.scene import Scene
from tracker.multiview.table import table_of_scenes
from tracker.settings import TrackerSettings

_SHOWN_PARTICLES, _SHOWN_FRAMES = 80, 6000  # Of each object, and from the start.


class MultiviewTracker:
    """Tracks visual angles from several views, frame by frame.

    Args:
        angles: The sensor, from `Recording.sensed`.
        settings: The tracker's settings. By default, the preset `default`.
        seed: The random seed.
        health: Collects the findings of the self-checks.
    """

    def __init__(
        self,
        angles: VisualAngles,
        settings: TrackerSettings | None = None,
        *,
        seed: int = 0,
        health: Health | None = None,
    ) -> None:
        self._angles, self._settings = angles, settings or TrackerSettings()
        own, rng = self._settings.multiview, stream(seed, "multiview tracker")
        self.health = health or Health()
        self._filter: GaussianFilter | SharedParticleFilter
        if own.method == "particles":
            self._filter, self._model = SharedParticleFilter(angles, own, rng), "constant-velocity"
        else:
            self._filter, self._model = (
                GaussianFilter(angles, self._settings, rng, self.health),
                self._settings.motion,
            )
        self._area, self._identities = angles.site.tracked_floor(), OnlineIds(seed)
        self._time, self._misfits = -np.inf, np.zeros(2)
        self._nothing = Scene.empty(AngleFrame.of(0, 0, [np.empty((0, 2))]), len(angles.sight.origins))
        self._scenes: list[Scene] = []
        self._particles: list[Array] = []

    def update(self, frame: AngleFrame) -> list[Person]:
        """Process one frame.

        Args:
            frame: The next frame.

        Returns:
            The people of the best hypothesis.
        """
        check_order(frame.number, frame.time, self._time)
        self._time = frame.time
        scene = self._identities.named(self._filter.update(frame))
        self._scenes.append(replace(scene, frame=replace(frame, pictures=())))
        if frame.number < _SHOWN_FRAMES:
            points = self._filter.particles(_SHOWN_PARTICLES)
            self._particles.append(
                np.column_stack([np.full(len(points), frame.number), points]).astype(np.float32)
            )
        spreads = np.sqrt(np.einsum("nii->ni", scene.covariances)).tolist()
        return [
            Person(person, x, y, Person.height, spread[0], spread[1], covariance[0][1], self._model)
            for person, (x, y), spread, covariance in zip(
                scene.labels.tolist(),
                scene.positions.tolist(),
                spreads,
                scene.covariances.tolist(),
                strict=True,
            )
        ]

    def running_paths(self) -> pd.DataFrame:
        """Collect the online estimates.

        Returns:
            A table like tracks.csv, with orientations, sizes and edges.
        """
        return self._finished(table_of_scenes(self._scenes or [self._nothing], self._model))[0]

    def take_running_paths(self) -> pd.DataFrame:
        """Hand over the online estimates and forget them, even for `paths`, so that memory stays bounded.

        Returns:
            The rows of `running_paths` since the last call.
        """
        table, self._misfits = self._finished(table_of_scenes(self._scenes or [self._nothing], self._model))
        if isinstance(self._filter, GaussianFilter):
            self._filter.forget()
        self._scenes.clear()
        return table

    def paths(self) -> pd.DataFrame:
        """Collect the tracks so far, smoothed if the method can smooth.

        Returns:
            A table like tracks.csv.
        """
        if not self._scenes:
            return self.running_paths()
        if isinstance(self._filter, SharedParticleFilter):
            return self.running_paths().query(f"frame >= {self._filter.since}").reset_index(drop=True)
        scenes = ended_at_last_edge([moment.scene() for moment in self._filter.smoothed()])
        named = linked(scenes, self._area, self._settings.life_cycle.longest_gap)
        table = finished_table(named, self._filter.stepper, self._angles.frame_rate, self._model)
        table = without_furniture(table) if self._settings.screening else table
        return self._finished(table)[0]

    def particles(self) -> Array:
        """Sample each frame's posterior over all hypotheses, for drawing.

        Returns:
            Rows of frame, x and y, (n, 3), with positions in metres.
        """
        return np.concatenate([np.empty((0, 3), np.float32), *self._particles])

    def _finished(self, table: pd.DataFrame) -> tuple[pd.DataFrame, Array]:
        misfits = self._misfits
        if isinstance(self._filter, GaussianFilter):
            table, misfits = with_misfit_errors(table, self._angles.sight.origins, misfits)
        return table[inside(self._area, table[["x", "y"]].to_numpy())].reset_index(drop=True), misfits
