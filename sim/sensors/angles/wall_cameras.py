"""Ordinary cameras on the walls, at the height of people's chests."""

from collections.abc import Mapping

import numpy as np

from sim.common.kernels import Array
from sim.formats.images import write_image
from sim.formats.sensors.angles.files import CameraFiles, WallCameraFiles
from sim.render.mesh import Mesh
from sim.render.raster import depth_of, geometry_of
from sim.sensors.angles.rigs import WallCameraRig
from sim.sensors.image_faults import ImageFaults
from sim.sensors.rig import Exposed, Installation
from sim.sensors.sensor_truth import SeenIntervals
from sim.vision.lenses import Lens, Pose
from sim.world.angles import intervals_of, merged
from sim.world.camera import MAX_IMAGE_SIDE, Camera
from sim.world.viewpoints import CHEST_HEIGHTS

_FINER = 4  # The truth's columns for each of the image's.


class WallCameras:
    def __init__(self, rig: WallCameraRig, installation: Installation) -> None:
        name, views, self._cameras = installation.name, range(len(rig.cameras)), rig.pinholes()
        self._installation, self._mountings = installation, [installation.mounting(view) for view in views]
        installation.stage(self._cameras_at, 0.0)
        self._exposures = [installation.exposure(rig.noise, view) for view in views]
        self._faults = [
            ImageFaults(installation.conditions, self._cameras[view], installation.seed, name, view)
            for view in views
        ]
        self._stage: object = None
        cameras = []
        for view in views:
            camera = self._mountings[view].stated_camera(self._cameras[view])
            position = *camera.position[:2], float(np.clip(camera.position[2], *CHEST_HEIGHTS))
            cameras.append(
                CameraFiles(
                    images=f"frames/{name}/view_{view}/%06d.jpg",
                    camera=Lens(**camera.model_dump(exclude={"position", "rotation"})),
                    pose=Pose(position=position, rotation=camera.rotation),
                )
            )
        self.files = WallCameraFiles(type="wall-cameras", cameras=tuple(cameras))

    def record(self, exposed: Exposed) -> dict[int, float]:
        own, shot, time = self._installation, exposed.shot, exposed.snapshot.time
        assert shot
        if shot.stage is not self._stage:
            self._stage, self._lines = shot.stage, [_horizon_line(camera) for camera in shot.stage.cameras]
            self._scenery_depths = [depth_of(shot.stage.solids, line) for line in self._lines]
        for view, (files, faults) in enumerate(zip(self.files.cameras, self._faults, strict=True)):
            own.truth.note_pose(own.name, view, time, camera=shot.stage.cameras[view])
            faults.advance(time)
            if not exposed.is_lost:
                image = self._exposures[view].capture(faults.on_image(shot.images[view]), 0, time)
                write_image(own.folder / (files.images % exposed.frame), image)
        views = [
            _silhouettes(shot.meshes, *view) for view in zip(self._lines, self._scenery_depths, strict=True)
        ]
        return own.truth.add_edges(
            exposed.frame, own.name, SeenIntervals(*map(list, zip(*views, strict=True)))
        )

    def _cameras_at(self, time: float) -> list[Camera]:
        return [
            mounting.camera_at(camera, time)
            for camera, mounting in zip(self._cameras, self._mountings, strict=True)
        ]


def _horizon_line(camera: Camera) -> Camera:
    """A level camera's middle row."""
    finer = min(_FINER, MAX_IMAGE_SIDE // camera.width)
    across = {"width": camera.width * finer, "fx": camera.fx * finer, "cx": (camera.cx + 0.5) * finer - 0.5}
    return camera.model_copy(update=across | {"height": 1, "cy": 0.0})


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
