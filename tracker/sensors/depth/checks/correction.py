"""What a camera's depth and pose should have been, and how uncertain that still is."""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from sim.common.kernels import Array, single, vector_kernel
from sim.world.camera import Camera

# The parameters. A turn is a rotation vector in the world, the offset is added to inverse depth, 1/m, and
# the distortion is a corner's shift as a share of its radius.
TURN, SHIFT, OFFSET, DISTORTION = slice(0, 3), slice(3, 6), 6, 7
SIZE = 8
_FARTHEST = single(200)  # m


@dataclass(frozen=True)
class Correction:
    camera: Camera
    offset: float = 0.0
    distortion: float = 0.0
    covariance: Array = field(default_factory=lambda: np.zeros((SIZE, SIZE)))

    def changed(self, step: Array) -> "Correction":
        axes = Rotation.from_rotvec(step[TURN]).apply(self.camera.axes)
        camera = self.camera.placed(self.camera.centre + step[SHIFT], axes)
        return Correction(
            camera, self.offset + step[OFFSET], self.distortion + step[DISTORTION], self.covariance
        )

    def since(self, other: "Correction") -> Array:
        """The step from another to this."""
        turn = Rotation.from_matrix(self.camera.axes.T @ other.camera.axes).as_rotvec()
        shift = self.camera.centre - other.camera.centre
        return np.array([*turn, *shift, self.offset - other.offset, self.distortion - other.distortion])

    def floor_shifts(self, points: Array) -> Array:
        """(n, 2, SIZE): how far each parameter moves measured points (n, 3) along the floor."""
        sight = points - self.camera.centre
        shifts = np.zeros((len(points), 3, SIZE))
        shifts[:, :, TURN], shifts[:, :, SHIFT] = np.cross(np.eye(3), sight[:, None]).mT, np.eye(3)
        shifts[:, :, OFFSET] = -sight * (sight @ self.camera.axes[2])[:, None]
        return shifts[:, :2]

    def floor_errors(self, points: Array) -> Array:
        """(n, 2, 2): the covariance that the calibration gives to points (n, 3), m²."""
        shifts = self.floor_shifts(points)
        return shifts @ self.covariance @ shifts.mT


def disparity_stretch(camera: Camera) -> Array:
    """(height, width): the share by which a unit of radial distortion shortens disparities."""
    x, y = np.arange(camera.width) - camera.cx, np.arange(camera.height)[:, None] - camera.cy
    return ((3 * x**2 + y**2) / ((camera.width**2 + camera.height**2) / 4)).astype(np.float32)


@vector_kernel
def corrected_depth(depth: Array, gains: Array, offset: float) -> Array:
    """With its inverse multiplied by each pixel's gain, and then raised by the offset."""
    corrected, own = np.empty_like(depth), single(offset)
    for row in range(len(depth)):
        for column in range(depth.shape[1]):
            z = depth[row, column]
            scale = gains[row, column] + own * z
            corrected[row, column] = z / scale if z < _FARTHEST * scale else single(0)
    return corrected
