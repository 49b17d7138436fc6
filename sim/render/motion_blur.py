"""Each moving body is smeared along its own path in the image."""

from collections.abc import Mapping

import numpy as np

from sim.common.kernels import Array, kernel
from sim.render.mesh import Mesh
from sim.world.camera import Camera

_LEAST, _MOST = 0.5, 60.0  # Pixels.


def blurred(layer: Array, meshes: Mapping[int, Mesh], moves: Mapping[int, Array], eye: Camera) -> Array:
    """`layer` is RGBA with premultiplied colour, and `moves` (3,) are those during the exposure, m."""
    keys = [key for key in meshes if key in moves]
    if not keys:
        return layer
    some = [meshes[key].vertices[::8] for key in keys]
    low, high = (np.array([end(own, axis=0) for own in some]) for end in (np.min, np.max))
    centres = (low + high) / 2
    before, after = eye.project(centres), eye.project(centres + [moves[key] for key in keys])
    streaks = np.clip(np.nan_to_num(after - before)[:, :2], -_MOST, _MOST)
    # The nearest come last, so that theirs is the streak where two overlap.
    order = np.argsort(-before[:, 2])
    order = order[(np.hypot(*streaks[order].T) > _LEAST) & (before[order, 2] > 0)]
    boxes = eye.ellipsoid_boxes(centres[order], 0.7 * (high - low)[order])
    return _smear(layer, boxes, streaks[order]) if len(order) else layer


@kernel
def _smear(layer: Array, boxes: Array, streaks: Array) -> Array:
    height, width, _ = layer.shape
    smeared, total = layer.copy(), np.zeros(4)
    for body in range(len(boxes)):
        dx, dy = streaks[body, 0], streaks[body, 1]
        samples, margin = 2 + int(np.hypot(dx, dy)), 1 + int(max(abs(dx), abs(dy)) / 2)
        for y in range(max(boxes[body, 1] - margin, 0), min(boxes[body, 3] + margin, height)):
            for x in range(max(boxes[body, 0] - margin, 0), min(boxes[body, 2] + margin, width)):
                total[:] = 0
                for sample in range(samples):
                    share = (sample + 0.5) / samples - 0.5
                    u, v = (
                        min(max(x + share * dx, 0), width - 1.001),
                        min(max(y + share * dy, 0), height - 1.001),
                    )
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
