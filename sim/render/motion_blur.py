"""Each moving body is smeared along its own path in the image."""

from collections.abc import Mapping

import cv2
import numpy as np

from sim.common.kernels import Array, kernel
from sim.render.mesh import Mesh
from sim.world.camera import Camera

_LEAST, _MOST = 0.5, 60.0  # Pixels.
_NEAR = 0.1  # m


def blurred(layer: Array, meshes: Mapping[int, Mesh], moves: Mapping[int, Array], camera: Camera) -> Array:
    """`layer` is RGBA with premultiplied colour, and `moves` (3,) are those during the exposure, m."""
    owners, streaks = np.zeros(layer.shape[:2], np.int32), [np.zeros(2)]
    keys = [key for key in meshes if key in moves]
    ends = np.reshape(
        [(meshes[key].vertices[0], meshes[key].vertices[0] + moves[key]) for key in keys], (-1, 2, 3)
    )
    before, after = camera.project(ends).transpose(1, 0, 2)
    # The nearest come last, so that theirs is the streak where two overlap.
    for row in np.argsort(-before[:, 2]):
        length = np.hypot(*(streak := np.clip(after[row] - before[row], -_MOST, _MOST)[:2]))
        if (
            length > _LEAST
            and (pixels := camera.project(meshes[keys[row]].vertices[::3]))[:, 2].min() > _NEAR
        ):
            hull = cv2.convexHull(pixels[:, :2].astype(np.int32))
            cv2.fillConvexPoly(owners, hull, len(streaks))
            cv2.polylines(owners, [hull], True, len(streaks), 4 + int(length))
            streaks.append(streak)
    return _smear(layer, owners, np.array(streaks)) if len(streaks) > 1 else layer


@kernel
def _smear(layer: Array, owners: Array, streaks: Array) -> Array:
    height, width, _ = layer.shape
    smeared, total = layer.copy(), np.zeros(4)
    for y in range(height):
        for x in range(width):
            if not owners[y, x]:
                continue
            dx, dy = streaks[owners[y, x], 0], streaks[owners[y, x], 1]
            samples, total[:] = 2 + int(max(abs(dx), abs(dy))), 0
            for sample in range(samples):
                share = (sample + 0.5) / samples - 0.5
                u, v = min(max(x + share * dx, 0), width - 1.001), min(max(y + share * dy, 0), height - 1.001)
                column, row = int(u), int(v)
                u, v = u - column, v - row
                for channel in range(4):
                    upper = (1 - u) * layer[row, column, channel] + u * layer[row, column + 1, channel]
                    lower = (1 - u) * layer[row + 1, column, channel] + u * layer[
                        row + 1, column + 1, channel
                    ]
                    total[channel] += (1 - v) * upper + v * lower
            for channel in range(4):
                smeared[y, x, channel] = total[channel] / samples + 0.5
    return smeared
