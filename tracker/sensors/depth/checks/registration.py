"""Fitting a camera's pose and the errors of its depth to the floor and the solids of the site.

It is direct alignment of inverse depth from coarse to fine (Kerl et al. 2013). On a bare floor a disparity
offset looks just like an error of pitch and height, and the heading does not show at all. The stated pose
then decides, as a prior with heavy tails: one large fault is likelier than several.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from sim.common.kernels import Array
from sim.formats.sensors.depth.footage import Frame
from sim.world.camera import Camera
from sim.world.floor import find_floor
from sim.world.stereo import DepthNoise
from tracker.sensors.depth.checks.correction import (
    DISTORTION,
    OFFSET,
    SHIFT,
    SIZE,
    TURN,
    Correction,
    disparity_stretch,
)
from tracker.sensors.depth.checks.site_depth import SiteDepth
from tracker.settings.checks import CheckSettings

_WIDTH = 160  # Of the coarse image, pixels.
_SCENE_QUANTILE = 0.7
_BLURS = (6.0, 6.0, 4.0, 4.0, 2.5, 2.5, 1.5, 1.5, 1.0, 1.0, 1.0)  # One for each step, coarse pixels.
_ON_PLANE, _PLANE_THINNING = (0.0,) * 5, 6
_INDEPENDENT = 300  # A whole image counts as so many measurements, since its errors are alike over patches.
_EDGE = 0.5  # How well the place of an edge is known, in units of the blur.
_TAILS = 3.0  # Degrees of freedom of the prior.
_WIDEST, _LONGEST_STEP = 12.0, 3.0  # Where its tails end, and a step's limit, in usual errors.
_USUAL_DISTORTION = 0.004
_WORST_NOISE = 0.5  # m
_STEEPEST = math.cos(math.radians(35))  # A plane that is tilted further from the stated floor may be a wall.
_HEIGHTS = (0.7, 1.4)  # As a share of the stated one. Beyond these the unit of depth is wrong.
_OUTLIER = 4.0  # Standard deviations.


def step_of(camera: Camera) -> int:
    """Pixels of the image along each side of a coarse one."""
    return max(1, round(camera.width / _WIDTH))


def coarse_camera(camera: Camera) -> Camera:
    step = step_of(camera)
    lens = {"fx": camera.fx / step, "fy": camera.fy / step}
    lens |= {"cx": (camera.cx - step // 2) / step, "cy": (camera.cy - step // 2) / step}
    return camera.model_copy(update=lens | {"width": camera.width // step, "height": camera.height // step})


def coarse_image(image: Array, camera: Camera) -> Array:
    step = step_of(camera)
    return image[step // 2 :: step, step // 2 :: step][: camera.height // step, : camera.width // step].copy()


def empty_depth(frames: Sequence[Frame], camera: Camera, noise: DepthNoise) -> Array:
    """The coarse depth of the scene without passers-by, m."""
    depths = np.sort([coarse_image(frame.depth, camera) for frame in frames], axis=0)
    scene = depths[round(_SCENE_QUANTILE * (len(depths) - 1))]
    for _ in range(3):  # From that quantile to the middle of the readings round it.
        is_near = (np.abs(depths - scene) < 2.5 * noise.at(scene)) & (depths > 0)
        scene = (depths * is_near).sum(axis=0) / np.maximum(is_near.sum(axis=0), 1, dtype=np.float32)
    return scene


@dataclass(frozen=True)
class Fit:
    correction: Correction
    agreement: float  # The share of the depth that lies on the floor or on a solid.
    stated_agreement: float  # The same before.


@dataclass(frozen=True)
class _Measured:
    inverse: Array  # 1/m
    noise: Array  # 1/m
    valid: Array  # 0 or 1
    site: SiteDepth  # What it is held against.


class Registration:
    def __init__(self, camera: Camera, noise: DepthNoise, site: SiteDepth, settings: CheckSettings) -> None:
        self._noise, self._site, self._coarse = noise, site, coarse_camera(camera)
        self._stretch = disparity_stretch(self._coarse)
        self._rays = self._coarse.pixel_rays() @ self._coarse.axes.T
        stereo = (
            [settings.disparity_error / noise.focal_baseline, _USUAL_DISTORTION]
            if noise.focal_baseline
            else [1e-9] * 2
        )
        self._prior = np.array(
            [math.radians(settings.aim_error_deg)] * 3 + [settings.position_error] * 3 + stereo
        )

    def fit(self, scene: Array, stated: Correction) -> Fit:
        """`scene` is the coarse depth without people and without any correction, m."""
        valid = ((scene > 0) & (self._noise.at(scene) < _WORST_NOISE)).astype(np.float32)
        depth = np.where(valid, scene, 1.0)
        measured = _Measured(valid / depth, self._noise.at(depth) / depth**2, valid, self._site)
        starts, before = [stated], self._agreement(measured, stated)
        if (floor := self._floor_of(scene, stated.camera)) is not None:
            plane = replace(measured, inverse=floor, valid=valid * (floor > 0), site=SiteDepth(None))
            starts.append(self._descend(plane, stated, stated, _ON_PLANE))
        start = max(starts, key=lambda one: self._agreement(measured, one))
        found = self._descend(measured, stated, start, _BLURS if self._site.has_solids else _BLURS[-3:])
        return Fit(found, self._agreement(measured, found), before)

    def _floor_of(self, scene: Array, camera: Camera) -> Array | None:
        """The inverse depth of the plane that looks like the floor, if it can be."""
        floor = find_floor(scene, self._coarse, self._noise)
        if floor is None or floor.up @ camera.axes[:, 2] < _STEEPEST:
            return None
        is_plausible = _HEIGHTS[0] < floor.height / camera.centre[2] < _HEIGHTS[1]
        return self._rays @ -floor.up / floor.height if is_plausible else None

    def _descend(
        self, measured: _Measured, stated: Correction, start: Correction, blurs: Sequence[float]
    ) -> Correction:
        current = start
        for blur in blurs:
            information, pull = self._normal_equations(measured, current, blur)
            so_far = current.since(stated)
            total, covariance = _most_probable(information, pull + information @ so_far, self._prior)
            step = total - so_far
            step /= max(1.0, np.abs(step / self._prior).max() / (_LONGEST_STEP if blur else _WIDEST))
            current = replace(current.changed(step), covariance=covariance)
        return current

    def _residuals(self, measured: _Measured, correction: Correction) -> tuple[Array, Array]:
        """The measured inverse depth less the expected, and the expected."""
        camera = correction.camera
        expected = measured.site.inverse_depth(self._coarse.placed(camera.centre, camera.axes))
        seen = measured.inverse * (1 + correction.distortion * self._stretch) + correction.offset
        return seen - expected, expected

    def _agreement(self, measured: _Measured, correction: Correction) -> float:
        fits = np.exp(-((self._residuals(measured, correction)[0] / measured.noise) ** 2) / 4)
        return float((fits * measured.valid).sum() / max(measured.valid.sum(), 1))

    def _normal_equations(self, measured: _Measured, current: Correction, blur: float) -> tuple[Array, Array]:
        residuals, expected = self._residuals(measured, current)
        valid = measured.valid * (expected > 0)
        if blur:
            valid *= _explicable(residuals + expected, expected, measured.noise, blur)
        cover = _blurred(valid, blur)
        if not (kept := cover > 0.5).any():
            return np.zeros((SIZE, SIZE)), np.zeros(SIZE)
        down, across = np.gradient(expected)
        residuals, inverse, noise, across, down, stretch, x, y = (
            _blurred((image * valid).astype(np.float32), blur)[kept] / cover[kept]
            for image in (
                residuals,
                expected,
                measured.noise,
                across,
                down,
                self._stretch,
                *self._rays.T[:2].mT,
            )
        )
        rays = np.column_stack([x, y, np.ones(len(x))])
        across, down, axes = across * self._coarse.fx, down * self._coarse.fy, current.camera.axes
        # How the expected inverse depth of a pixel grows as the camera moves along its own axes.
        slope = np.column_stack([across, down, inverse - across * rays[:, 0] - down * rays[:, 1]])
        slopes = np.empty((len(rays), SIZE))
        slopes[:, TURN], slopes[:, SHIFT] = np.cross(rays, slope) @ axes, slope * inverse[:, None] @ axes
        slopes[:, OFFSET], slopes[:, DISTORTION] = -1, -inverse * stretch
        floor_slope = -axes[:2, 2] / current.camera.centre[2]
        edges = np.hypot(across - floor_slope[0], down - floor_slope[1]) / self._coarse.fx
        variances = noise**2 + (_EDGE * blur * edges) ** 2
        scaled = residuals / np.sqrt(variances)
        scale = max(0.5, 1.5 * np.quantile(np.abs(scaled), 0.4))
        weights = np.maximum(0, 1 - (scaled / (_OUTLIER * scale)) ** 2 * bool(blur)) ** 2 / variances
        weights *= _INDEPENDENT / kept.size
        return slopes.T @ (weights[:, None] * slopes), slopes.T @ (weights * residuals)


def _blurred(image: Array, blur: float) -> Array:
    """And thinned out to suit. A blur of 0 only thins."""
    thinning = max(1, round(blur / 1.2)) if blur else _PLANE_THINNING
    return (cv2.GaussianBlur(image, (0, 0), blur) if blur else image)[::thinning, ::thinning]


def _explicable(seen: Array, expected: Array, noise: Array, blur: float) -> Array:
    """The pixels whose depth is expected somewhere near. Furniture and queues must not be blurred in."""
    patch, expected = np.ones((2 * round(2 * blur) + 1,) * 2, np.uint8), expected.astype(np.float32)
    return (seen < cv2.dilate(expected, patch) + 2 * noise) & (seen > cv2.erode(expected, patch) - 2 * noise)


def _most_probable(information: Array, pull: Array, prior: Array) -> tuple[Array, Array]:
    """The mode under Student's priors, and its covariance. Each parameter in turn is suspected first."""
    information, pull = information * prior * prior[:, None] + np.eye(SIZE) / _WIDEST**2, pull * prior
    precisions = np.vstack([np.ones(SIZE), 1 - 0.999 * np.eye(SIZE)])
    for _ in range(8):
        systems = information + precisions[:, :, None] * np.eye(SIZE)
        modes = np.linalg.solve(systems, pull[None, :, None])[..., 0]
        precisions = (_TAILS + 1) / (_TAILS + modes**2)
    costs = ((modes @ information / 2 - pull) * modes).sum(axis=1)
    best = np.argmin(costs + (_TAILS + 1) / 2 * np.log1p(modes**2 / _TAILS).sum(axis=1))
    return modes[best] * prior, np.linalg.inv(systems[best]) * prior * prior[:, None]
