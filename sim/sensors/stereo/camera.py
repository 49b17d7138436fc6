"""A stereo rig: two noisy cameras and the depth made from them, written as they are filmed."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.formats.images import write_image
from sim.formats.sensors.depth.files import SensorFiles
from sim.render.raster import Geometry
from sim.sensors.image_faults import ImageFaults
from sim.sensors.labels import labels_of
from sim.sensors.rig import Exposed, Installation, Shot
from sim.sensors.stereo.projector import Projector
from sim.sensors.stereo.rig import StereoRig
from sim.sensors.stereo.time_of_flight import LostReturns, time_of_flight
from sim.vision.lenses import Pose
from sim.world.camera import Camera
from sim.world.stereo import StereoMatcher, search_range

_BLOTCH = 6  # Pixels.


class StereoCamera:
    def __init__(self, rig: StereoRig, installation: Installation) -> None:
        name, seed, conditions = installation.name, installation.seed, installation.conditions
        self._rig, self._installation, self._rng = rig, installation, stream(seed, "depth noise", name)
        self._mounting, self._middle = installation.mounting(), rig.camera()
        scenery = installation.stage(self._cameras_at, conditions.stereo_lag).scenery_depth
        self._exposure = installation.exposure(rig.noise)
        self._faults = faults = ImageFaults(
            conditions, left := rig.left_camera(), seed, name, barrel=rig.barrel
        )
        self._lost_returns = LostReturns(conditions, installation.travellers, seed)
        self._projector = Projector(left, rig.baseline, stream(seed, "dots", name)) if rig.projector else None
        stated = self._mounting.stated_camera(left)
        pair = {side: f"frames/{name}/{side}/%06d.jpg" for side in ("left", "right")}
        self.files = SensorFiles(
            type="stereo" if rig.pair else "depth",
            camera=faults.lens_of(stated),
            pose=Pose(position=stated.position, rotation=stated.rotation),
            **{"baseline": rig.baseline, **pair} if rig.pair else {},
            depth=f"frames/{name}/depth/%06d.png",
            **{"colour": f"frames/{name}/colour/%06d.jpg"} if rig.projector or not rig.pair else {},
            depth_unit=0.001,
            depth_source=rig.depth,
        )
        names = ("distortion", "stereo_offset", "stereo_tilt", "stereo_drift")
        installation.truth.note(
            name, **{key: getattr(faults, key) for key in names}, stereo_lag=conditions.stereo_lag
        )
        depths = scenery[np.isfinite(scenery)]
        nearest, farthest = search_range(left, depths.min(initial=np.inf), depths.max(initial=1.0))
        if conditions.gloss or conditions.stereo_offset:  # Reflections lie beyond the floor.
            farthest *= 1.1
        self._matcher = StereoMatcher(fx=stated.fx, baseline=rig.baseline, nearest=nearest, farthest=farthest)

    def record(self, exposed: Exposed) -> Mapping[int, float]:
        own, shot, time, files = self._installation, exposed.shot, exposed.snapshot.time, self.files
        assert shot
        own.truth.note_pose(own.name, 0, time, camera=shot.stage.cameras[0])
        self._faults.advance(time)
        exact = shot.stage.geometry(shot.meshes)
        geometry = self._faults.on_geometry(exact)
        if not exposed.is_lost:
            pair = self._pair(shot, exact.depth, time) if self._rig.pair else []
            images = dict(zip((files.left, files.right), pair, strict=False))
            if files.colour:
                images[files.colour] = self._captured(shot.images[0], 0, time)
            if self._rig.depth == "stereo":
                own.defer(partial(self._match_and_write, exposed.frame, images))
            else:
                self._write(exposed.frame, images, self._unmatched_depth(shot, geometry))
            views = shot.meshes, shot.stage.cameras[0], (exact, geometry), self._faults.on_pixels
            own.truth.add_labels(exposed.frame, own.name, labels_of(exposed.snapshot, own.travellers, *views))
        return own.truth.add_image(exposed.frame, own.name, geometry)

    def _match_and_write(self, frame: int, images: dict[Any, Array]) -> None:
        self._write(frame, images, self._matcher.depth(images[self.files.left], images[self.files.right]))

    def _write(self, frame: int, images: dict[Any, Array], depth: Array) -> None:
        depth = self._worsened(depth)
        levels = np.rint(depth / self.files.depth_unit)
        is_read = (depth > self._rig.range[0]) & (depth <= self._rig.range[1]) & (levels < 2**16)
        images[self.files.depth] = np.where(is_read, levels, 0).astype(np.uint16)
        for pattern, image in images.items():
            write_image(self._installation.folder / (str(pattern) % frame), image)

    def _cameras_at(self, time: float) -> list[Camera]:
        left = self._mounting.camera_at(self._middle, time).moved_right(-self._rig.baseline / 2)
        return [left, left.moved_right(self._rig.baseline)][: 1 + self._rig.pair]

    def _pair(self, shot: Shot, left_depth: Array, time: float) -> list[Array]:
        images = shot.images
        if self._projector:
            depths = left_depth, shot.stage.depth(shot.meshes, shot.velocities, 1)
            images = [
                self._projector.infrared(images[side], depths[side], side, self._exposure.light(time))
                for side in (0, 1)
            ]
        return [self._captured(image, side, time) for side, image in enumerate(images)]

    def _captured(self, image: Array, side: int, time: float) -> Array:
        return self._exposure.capture(self._faults.on_image(image, side), side, time)

    def _worsened(self, depth: Array) -> Array:
        """By errors that neighbouring pixels share, as those of a matcher's window do."""
        noise, shape = self._rig.noise, depth.shape
        if not (noise.disparity or noise.holes):
            return depth
        coarse = self._rng.standard_normal((2, shape[0] // _BLOTCH + 1, shape[1] // _BLOTCH + 1), np.float32)
        error, draws = coarse.repeat(_BLOTCH, axis=1).repeat(_BLOTCH, axis=2)[:, : shape[0], : shape[1]]
        with np.errstate(divide="ignore"):
            depth = 1 / (1 / depth + error * noise.disparity / (self._middle.fx * self._rig.baseline))
        return np.where(draws < ndtri(noise.holes), 0, depth)

    def _unmatched_depth(self, shot: Shot, geometry: Geometry) -> Array:
        if self._rig.depth == "exact":
            return geometry.depth
        depth = time_of_flight(geometry.depth, shot.images[0], self._rig.noise.range, self._rng)
        return np.where(self._lost_returns.of(geometry, shot.stage.cameras[0], shot.sun), 0, depth)
