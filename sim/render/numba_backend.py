"""Colour images without OpenGL, drawn as it would: four samples a pixel, and mipmapped textures."""

import math

import cv2
import numpy as np

from sim.common.kernels import Array, kernel
from sim.formats.description import Renderer
from sim.render.mesh import Mesh
from sim.render.raster import draw_faces, in_camera
from sim.world.camera import Camera

_SAMPLES = ((-0.125, -0.375), (0.375, -0.125), (-0.375, 0.125), (0.125, 0.375))  # From a pixel's centre.


class NumbaBackend:
    name: Renderer = "numba"

    def __init__(self) -> None:
        self._pyramids: dict[int, tuple[Array, Array, Array]] = {}

    def close(self) -> None:
        self._pyramids.clear()

    def draw(
        self, textured: list[tuple[Mesh, Array]], cameras: list[Camera], hidden_by: Mesh | None = None
    ) -> list[Array]:
        meshes = [mesh for mesh, _ in textured]
        whole, firsts = (
            Mesh.joined([*meshes, *filter(None, [hidden_by])]),
            np.cumsum([0, *(len(one.faces) for one in meshes)]),
        )
        images = []
        for camera in cameras:
            points = in_camera(whole, camera)
            faces = np.full((len(_SAMPLES), camera.height, camera.width), -1, np.int32)
            for (across, down), own in zip(_SAMPLES, faces, strict=True):
                shifted = points - points[:, 2:] * [across, down, 0]
                draw_faces(shifted, whole.faces, 0, 0, np.full(own.shape, np.inf, np.float32), own)
            image = np.zeros((camera.height, camera.width, 4), np.uint8)
            for (_, texture), first, end in zip(textured, firsts, firsts[1:], strict=False):
                _shade(
                    faces,
                    first,
                    end,
                    points,
                    whole.faces,
                    whole.uv,
                    whole.colours,
                    *self._pyramid(texture),
                    image,
                )
            images.append(image)
        return images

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
def _weights(points: Array, a: int, b: int, c: int, x: float, y: float) -> tuple[float, float, float]:
    """Of a triangle's corners at a pixel, correct in perspective."""
    ax, ay = points[a, 0] - x * points[a, 2], points[a, 1] - y * points[a, 2]
    bx, by = points[b, 0] - x * points[b, 2], points[b, 1] - y * points[b, 2]
    cx, cy = points[c, 0] - x * points[c, 2], points[c, 1] - y * points[c, 2]
    wa, wb, wc = bx * cy - by * cx, cx * ay - cy * ax, ax * by - ay * bx
    total = wa + wb + wc - 1e-30
    return wa / total, wb / total, wc / total


@kernel
def _mix(values: Array, a: int, b: int, c: int, column: int, weights: tuple[float, float, float]) -> float:
    return weights[0] * values[a, column] + weights[1] * values[b, column] + weights[2] * values[c, column]


@kernel
def _add_texel(
    texels: Array, layout: Array, level: int, u: float, v: float, share: float, colour: Array
) -> None:
    start, width, height = layout[level, 0], layout[level, 1], layout[level, 2]
    x, y = u % 1 * width - 0.5, v % 1 * height - 0.5
    left, low = math.floor(x), math.floor(y)
    for row in (low, low + 1):
        for column in (left, left + 1):
            weight, texel = (
                share * (1 - abs(x - column)) * (1 - abs(y - row)),
                start + row % height * width + column % width,
            )
            for channel in range(3):
                colour[channel] += weight * texels[texel, channel]


@kernel
def _shade(
    seen: Array,
    first: int,
    end: int,
    points: Array,
    faces: Array,
    uv: Array,
    colours: Array,
    texels: Array,
    layout: Array,
    image: Array,
) -> None:
    """Add the faces from `first` to `end`. Each is shaded once a pixel, at its centre."""
    samples, height, width = seen.shape
    colour = np.empty(3)
    for y in range(height):
        for x in range(width):
            for sample in range(samples):
                face, count = seen[sample, y, x], 0
                if not first <= face < end:
                    continue
                for other in range(samples):
                    count += (seen[other, y, x] == face) * (1 if other >= sample else -samples)
                if count <= 0:
                    continue
                a, b, c = faces[face, 0], faces[face, 1], faces[face, 2]
                here = _weights(points, a, b, c, float(x), float(y))
                u, v, stretch = _mix(uv, a, b, c, 0, here), _mix(uv, a, b, c, 1, here), 1.0
                for beside in (
                    _weights(points, a, b, c, x + 1.0, float(y)),
                    _weights(points, a, b, c, float(x), y + 1.0),
                ):
                    du, dv = (
                        (_mix(uv, a, b, c, 0, beside) - u) * layout[0, 1],
                        (_mix(uv, a, b, c, 1, beside) - v) * layout[0, 2],
                    )
                    stretch = max(stretch, du * du + dv * dv)
                level = min(math.log2(stretch) / 2, len(layout) - 1.0)
                colour[0] = colour[1] = colour[2] = 0.0
                _add_texel(texels, layout, int(level), u, v, 1 - level % 1, colour)
                _add_texel(texels, layout, min(int(level) + 1, len(layout) - 1), u, v, level % 1, colour)
                for channel in range(3):
                    value = min(max(colour[channel] * _mix(colours, a, b, c, channel, here), 0.0), 255.0)
                    image[y, x, channel] = min(255.0, image[y, x, channel] + value * count / samples + 0.5)
                image[y, x, 3] = min(255, image[y, x, 3] + 256 * count // samples)
