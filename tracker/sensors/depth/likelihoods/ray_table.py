"""The pixels that the silhouette samples, as a table with a column for each ray."""

import numpy as np

from sim.common.kernels import Array, kernel

# Rows: direction, depth, and the pixel's worth to a body whose surface is at that depth, nearer than it
# (the camera sees through the body), or farther (the body is hidden).
DX, DY, DZ, RANGE, MATCH, THROUGH, HIDDEN, CHANGED, KIND = range(9)
SCENERY, NO_READING, FOREGROUND = 0, 1, 2
_FAR = 1e3


@kernel
def sample_pixels(boxes: Array, stride: Array, frame: int) -> tuple[Array, Array]:
    """Rows and columns of a slanted lattice in each box. It shifts each frame, so its errors average out."""
    starts = np.zeros(len(boxes) + 1, np.int64)
    most = (((boxes[:, 2] - boxes[:, 0]) / stride + 1) * ((boxes[:, 3] - boxes[:, 1]) / stride + 1)).sum()
    pixels, count = np.empty((int(most) + 1, 2), np.uint16), 0
    for track, (left, top, right, bottom) in enumerate(boxes):
        step, shift = stride[track], frame * 0.7548776662
        y = top + step * (frame * 0.5698402910 % 1)
        while y < bottom:
            shift += 0.6180339887
            x = left + step * (shift % 1)
            while x < right:
                pixels[count, 0], pixels[count, 1] = int(y), int(x)
                count += 1
                x += step
            y += step
        starts[track + 1] = count
    return starts, pixels[:count]


@kernel
def read_pixels(
    pixels: Array, ray_steps: Array, depth: Array, scene_depth: Array, nearer: Array, changed: Array
) -> Array:
    table = np.zeros((9, len(pixels)), np.float32)
    for axis in (DX, DY, DZ):
        across, down, first = ray_steps[0, axis], ray_steps[1, axis], ray_steps[2, axis]
        for ray in range(len(pixels)):
            table[axis, ray] = first + down * pixels[ray, 0] + across * pixels[ray, 1]
    for ray in range(len(pixels)):
        y, x = pixels[ray, 0], pixels[ray, 1]
        is_nearer, seen, scene = nearer[y, x], depth[y, x], scene_depth[y, x]
        table[CHANGED, ray] = changed[y, x]
        table[KIND, ray] = FOREGROUND if is_nearer else SCENERY if seen else NO_READING
        table[RANGE, ray] = seen if is_nearer else scene if scene else _FAR
    return table
