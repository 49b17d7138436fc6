"""The scene without people, from frames with people: the farthest surface that a pixel keeps showing."""

from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

from sim.common.kernels import Array, kernel

LEAST_VARIANCE, MOST_VARIANCE = 9.0, 150.0  # Of one colour channel.
_LEAST_AGREEMENT = 0.1  # Share of the samples that must agree on a depth.
_BAND = 8  # Rows at a time, so that their copies stay in the cache.


def empty_scene(
    colours: list[Array], depths: list[Array], gains: Array, noise: Array
) -> tuple[Array, Array, Array]:
    """The mean colour, its variance and the depth. `noise` is as `DepthNoise.coefficients`."""
    samples, (height, width) = len(depths), depths[0].shape
    levels = np.clip(np.rint(np.arange(256) / gains[:, None]), 0, 255).astype(np.uint8)

    def learned(rows: slice) -> tuple[Array, Array, Array]:
        stacked = np.stack([depth[rows] for depth in depths], axis=1)
        ordered = stacked.mT.copy()
        ordered.sort(axis=2)
        band = np.stack([colour[rows] for colour in colours], axis=1).reshape(len(stacked), samples, -1)
        return _learn(band, stacked, ordered, levels, noise)

    with ThreadPoolExecutor(numba.get_num_threads()) as threads:
        bands = threads.map(learned, [slice(top, top + _BAND) for top in range(0, height, _BAND)])
        mean, variance, depth = map(np.concatenate, zip(*bands, strict=True))
    return mean.reshape(height, width, 3), variance, depth


@kernel
def _learn(
    colours: Array, depths: Array, ordered: Array, levels: Array, noise: Array
) -> tuple[Array, Array, Array]:
    height, _, width = depths.shape
    mean = np.empty((height, 3 * width), np.float32)
    variance, depth = np.empty((height, width), np.float32), np.empty((height, width), np.float32)
    for y in range(height):
        _learn_row(colours[y], depths[y], ordered[y], levels, noise, mean[y], variance[y], depth[y])
    return mean, variance, depth


@kernel
def _learn_row(
    colours: Array,
    depths: Array,
    ordered: Array,
    levels: Array,
    noise: Array,
    mean: Array,
    variance: Array,
    depth: Array,
) -> None:
    samples, width = depths.shape
    bounds, counts = np.empty((width, 2)), np.empty(3 * width, np.int16)
    for x in range(width):
        bounds[x, 0], bounds[x, 1] = _farthest_cluster(ordered[x], noise)
        first, count = 0, 0
        for value in ordered[x]:
            first, count = first + (value < bounds[x, 0]), count + (bounds[x, 0] <= value <= bounds[x, 1])
        depth[x] = ordered[x, first + count // 2]
        counts[3 * x] = counts[3 * x + 1] = counts[3 * x + 2] = count
    # Samples of anything else are made white, which puts them after those that count.
    agreeing = np.empty((samples, 3 * width), np.uint8)
    for sample in range(samples):
        for x in range(width):
            white = 0 if bounds[x, 0] <= depths[sample, x] <= bounds[x, 1] else 255
            for column in range(3 * x, 3 * x + 3):
                agreeing[sample, column] = levels[sample, colours[sample, column]] | white
    low, middle, high = (
        _select(agreeing, counts, 1),
        _select(agreeing, counts, 2),
        _select(agreeing, counts, 3),
    )
    for column in range(3 * width):
        mean[column] = middle[column]
    for x in range(width):
        spread = (float(high[3 * x + 2]) - float(low[3 * x + 2])) / 1.35
        variance[x] = min(MOST_VARIANCE, max(LEAST_VARIANCE, spread * spread))


@kernel
def _select(values: Array, counts: Array, quarters: int) -> Array:
    """A quartile of each column's `counts` lowest values, bit by bit, since that is all SIMD."""
    found, trial, below = (
        np.zeros(len(counts), np.uint8),
        np.empty(len(counts), np.uint8),
        np.empty(len(counts), np.int16),
    )
    for bit in range(7, -1, -1):
        for column in range(len(counts)):
            trial[column], below[column] = found[column] | (1 << bit), 0
        for row in values:
            for column in range(len(counts)):
                below[column] += row[column] < trial[column]
        for column in range(len(counts)):
            found[column] = (
                trial[column] if below[column] <= (quarters * counts[column]) >> 2 else found[column]
            )
    return found


@kernel
def _farthest_cluster(depths: Array, noise: Array) -> tuple[float, float]:
    """Bounds of the farthest depth that enough sorted samples agree on; (0, 0) where there mostly is none."""
    typical, needed = float(depths[len(depths) // 2]), max(1, int(_LEAST_AGREEMENT * len(depths)))
    for last in range(len(depths) - 1, needed - 2, -1):
        far = float(depths[last])
        near = far - 2 * (noise[0] + far * (noise[1] + far * noise[2])) - 0.02
        # Where there is mostly no reading, the few that there are come from people passing.
        if far > 0 and depths[last - needed + 1] >= near and depths[(7 * len(depths)) // 10] > 0:
            return 1.5 * near - 0.5 * far, far
    return (0.0, 0.0) if depths[0] == 0 else (typical, typical)
