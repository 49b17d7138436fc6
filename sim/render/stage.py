"""One view of the site. The scenery is drawn once, and each frame only the people and their shadows."""

from collections.abc import Mapping
from dataclasses import dataclass

import cv2
import numpy as np

from sim.common.kernels import Array, kernel, single
from sim.render.backends import Backend
from sim.render.gloss import reflections, with_lamps
from sim.render.mesh import LIGHT_DIRECTION, Mesh
from sim.render.motion_blur import blurred
from sim.render.raster import Geometry, depth_of, geometry_of
from sim.render.scenery import Scenery
from sim.render.sunlight import SunMap
from sim.render.textures import fabric_atlas
from sim.world.camera import Camera

_VOID = np.array([52, 54, 60])
_SHADOW_RADIUS = 0.55  # m
_SHADOW_DEPTH = 0.3
_LEAST_LAG = 0.0005  # In less, nobody moves by as much as a millimetre, s.
_NO_REFLECTIONS = np.zeros((0, 0, 3), np.int16)


@dataclass(frozen=True)
class Effects:
    gloss: float = 0.0
    exposure_time: float = 0.0  # s
    lag: float = 0.0  # Of the second camera, s.


class Stage:
    def __init__(
        self, backend: Backend, scenery: Scenery, cameras: list[Camera], effects: Effects | None = None
    ) -> None:
        """`cameras` share one image size. Geometry is that of the first."""
        self._backend, self.solids, self.cameras = backend, scenery.solids, cameras
        self._effects = effects or Effects()
        self._sun_cells: dict[int, tuple[Array, Array]] = {}
        self._backdrops, self._floor_points, self._depths = [], [], []
        for camera in cameras:
            floor, solids = depth_of(scenery.floor, camera), depth_of(scenery.solids, camera)
            self._depths.append(np.minimum(floor, solids))
            bare = np.where(floor < solids, floor, np.nan)
            points = (camera.centre + camera.pixel_rays() * bare[..., None])[..., :2].astype(np.float32)
            backdrop = self._backdrop(scenery, camera)
            self._floor_points.append(points)
            self._backdrops.append(
                with_lamps(backdrop, points, camera, self._effects.gloss) if self._effects.gloss else backdrop
            )
        self.scenery_depth: Array = self._depths[0]

    def _layers(self, people: Mapping[int, Mesh], velocities: Mapping[int, Array]) -> list[Array]:
        """For each camera, the people and things alone, as RGBA."""
        apart = self._effects.lag >= _LEAST_LAG
        return [
            layer
            for number, cameras in enumerate([[side] for side in self.cameras] if apart else [self.cameras])
            for layer in self._backend.draw(
                [(Mesh.joined(list(self._as_seen(people, velocities, number).values())), fabric_atlas())],
                cameras,
                hidden_by=self.solids,
            )
        ]

    def colour(
        self,
        people: Mapping[int, Mesh],
        velocities: Mapping[int, Array] | None = None,
        sun: SunMap | None = None,
    ) -> list[Array]:
        """A clean image for each camera."""
        images, effects, velocities = [], self._effects, velocities or {}
        moves = {key: velocity * effects.exposure_time for key, velocity in velocities.items()}
        for number, (camera, layer) in enumerate(
            zip(self.cameras, self._layers(people, velocities), strict=True)
        ):
            own = self._as_seen(people, velocities, number)
            # Light from many lamps leaves a soft patch near the feet.
            feet = np.reshape(
                [mesh.vertices[:, :2].mean(axis=0) for key, mesh in own.items() if key > 0], (-1, 2)
            )
            patches = np.column_stack([feet - 0.5 * LIGHT_DIRECTION[:2], np.zeros(len(feet))])
            boxes = camera.ellipsoid_boxes(patches, np.array([_SHADOW_RADIUS, _SHADOW_RADIUS, 0]))
            floor = self._floor_points[number]
            light = _floor_light(floor, patches, boxes)
            if sun:
                light += self._sunshine(sun, number)
            mirrored = (
                reflections(Mesh.joined(list(own.values())), camera) if effects.gloss else _NO_REFLECTIONS
            )
            layer = blurred(layer, own, moves, camera) if effects.exposure_time else layer
            images.append(_composite(self._backdrops[number], floor, light, mirrored, effects.gloss, layer))
        return images

    def depth(self, people: Mapping[int, Mesh], velocities: Mapping[int, Array], side: int) -> Array:
        """Exact planar depth for one camera, m."""
        meshes = list(self._as_seen(people, velocities, side).values())
        return np.minimum(self._depths[side], depth_of(Mesh.joined(meshes), self.cameras[side]))

    def _sunshine(self, sun: SunMap, side: int) -> Array:
        if side not in self._sun_cells:
            cells = np.nan_to_num((self._floor_points[side] - sun.origin) / sun.cell, nan=-9).clip(-9, 30_000)
            self._sun_cells[side] = cv2.convertMaps(cells.astype(np.float32), None, cv2.CV_16SC2)
        return cv2.remap(sun.lit, *self._sun_cells[side], cv2.INTER_LINEAR) * np.float32(sun.strength / 255)

    def _as_seen(
        self, people: Mapping[int, Mesh], velocities: Mapping[int, Array], side: int
    ) -> Mapping[int, Mesh]:
        if not side or (lag := self._effects.lag) < _LEAST_LAG:
            return people
        return {
            key: mesh.moved(lag * velocities[key]) if key in velocities else mesh
            for key, mesh in people.items()
        }

    def geometry(self, people: Mapping[int, Mesh]) -> Geometry:
        return geometry_of(people, self.scenery_depth, self.cameras[0])

    def _backdrop(self, scenery: Scenery, camera: Camera) -> Array:
        """Drawn at twice the size, since mipmaps blur a floor seen at a slant far more than a lens does."""
        scale = 2 if max(camera.width, camera.height) <= 2048 else 1
        sizes = {name: getattr(camera, name) * scale for name in ("width", "height", "fx", "fy")}
        centre = {name: (getattr(camera, name) + 0.5) * scale - 0.5 for name in ("cx", "cy")}
        (image,) = self._backend.draw(scenery.textured, [camera.model_copy(update=sizes | centre)])
        image = cv2.resize(image, (camera.width, camera.height), interpolation=cv2.INTER_AREA)
        return np.minimum(image[..., :3] + _VOID * (1 - image[..., 3:] / 255), 255).astype(np.uint8)


@kernel
def _floor_light(floor_points: Array, patches: Array, boxes: Array) -> Array:
    height, width, _ = floor_points.shape
    light = np.ones((height, width), np.float32)
    for patch in range(len(patches)):
        left, top, right, bottom = boxes[patch]
        for y in range(top, bottom):
            for x in range(left, right):
                dx, dy = floor_points[y, x, 0] - patches[patch, 0], floor_points[y, x, 1] - patches[patch, 1]
                nearness = 1 - (dx * dx + dy * dy) / _SHADOW_RADIUS**2
                if nearness > 0:
                    light[y, x] *= 1 - _SHADOW_DEPTH * nearness * nearness
    return light


@kernel
def _composite(
    backdrop: Array, floor_points: Array, light: Array, mirrored: Array, gloss: float, people: Array
) -> Array:
    height, width, _ = backdrop.shape
    image = backdrop.copy()
    for y in range(height):
        for x in range(width):
            gain, shine = light[y, x], single(0)
            if gloss and mirrored[y, x, 0] and floor_points[y, x, 0] == floor_points[y, x, 0]:
                shine = single(gloss)
            elif gain == 1 and not people[y, x, 3]:
                continue
            clear = single(255 - people[y, x, 3]) * single(1 / 255)
            for channel in range(3):
                behind = gain * single(backdrop[y, x, channel])
                if shine:
                    behind = max(single(0), behind + shine * single(mirrored[y, x, channel]))
                level = single(people[y, x, channel]) + min(behind, single(255)) * clear
                image[y, x, channel] = min(single(255), level + single(0.5))
    return image
