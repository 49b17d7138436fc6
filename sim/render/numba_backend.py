"""Colour images without OpenGL, drawn as it would: four samples a pixel, and mipmapped textures."""

import math

import cv2
import numpy as np

from sim.common.kernels import Array, inner_kernel, kernel
from sim.formats.description import Renderer
from sim.render.mesh import Mesh
from sim.render.raster import draw_samples, in_camera
from sim.world.camera import Camera

# From a pixel's centre.
_SAMPLES = np.array([(-0.125, -0.375), (0.375, -0.125), (-0.375, 0.125), (0.125, 0.375)])
_MOST_CAMERAS = 15  # Whose scenery is kept.


class NumbaBackend:
    name: Renderer = "numba"

    def __init__(self) -> None:
        self._pyramids: dict[int, tuple[Array, Array, Array]] = {}
        self._hiding: dict[Camera, tuple[Mesh, Array]] = {}

    def close(self) -> None:
        self._pyramids.clear()
        self._hiding.clear()

    def draw(
        self, textured: list[tuple[Mesh, Array]], cameras: list[Camera], hidden_by: Mesh | None = None
    ) -> list[Array]:
        whole = Mesh.joined([mesh for mesh, _ in textured])
        firsts, images = np.cumsum([0, *(len(mesh.faces) for mesh, _ in textured)]), []
        values = np.column_stack([whole.uv, whole.colours])
        for camera in cameras:
            points, depth = in_camera(whole, camera), self._hidden(hidden_by, camera).copy()
            faces = np.full(depth.shape, -1, np.int32)
            draw_samples(points, whole.faces, _SAMPLES, depth, faces)
            image = np.zeros((camera.height, camera.width, 4), np.uint8)
            for (_, texture), first, end in zip(textured, firsts, firsts[1:], strict=False):
                planes = _planes(points, whole.faces[first:end], values)
                _shade(faces, first, planes, *self._pyramid(texture), image)
            images.append(image)
        return images

    def _hidden(self, mesh: Mesh | None, camera: Camera) -> Array:
        """The depth of what hides, at each sample. It is the same in every frame."""
        if mesh is None or self._hiding.get(camera, (None,))[0] is not mesh:
            depth = np.full((len(_SAMPLES), camera.height, camera.width), np.inf, np.float32)
            if mesh is None:
                return depth
            draw_samples(in_camera(mesh, camera), mesh.faces, _SAMPLES, depth, np.empty((1, 0, 0), np.int32))
            self._hiding = dict(list(self._hiding.items())[-_MOST_CAMERAS:]) | {camera: (mesh, depth)}
        return self._hiding[camera][1]

    def _pyramid(self, texture: Array) -> tuple[Array, Array]:
        """All levels' texels in a row, bottom row first; and each level's start, width and height."""
        if id(texture) not in self._pyramids:
            levels = [texture[::-1]]
            while max(levels[-1].shape[:2]) > 1:
                size = [max(1, side // 2) for side in levels[-1].shape[1::-1]]
                levels.append(cv2.resize(levels[-1], size, interpolation=cv2.INTER_AREA))
            sizes = np.array([level.shape[1::-1] for level in levels])
            layout = np.column_stack([np.cumsum(sizes.prod(axis=1)) - sizes.prod(axis=1), sizes])
            # The texture is kept too, so that its id is not used again.
            self._pyramids[id(texture)] = (
                np.concatenate([level.reshape(-1, 3) for level in levels]),
                layout,
                texture,
            )
        return self._pyramids[id(texture)][:2]


@kernel
def _planes(points: Array, faces: Array, values: Array) -> Array:
    """(faces, 6, 3). Each value of a vertex, and last 1, is linear in (x, y, 1) once divided by the depth."""
    planes = np.zeros((len(faces), 6, 3))
    for face in range(len(faces)):
        for corner in range(3):
            own, p, q = faces[face, corner], faces[face, (corner + 1) % 3], faces[face, (corner + 2) % 3]
            for axis in range(3):
                i, j = (axis + 1) % 3, (axis + 2) % 3
                weight = points[p, i] * points[q, j] - points[p, j] * points[q, i]
                planes[face, 5, axis] += weight
                for value in range(5):
                    planes[face, value, axis] += weight * values[own, value]
    return planes


@inner_kernel
def _at(planes: Array, face: int, value: int, x: int, y: int) -> float:
    return planes[face, value, 0] * x + planes[face, value, 1] * y + planes[face, value, 2]


@inner_kernel
def _texel(texels: Array, layout: Array, level: int, u: float, v: float) -> tuple[float, float, float]:
    """Between the four nearest. `u` and `v` are from 0 to 1."""
    start, width, height = layout[level, 0], layout[level, 1], layout[level, 2]
    x, y = u * width + 0.5, v * height + 0.5
    right, high = int(x), int(y)
    x, y = x - right, y - high
    left, low = right - 1 if right else width - 1, start + width * (high - 1 if high else height - 1)
    right, high = right if right < width else 0, start + width * (high if high < height else 0)
    a, b, c, d = low + left, low + right, high + left, high + right
    wa, wb, wc, wd = (1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y
    return (
        wa * texels[a, 0] + wb * texels[b, 0] + wc * texels[c, 0] + wd * texels[d, 0],
        wa * texels[a, 1] + wb * texels[b, 1] + wc * texels[c, 1] + wd * texels[d, 1],
        wa * texels[a, 2] + wb * texels[b, 2] + wc * texels[c, 2] + wd * texels[d, 2],
    )


@inner_kernel
def _shade(seen: Array, first: int, planes: Array, texels: Array, layout: Array, image: Array) -> None:
    """Add the faces from `first` on that have `planes`. Each is shaded once a pixel, at its centre."""
    _, height, width = seen.shape
    for y in range(height):
        for x in range(width):
            shown = seen[0, y, x], seen[1, y, x], seen[2, y, x], seen[3, y, x]
            if max(shown) < first:
                continue
            for sample in range(4):
                face, count = shown[sample] - first, 0
                for other in range(4):
                    count += (shown[other] == shown[sample]) * (1 if other >= sample else -4)
                if count <= 0 or not 0 <= face < len(planes):
                    continue
                depth = 1 / (_at(planes, face, 5, x, y) - 1e-30)
                u, v, stretch = _at(planes, face, 0, x, y) * depth, _at(planes, face, 1, x, y) * depth, 1.0
                for axis in range(2):
                    du = (planes[face, 0, axis] - u * planes[face, 5, axis]) * depth * layout[0, 1]
                    dv = (planes[face, 1, axis] - v * planes[face, 5, axis]) * depth * layout[0, 2]
                    stretch = max(stretch, du * du + dv * dv)
                level = min(math.log2(stretch) / 2, len(layout) - 1.0) if stretch > 1 else 0.0
                u, v, share = u - np.floor(u), v - np.floor(v), level - int(level)
                fine = coarse = _texel(texels, layout, int(level), u, v)
                if share:
                    coarse = _texel(texels, layout, int(level) + 1, u, v)
                for channel in range(3):
                    value = fine[channel] + share * (coarse[channel] - fine[channel])
                    value = min(max(value * _at(planes, face, 2 + channel, x, y) * depth, 0.0), 255.0)
                    image[y, x, channel] = min(255.0, image[y, x, channel] + value * count / 4 + 0.5)
                image[y, x, 3] = min(255, image[y, x, 3] + 64 * count)
