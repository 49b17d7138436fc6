"""What each pixel shows when nobody is there: a running mean and variance (Wren et al. 1997), and a depth."""

from collections.abc import Iterable

import cv2
import numpy as np

from sim.common.kernels import Array, kernel, parallel_kernel, prange
from sim.formats.footage.footage import Footage, Frame
from sim.world.site import Site
from tracker.rgbd.bystanders import fill_with_floor, remove_bystanders
from tracker.rgbd.view import Optics, View
from tracker.settings import BackgroundSettings

_LEAST_VARIANCE, _MOST_VARIANCE = 9.0, 150.0  # Of one colour channel.
_SAMPLED_PIXELS = 75_000_000  # Keeps the sample to about 1 GB at its peak.
_CLEARLY = 2.5  # Standard deviations of depth.
_LEAST_SUPPORT = 0.1  # Share of the samples that must agree on a depth.
_DARKEST_SHADOW = 0.55
_SHADOW_DOUBT = 0.3  # How far a pixel that looks like a shadow still counts as changed.
_FAT_EDGE = np.ones((9, 9), np.uint8)
_INSIDE_UNCHANGED = 0.5
_NO_EVIDENCE = 0.6  # The change at which a pixel without depth counts neither for a body nor against it.
_UNCOVERED_AFTER = 5  # Frames in a row that must see farther than the background before it is replaced.


class Background:
    def __init__(self, optics: Optics, settings: BackgroundSettings, site: Site | None = None) -> None:
        self._optics, self._settings, self._site = optics, settings, site
        self._mean: Array | None = None

    def learn_from(self, footage: Footage) -> None:
        """Learn from frames spread over the footage."""
        affordable = max(5, _SAMPLED_PIXELS // (footage.camera.width * footage.camera.height))
        count = min(self._settings.samples, footage.frame_count, affordable)
        self.learn(
            footage.frames(np.linspace(0, footage.frame_count - 1, count).round().astype(int).tolist())
        )

    def learn(self, frames: Iterable[Frame]) -> None:
        """Start from any frames, even crowded: the farthest surface that a pixel keeps seeing is scenery."""
        colours, depths = [], []
        for frame in frames:
            colours.append(frame.colour)
            depths.append(frame.depth)
        if not colours:
            return
        typical = np.median([colour[::8, ::8] for colour in colours], axis=0)
        gains = np.array([self._gain(colour, typical) for colour in colours])
        self._mean, self._variance, self._depth = _learn(
            np.stack(colours), np.stack(depths), gains, self._optics.noise.coefficients
        )
        fill_with_floor(self._depth, self._optics)
        if self._site and self._settings.trust_site:
            remove_bystanders(self._mean, self._variance, self._depth, self._optics, self._site)
        self._farther = np.zeros(self._depth.shape, np.uint8)

    def view_of(self, frame: Frame, dt: float) -> View:
        """Compare a frame with the background, and let the background follow it."""
        if self._mean is None:
            self.learn([frame])
        assert self._mean is not None
        gain, rate = self._gain(frame.colour, self._mean[::8, ::8]), min(1.0, dt / self._settings.memory)
        model = (self._mean, self._variance, self._depth, self._farther)
        nearer, changed = _compare(
            frame.colour, frame.depth, gain, *model, self._optics.noise.coefficients, rate
        )
        _trust_depth(changed, nearer, frame.depth, self._optics)
        return View(
            self._optics,
            frame.number,
            frame.colour,
            frame.depth,
            self._mean,
            self._depth,
            gain,
            nearer,
            changed,
        )

    def _gain(self, colour: Array, coarse_background: Array) -> float:
        if not self._settings.follow_exposure:
            return 1.0
        ratios = (colour[::8, ::8, 1] + 1.0) / (coarse_background[..., 1] + 1.0)
        # People pull the plain median their way, so take it again over the pixels that are near it.
        first = np.partition(ratios.ravel(), ratios.size // 2)[ratios.size // 2]
        return float(np.median(ratios[np.abs(ratios / first - 1) < 0.15]))


def _trust_depth(changed: Array, nearer: Array, depth: Array, optics: Optics) -> None:
    """Let depth stand in for colour where it can, as for a coat that matches the floor."""
    if optics.noise.focal_baseline and optics.has_colour:
        # Stereo spreads a body over the pixels round it and makes things up, so only its inside counts.
        inner = cv2.erode(nearer.view(np.uint8), _FAT_EDGE).view(bool)
        np.maximum(changed, _INSIDE_UNCHANGED, out=changed, where=inner)
    else:
        changed[nearer] = 1
    if not optics.has_colour:
        changed[depth == 0] = _NO_EVIDENCE


@parallel_kernel
def _learn(colours: Array, depths: Array, gains: Array, noise: Array) -> tuple[Array, Array, Array]:
    samples, height, width = depths.shape
    mean, variance = np.empty((height, width, 3), np.float32), np.empty((height, width), np.float32)
    depth = np.zeros((height, width), np.float32)
    for y in prange(height):
        ordered, agreeing, values = np.empty(samples), np.empty(samples, np.int64), np.empty(samples)
        for x in range(width):
            for s in range(samples):
                ordered[s] = depths[s, y, x]
            low, high = _farthest_cluster(ordered, noise)
            count = 0
            for s in range(samples):
                if low <= depths[s, y, x] <= high:
                    agreeing[count], values[count] = s, depths[s, y, x]
                    count += 1
            depth[y, x] = _median(values, count)
            for channel in range(3):
                for i in range(count):
                    values[i] = colours[agreeing[i], y, x, channel] / gains[agreeing[i]]
                mean[y, x, channel] = _median(values, count)
            spread = (values[(3 * count) // 4] - values[count // 4]) / 1.35
            variance[y, x] = min(_MOST_VARIANCE, max(_LEAST_VARIANCE, spread * spread))
    return mean, variance, depth


@kernel
def _median(values: Array, count: int) -> float:
    """Sorts the first `count` values in place. For so few, insertion is the fastest way."""
    for i in range(1, count):
        value, j = values[i], i
        while j and values[j - 1] > value:
            values[j] = values[j - 1]
            j -= 1
        values[j] = value
    return values[count // 2]


@kernel
def _farthest_cluster(depths: Array, noise: Array) -> tuple[float, float]:
    """Bounds of the farthest depth that enough samples agree on; (0, 0) where the pixel mostly has none."""
    typical = _median(depths, len(depths))
    needed = max(1, int(_LEAST_SUPPORT * len(depths)))
    for last in range(len(depths) - 1, needed - 2, -1):
        far = depths[last]
        near = far - 2 * (noise[0] + far * (noise[1] + far * noise[2])) - 0.02
        # Where there is mostly no reading, the few that there are come from people passing.
        if far > 0 and depths[last - needed + 1] >= near and depths[(7 * len(depths)) // 10] > 0:
            return 1.5 * near - 0.5 * far, far
    return (0.0, 0.0) if depths[0] == 0 else (typical, typical)


@parallel_kernel
def _compare(
    colour: Array,
    depth: Array,
    gain: float,
    mean: Array,
    variance: Array,
    scene_depth: Array,
    farther: Array,
    noise: Array,
    rate: float,
) -> tuple[Array, Array]:
    height, width = depth.shape
    nearer, changed = np.empty((height, width), np.bool_), np.empty((height, width), np.float32)
    undo = 1 / gain
    for y in prange(height):
        for x in range(width):
            r, g, b = colour[y, x, 0] * undo, colour[y, x, 1] * undo, colour[y, x, 2] * undo
            mr, mg, mb = mean[y, x, 0], mean[y, x, 1], mean[y, x, 2]
            z, scene = depth[y, x], scene_depth[y, x]
            margin = _CLEARLY * (noise[0] + scene * (noise[1] + scene * noise[2])) + 0.05
            nearer[y, x] = z > 0 and (z < scene - margin or scene == 0)
            squared = ((r - mr) ** 2 + (g - mg) ** 2 + (b - mb) ** 2) / 3
            change = min(1.0, max(0.0, (squared / (variance[y, x] + 0.001 * mg * mg) - 3) / 9))
            if change > _SHADOW_DOUBT and not nearer[y, x]:
                shade = (r * mr + g * mg + b * mb) / (mr * mr + mg * mg + mb * mb + 1)
                off_hue = (r - shade * mr) ** 2 + (g - shade * mg) ** 2 + (b - shade * mb) ** 2
                if _DARKEST_SHADOW < shade < 1 and off_hue < 6 * variance[y, x]:
                    change = _SHADOW_DOUBT
            changed[y, x] = change
            farther[y, x] = farther[y, x] + 1 if scene > 0 and z > scene + 2 * margin and change > 0.5 else 0
            follow = 0.0 if nearer[y, x] else rate * (1 - 0.9 * change)
            if farther[y, x] >= _UNCOVERED_AFTER:
                scene_depth[y, x], follow = z, 1.0
            mean[y, x, 0] += follow * (r - mr)
            mean[y, x, 1] += follow * (g - mg)
            mean[y, x, 2] += follow * (b - mb)
            if change == 0:
                spread = variance[y, x] + follow * (squared - variance[y, x])
                variance[y, x] = min(_MOST_VARIANCE, max(_LEAST_VARIANCE, spread))
    return nearer, changed
