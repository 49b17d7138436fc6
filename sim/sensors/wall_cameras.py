"""Ordinary cameras on the walls, at the height of people's chests."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.formats.description import CameraFiles, Lens, Pose, WallCameraFiles
from sim.formats.images import write_image
from sim.render.backends import Backend
from sim.render.mesh import Mesh
from sim.render.raster import depth_of, geometry_of
from sim.render.scenery import Scenery
from sim.render.stage import Stage
from sim.scenario.rigs import WallCameraRig
from sim.sensors.exposure import Exposure
from sim.sensors.silhouettes import SeenIntervals
from sim.world.angles import intervals_of, merged
from sim.world.camera import MAX_IMAGE_SIDE, Camera

_FINER = 4  # The truth's columns for each of the image's.


class WallCameras:
    def __init__(self, name: str, rig: WallCameraRig, backend: Backend, scenery: Scenery, seed: int) -> None:
        eyes = rig.eyes()
        self.stage = Stage(backend, scenery, eyes)
        self._exposures = [
            Exposure(rig.noise, stream(seed, "exposure", name, view)) for view in range(len(eyes))
        ]
        self._lines = [_horizon_line(eye) for eye in eyes]
        self._scenery_depths = [depth_of(scenery.solids, line) for line in self._lines]
        cameras = [
            CameraFiles(
                images=f"frames/{name}/view_{view}/%06d.jpg",
                camera=Lens(**eye.model_dump(exclude={"position", "rotation"})),
                pose=Pose(position=eye.position, rotation=eye.rotation),
            )
            for view, eye in enumerate(eyes)
        ]
        self.files = WallCameraFiles(type="wall-cameras", cameras=tuple(cameras))

    def record(
        self, folder: Path, frame: int, time: float, clean: list[Array], people: Mapping[int, Mesh]
    ) -> SeenIntervals:
        """Write one frame from the stage's clean images, and return its true silhouettes."""
        for files, exposure, image in zip(self.files.cameras, self._exposures, clean, strict=True):
            write_image(folder / (files.images % frame), exposure.capture(image, 0, time))
        views = [_silhouettes(people, *view) for view in zip(self._lines, self._scenery_depths, strict=True)]
        return SeenIntervals(*map(list, zip(*views, strict=True)))


def _horizon_line(eye: Camera) -> Camera:
    """A level camera's middle row."""
    finer = min(_FINER, MAX_IMAGE_SIDE // eye.width)
    across = {"width": eye.width * finer, "fx": eye.fx * finer, "cx": (eye.cx + 0.5) * finer - 0.5}
    return eye.model_copy(update=across | {"height": 1, "cy": 0.0})


def _silhouettes(
    people: Mapping[int, Mesh], line: Camera, scenery_depth: Array
) -> tuple[Array, Array, Array]:
    geometry = geometry_of(people, scenery_depth, line)
    ids, depth = geometry.ids[0, ::-1], geometry.depth[0, ::-1]  # Anticlockwise.
    runs = intervals_of(ids > 0, 0, 1)
    ends, beyond = runs - [0, 1], runs - [1, 0]
    is_cut = np.concatenate([[0.0], scenery_depth[0, ::-1], [0.0]])[beyond + 1] < depth[ends]
    # The crack between someone's arm and their body is no gap between people.
    is_crack = (ids[ends[:-1, 1]] == ids[ends[1:, 0]]) & ~is_cut[:-1, 1] & ~is_cut[1:, 0]
    kept = np.pad(np.repeat(~is_crack, 2), 1, constant_values=True)[: runs.size]
    runs, ends, is_cut = (part.ravel()[kept].reshape(-1, 2) for part in (runs, ends, is_cut))
    yaw = np.arctan2(*line.axes[2, 1::-1])
    intervals, sources = merged(yaw - np.arctan((line.width - 0.5 - runs - line.cx) / line.fx))
    members = np.array([len(set(ids[first:last].tolist()) - {0}) for first, last in runs], int)
    return (
        intervals,
        np.take_along_axis(np.where(is_cut, 0, ids[ends]), sources, axis=0),
        members[sources[:, 0]],
    )
