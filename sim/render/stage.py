"""One view of the site. The scenery is drawn once, and each frame only the people and their shadows."""

from collections.abc import Mapping

import cv2
import numpy as np

from sim.common.kernels import Array, kernel
from sim.render.backends import Backend
from sim.render.mesh import LIGHT_DIRECTION, Mesh
from sim.render.raster import Geometry, depth_of, geometry_of
from sim.render.scenery import Scenery
from sim.render.textures import fabric_atlas
from sim.world.camera import Camera

_VOID = np.array([52, 54, 60])
_SHADOW_RADIUS = 0.55  # m
_SHADOW_DEPTH = 0.3


class Stage:
    def __init__(self, backend: Backend, scenery: Scenery, eyes: list[Camera]) -> None:
        """`eyes` share one image size. Geometry is that of the first."""
        self._backend, self.solids, self.eyes = backend, scenery.solids, eyes
        self._backdrops, self._floor_points, depths = [], [], []
        for eye in eyes:
            floor, solids = depth_of(scenery.floor, eye), depth_of(scenery.solids, eye)
            depths.append(np.minimum(floor, solids))
            bare = np.where(floor < solids, floor, np.nan)
            self._floor_points.append(
                (eye.centre + eye.pixel_rays() * bare[..., None])[..., :2].astype(np.float32)
            )
            self._backdrops.append(self._backdrop(scenery, eye))
        self.scenery_depth: Array = depths[0]

    def colour(self, people: Mapping[int, Mesh]) -> list[Array]:
        """A clean image for each eye."""
        meshes = list(people.values())
        layers = self._backend.draw([(Mesh.joined(meshes), fabric_atlas())], self.eyes, hidden_by=self.solids)
        # Light from many lamps leaves a soft patch near the feet.
        feet = np.array([mesh.vertices[:, :2].mean(axis=0) for mesh in meshes]).reshape(-1, 2)
        patches = np.column_stack([feet - 0.5 * LIGHT_DIRECTION[:2], np.zeros(len(feet))])
        images = []
        for eye, backdrop, floor, layer in zip(
            self.eyes, self._backdrops, self._floor_points, layers, strict=True
        ):
            boxes = eye.ellipsoid_boxes(patches, np.array([_SHADOW_RADIUS, _SHADOW_RADIUS, 0]))
            images.append(_composite(backdrop, floor, patches, boxes, layer))
        return images

    def geometry(self, people: Mapping[int, Mesh]) -> Geometry:
        return geometry_of(people, self.scenery_depth, self.eyes[0])

    def _backdrop(self, scenery: Scenery, eye: Camera) -> Array:
        """Drawn at twice the size, since mipmaps blur a floor seen at a slant far more than a lens does."""
        scale = 2 if max(eye.width, eye.height) <= 2048 else 1
        sizes = {name: getattr(eye, name) * scale for name in ("width", "height", "fx", "fy")}
        centre = {name: (getattr(eye, name) + 0.5) * scale - 0.5 for name in ("cx", "cy")}
        (image,) = self._backend.draw(scenery.textured, [eye.model_copy(update=sizes | centre)])
        image = cv2.resize(image, (eye.width, eye.height), interpolation=cv2.INTER_AREA)
        return np.minimum(image[..., :3] + _VOID * (1 - image[..., 3:] / 255), 255).astype(np.uint8)


@kernel
def _composite(backdrop: Array, floor_points: Array, patches: Array, boxes: Array, people: Array) -> Array:
    height, width, _ = backdrop.shape
    light = np.ones((height, width), np.float32)
    for patch in range(len(patches)):
        left, top, right, bottom = boxes[patch]
        for y in range(top, bottom):
            for x in range(left, right):
                dx, dy = floor_points[y, x, 0] - patches[patch, 0], floor_points[y, x, 1] - patches[patch, 1]
                nearness = 1 - (dx * dx + dy * dy) / _SHADOW_RADIUS**2
                if nearness > 0:
                    light[y, x] *= 1 - _SHADOW_DEPTH * nearness * nearness
    image = backdrop.copy()
    for y in range(height):
        for x in range(width):
            if people[y, x, 3] or light[y, x] < 1:
                behind = light[y, x] * (1 - people[y, x, 3] / 255)
                for channel in range(3):
                    image[y, x, channel] = min(
                        255, people[y, x, channel] + behind * backdrop[y, x, channel] + 0.5
                    )
    return image
