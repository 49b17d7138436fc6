"""What a glossy floor mirrors. Stereo matching finds these images below the floor, as it does in life."""

import cv2
import numpy as np

from sim.common.kernels import Array
from sim.render.mesh import Mesh
from sim.render.raster import draw_faces, in_camera
from sim.world.camera import Camera

_LAMP_SPACING, _LAMP = 4.0, np.array([0.7, 0.2])  # And a lamp's half length and half width, m.
_LOWEST_CEILING = 4.0  # m
_LAMP_LEVEL, _CEILING_LEVEL = 600, 170  # Grey levels. A lamp is brighter than white.
_CLOTH = 0.75 * 255  # The mean level of the fabrics.
_SHRINK = 2  # Reflections are soft, so they are drawn with fewer pixels.


def with_lamps(backdrop: Array, floor_points: Array, camera: Camera, gloss: float) -> Array:
    """`floor_points` (height, width, 2) are NaN where a pixel does not show the floor."""
    height = camera.centre[2]
    ceiling = camera.centre[:2] + (floor_points - camera.centre[:2]) * (
        1 + max(_LOWEST_CEILING, height + 0.5) / height
    )
    offsets = np.abs(np.nan_to_num(ceiling) % _LAMP_SPACING - _LAMP_SPACING / 2)
    lamps = cv2.GaussianBlur((offsets < _LAMP).all(axis=-1).astype(np.float32), (0, 0), 1.5)
    mirrored = _CEILING_LEVEL + (_LAMP_LEVEL - _CEILING_LEVEL) * lamps
    share = gloss * np.isfinite(floor_points[..., :1])
    return np.clip(backdrop * (1 - share) + share * mirrored[..., None], 0, 255).astype(np.uint8)


def reflections(mesh: Mesh, camera: Camera) -> Array:
    """(height, width, 3) int16: what the mirror image of a mesh changes, on a perfect mirror."""
    points = in_camera(Mesh(mesh.vertices * [1, 1, -1], mesh.faces, mesh.uv, mesh.colours), camera)
    points[:, :2] = (points[:, :2] + 0.5 * points[:, 2:]) / _SHRINK - 0.5 * points[:, 2:]
    shape = -(-camera.height // _SHRINK), -(-camera.width // _SHRINK)
    seen = np.full(shape, -1, np.int32)
    draw_faces(
        points, np.ascontiguousarray(mesh.faces[:, ::-1]), 0, 0, np.full(shape, np.inf, np.float32), seen
    )
    changes = np.vstack([mesh.colours[mesh.faces[:, 0]] * _CLOTH - _CEILING_LEVEL, np.zeros(3)]).astype(
        np.int16
    )
    large = cv2.resize(cv2.blur(changes.take(seen, axis=0), (2, 2)), None, fx=_SHRINK, fy=_SHRINK)
    return np.ascontiguousarray(large[: camera.height, : camera.width])
