"""What each pixel shows when nobody is there: a running mean and variance (Wren et al. 1997), and a depth."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import cv2
import numpy as np

from sim.common.kernels import Array, kernel, single, vector_kernel
from sim.formats.sensors.depth.footage import Frame
from sim.world.site import Site
from tracker.sensors.depth.checks.turns import turned, turned_depth
from tracker.sensors.depth.empty_scene import LEAST_VARIANCE, MOST_VARIANCE, empty_scene
from tracker.sensors.depth.standing_people import fill_with_floor, floor_depth, remove_standing_people
from tracker.sensors.depth.view import Optics, View
from tracker.settings.depth import BackgroundSettings

_ZERO, _ONE = single(0), single(1)
_SAMPLED_PIXELS = 75_000_000  # Keeps the sample to about 1 GB at its peak.
# Thresholds are in grey levels, so a dim scene is brightened until its median is this.
_LEAST_GREY, _MOST_BRIGHTENING = 100, 4
_CLEARLY = single(2.5)  # Standard deviations of depth.
_DARKEST_SHADOW = single(0.55)
_SHADOW_DOUBT = single(0.3)  # How far a pixel that looks like a shadow still counts as changed.
_FAT_EDGE = np.ones((9, 9), np.uint8)
_INSIDE_UNCHANGED = 0.5
_NEUTRAL_CHANGE = 0.6  # The change at which a pixel without depth counts neither for a body nor against it.
_UNCOVERED_AFTER = 5  # Frames in a row that must see farther than the background before it is replaced.


def sample_size(optics: Optics, settings: BackgroundSettings) -> int:
    """How many frames to learn from."""
    return min(settings.samples, max(5, _SAMPLED_PIXELS // (optics.camera.width * optics.camera.height)))


class Background:
    def __init__(
        self, optics: Optics, settings: BackgroundSettings, site: Site | None, frames: Iterable[Frame]
    ) -> None:
        """It is learned from at least one frame. They may be crowded."""
        self._optics, self._settings = optics, settings
        self._deepest = _deepest(optics)
        colours, depths = [], []
        for frame in frames:
            colours.append(frame.colour)
            depths.append(np.minimum(frame.depth, self._deepest))
        typical = np.median([colour[::8, ::8] for colour in colours], axis=0)
        if settings.follow_exposure:
            typical = typical * np.clip(_LEAST_GREY / max(np.median(typical), 1), 1, _MOST_BRIGHTENING)
        gains = np.array([self._gain(colour, typical) for colour in colours])
        mean, self._variance, self._depth = empty_scene(
            colours, depths, gains, self._optics.noise.coefficients
        )
        self._mean = _by_channel(mean)
        fill_with_floor(self._depth, optics)
        if site and settings.trust_site:
            remove_standing_people(self._mean, self._variance, self._depth, optics, site)
        self._farther = np.zeros(self._depth.shape, np.uint8)

    def picture(self) -> Array:
        """Its colour, (height, width, 3) uint8."""
        return self._mean.astype(np.uint8, order="C")

    def turn(self, optics: Optics, turn: Array, frame: Frame) -> None:
        """Carry it over to the view of a camera that has turned. The new margins come from a frame."""
        self._optics, camera = optics, optics.camera
        colour = frame.colour / self._gain(frame.colour, self._mean[::8, ::8])
        self._mean = _by_channel(turned(np.ascontiguousarray(self._mean), camera, turn, colour))
        self._variance = turned(self._variance, camera, turn)
        self._depth = turned_depth(self._depth, camera, turn, frame.depth)
        self._deepest = _deepest(optics)
        fill_with_floor(self._depth, optics)

    def view_of(self, frame: Frame, dt: float) -> View:
        """Compare a frame with the background, and let the background follow it."""
        frame = replace(frame, depth=np.minimum(frame.depth, self._deepest))
        gain, rate = self._gain(frame.colour, self._mean[::8, ::8]), min(1.0, dt / self._settings.memory)
        model = (np.moveaxis(self._mean, 2, 0), self._variance, self._depth, self._farther)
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
        near = ratios[np.abs(ratios / first - 1) < 0.15]
        return float(np.partition(near, near.size // 2)[near.size // 2])


def _deepest(optics: Optics) -> Array:
    """What lies under the floor is a reflection, and would pass for the farthest surface."""
    floor = floor_depth(optics)
    return np.where(floor > 0, floor + optics.noise.at(floor), np.inf).astype(np.float32)


def _by_channel(image: Array) -> Array:
    """Stored a channel at a time, for SIMD."""
    return np.moveaxis(np.moveaxis(image, 2, 0).copy(), 0, 2)


def _trust_depth(changed: Array, nearer: Array, depth: Array, optics: Optics) -> None:
    """Let depth stand in for colour where it can, as for a coat that matches the floor."""
    if optics.noise.focal_baseline and optics.has_colour:
        # Stereo spreads a body over the pixels round it and makes things up, so only its inside counts.
        inner = cv2.erode(nearer.view(np.uint8), _FAT_EDGE)
        np.maximum(changed, inner * np.float32(_INSIDE_UNCHANGED), out=changed)
    else:
        changed[nearer] = 1
    if not optics.has_colour:
        changed[depth == 0] = _NEUTRAL_CHANGE


@kernel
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
    nearer, changed = np.empty(depth.shape, np.bool_), np.empty(depth.shape, np.float32)
    for y in range(len(depth)):
        model = mean[0, y], mean[1, y], mean[2, y], variance[y], scene_depth[y], farther[y]
        _compare_row(colour[y], depth[y], single(1 / gain), model, noise, single(rate), nearer[y], changed[y])
    return nearer, changed


@vector_kernel
def _compare_row(
    colour: Array,
    depth: Array,
    undo: float,
    model: Any,
    noise: Array,
    rate: float,
    nearer: Array,
    changed: Array,
) -> None:
    """In several loops, since the compiler gives up on SIMD where many arrays might overlap."""
    reds, greens, blues, variance, scene_depth, farther = model
    constant, linear, square = single(noise[0]), single(noise[1]), single(noise[2])
    seen = np.empty((6, len(depth)), np.float32)
    red, green, blue, margins, squares, follows = seen[0], seen[1], seen[2], seen[3], seen[4], seen[5]
    for x in range(len(depth)):
        red[x], green[x], blue[x] = colour[x, 0] * undo, colour[x, 1] * undo, colour[x, 2] * undo
    for x in range(len(depth)):
        z, scene = depth[x], scene_depth[x]
        margins[x] = _CLEARLY * (constant + scene * (linear + scene * square)) + single(0.05)
        nearer[x] = (z > _ZERO) & ((z < scene - margins[x]) | (scene == _ZERO))
    for x in range(len(depth)):
        r, g, b, mr, mg, mb = red[x], green[x], blue[x], reds[x], greens[x], blues[x]
        squares[x] = squared = ((r - mr) * (r - mr) + (g - mg) * (g - mg) + (b - mb) * (b - mb)) / single(3)
        change = min(
            _ONE, max(_ZERO, (squared / (variance[x] + single(0.001) * mg * mg) - single(3)) / single(9))
        )
        shade = (r * mr + g * mg + b * mb) / (mr * mr + mg * mg + mb * mb + _ONE)
        r, g, b = r - shade * mr, g - shade * mg, b - shade * mb
        is_shadow = (
            (shade > _DARKEST_SHADOW) & (shade < _ONE) & (r * r + g * g + b * b < single(6) * variance[x])
        )
        changed[x] = min(change, _SHADOW_DOUBT) if is_shadow & ~nearer[x] else change
    for x in range(len(depth)):
        is_beyond = (
            (scene_depth[x] > _ZERO)
            & (depth[x] > scene_depth[x] + single(2) * margins[x])
            & (changed[x] > single(0.5))
        )
        farther[x] = (farther[x] + 1) * is_beyond
        follows[x] = _ZERO if nearer[x] else rate * (_ONE - single(0.9) * changed[x])
    for x in range(len(depth)):
        if farther[x] >= _UNCOVERED_AFTER:
            scene_depth[x], follows[x] = depth[x], _ONE
    for mean, channel in ((reds, red), (greens, green), (blues, blue)):
        for x in range(len(depth)):
            mean[x] += follows[x] * (channel[x] - mean[x])
    for x in range(len(depth)):
        spread = variance[x] + follows[x] * (squares[x] - variance[x])
        variance[x] = (
            min(single(MOST_VARIANCE), max(single(LEAST_VARIANCE), spread))
            if changed[x] == _ZERO
            else variance[x]
        )
