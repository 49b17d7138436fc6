"""A camera's height, tilt and focal length, from the people who walk in its view.

Boxes shrink towards the horizon, and their size gives the camera's height in body heights (Lv, Zhao and
Nevatia 2006). The focal length stretches the floor along the line of sight, so it is the one under which
people walk equally fast in every direction.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from sim.common.kernels import Array
from sim.world.camera import rotation_of
from sim.world.people import USUAL_HEIGHT
from tracker.video.stretches import Stretches

# The means and deviations before anyone is seen: log height in m, pitch, roll, log focal length in widths,
# log walking speed in m/s, and the log of the boxes' mean height, margin included, over the usual body's.
_MEANS = np.array([np.log(5), np.radians(20), 0, 0, np.log(1.3), 0])
_SPREADS = np.array([1.0, np.radians(30), np.radians(3), 0.6, 0.3, 0.06])
_BOUNDS = [[np.log(1.1), -0.5, -0.6, -1.5, -2, -1], [np.log(140), np.pi / 2, 0.6, 2.5, 2, 1]]
_DEPTH = 0.4  # Seen from above, a box reaches from the nearer foot, 0.3 m out, to the back of the head, m.
_STATURES, _SPEEDS = 0.06, 0.15  # The relative spreads of people's heights and speeds.
_SIZE, _PLACE = 0.04, 0.025  # A box's relative error in size, and in place as a share of its height.
_MEASURED = 0.02  # The relative error of a length that someone has measured and clicked.
_WALKING = 0.6  # m/s
_NOISY = 0.02  # With a larger relative error of range, as from eye level, noise passes for walking.
_MOST_SIZES = (
    50  # More count as so many, since the lens's distortion, which is left out, does not average out.
)
_LEAST_TIME = 0.8  # Of a stretch that shows a speed, s.
_FEWEST = 8  # Runs of boxes.
_KNOWN_HEIGHT, _KNOWN_FOCAL = 0.1, 0.15  # The largest relative errors that still give speeds and densities.


class Length(NamedTuple):
    pixels: Array  # (2, 2): its ends on the floor.
    metres: float


@dataclass(frozen=True)
class WalkersCamera:
    """A camera as its walkers show it. Each quantity is a pair of an estimate and its standard error.

    Attributes:
        size: The width and height of its images, pixels.
        height: Above the floor, m.
        pitch_deg: The angle of its view below the horizontal.
        roll_deg: Its turn about the line of sight, clockwise.
        focal_length: In pixels.
        undetermined: Why distances on the floor cannot be trusted, or None if they can.
    """

    size: tuple[int, int]
    height: tuple[float, float]
    pitch_deg: tuple[float, float]
    roll_deg: tuple[float, float]
    focal_length: tuple[float, float]
    undetermined: str | None

    def __str__(self) -> str:
        return (
            "The walkers put the camera {:.1f} ± {:.1f} m high, looking down by {:.0f} ± {:.0f}°, "
            "with a focal length of {:.0f} ± {:.0f} pixels.".format(
                *self.height, *self.pitch_deg, *self.focal_length
            )
        ) + f" Speeds and densities are withheld. {self.undetermined}" * bool(self.undetermined)


def keys_of(camera: WalkersCamera) -> dict[str, Any]:
    """As recording.yaml takes it. The origin is under the camera, which looks along y."""
    (width, height), focal = camera.size, round(camera.focal_length[0], 1)
    angles = {name: round(getattr(camera, name)[0], 3) for name in ("pitch_deg", "roll_deg")}
    return {
        "camera": {"fx": focal, "fy": focal, "cx": (width - 1) / 2, "cy": (height - 1) / 2}
        | {"width": width, "height": height},
        "pose": {"position": [0, 0, round(camera.height[0], 3)]} | angles,
    } | ({"undetermined": camera.undetermined} if camera.undetermined else {})


def camera_from(walks: Stretches, size: tuple[int, int], lengths: Sequence[Length] = ()) -> WalkersCamera:
    """The most probable camera, with errors that allow for each person being seen many times."""
    is_used = np.zeros(len(walks.people), bool)

    def residuals(values: Array) -> Array:
        sizes, speeds, _ = _seen_by(values, walks, size)
        slower = (np.log(speeds[is_used] + 1e-9) - values[4]) / _SPEEDS
        measured = [np.log(_length_of(values, one.pixels, size) / one.metres) / _MEASURED for one in lengths]
        return np.concatenate(
            [
                _robust(sizes) * min(1, _MOST_SIZES / max(len(sizes), 1)) ** 0.5,
                _robust(slower),
                measured,
                (values - _MEANS) / _SPREADS,
            ]
        )

    starts = [
        _MEANS + np.array([np.log(height / 5), pitch, 0, 0, 0, 0])
        for height, pitch in ((2, -0.3), (5, 0), (9, 0.5))
    ]
    fit = min((least_squares(residuals, start, bounds=_BOUNDS) for start in starts), key=lambda one: one.cost)
    for _ in range(3):
        _, speeds, noise = _seen_by(fit.x, walks, size)
        is_used = (walks.seconds >= _LEAST_TIME) & (speeds > _WALKING) & (noise < _NOISY)
        fit = least_squares(residuals, fit.x, bounds=_BOUNDS)
    people = np.append(walks.people, walks.people[is_used])
    errors = _errors(fit.jac, fit.fun, people)
    height, focal = np.exp(fit.x[0]), size[0] * np.exp(fit.x[3])
    pitch, roll = np.degrees(fit.x[1:3])
    return WalkersCamera(
        size,
        (float(height), float(height * errors[0])),
        (float(pitch), float(np.degrees(errors[1]))),
        (float(roll), float(np.degrees(errors[2]))),
        (float(focal), float(focal * errors[3])),
        _reason(len(np.unique(people)), errors),
    )


def _reason(people: int, errors: Array) -> str | None:
    if people < _FEWEST and max(errors[0] / _KNOWN_HEIGHT, errors[3] / _KNOWN_FOCAL) > 0.5:
        return "Too few people are seen whole to tell the camera's height and lens."
    if errors[3] > _KNOWN_FOCAL:
        return (
            "Distances along the view are not known. "
            "That takes a high camera, and people who walk both across and along it."
        )
    if errors[0] > _KNOWN_HEIGHT:
        return "People are seen at too few distances to tell the camera's height."
    return None


def _robust(misses: Array) -> Array:
    """Their squares add up to the cost of Student's t with four degrees of freedom."""
    return np.sign(misses) * np.sqrt(5 * np.log1p(misses**2 / 4))


def _errors(slopes: Array, misses: Array, people: Array) -> Array:
    """By Huber's sandwich over people. It is too small where they are few, so the plain error bounds it."""
    inverse, count = np.linalg.inv(slopes.T @ slopes), len(people)
    pulls = np.zeros((people.max(initial=0) + 1, slopes.shape[1]))
    np.add.at(pulls, people, slopes[:count] * misses[:count, None])
    clustered = inverse @ (pulls.T @ pulls + slopes[count:].T @ slopes[count:]) @ inverse
    return np.sqrt(np.maximum(np.diag(clustered), np.diag(inverse)))


def _rays(values: Array, pixels: Array, size: tuple[int, int]) -> Array:
    """Unit directions (..., 3) through pixels (..., 2)."""
    flat = (pixels - (np.array(size) - 1) / 2) / (size[0] * np.exp(values[3]))
    axes = np.array(rotation_of(yaw=np.pi / 2, pitch=values[1], roll=values[2]))
    rays = np.concatenate([flat, np.ones_like(flat[..., :1])], axis=-1) @ axes
    return np.asarray(rays / np.linalg.norm(rays, axis=-1, keepdims=True))


def _length_of(values: Array, pixels: Array, size: tuple[int, int]) -> float:
    rays = _rays(values, pixels, size)
    ends = np.exp(values[0]) * rays[:, :2] / np.maximum(-rays[:, 2:], 1e-3)
    return float(np.hypot(*(ends[1] - ends[0])))


def _bodies(values: Array, ends: Array, size: tuple[int, int]) -> tuple[Array, Array, Array]:
    """The direction to each box's middle, and its inverse range by the box's size and by its place, 1/m."""
    heads, feet = (_rays(values, ends[..., [0, side]], size) for side in (1, 2))
    middles, half = (
        (heads + feet) / np.linalg.norm(heads + feet, axis=-1, keepdims=True),
        np.exp(values[5]) * USUAL_HEIGHT / 2,
    )
    falls = -middles[..., 2]
    extent = half * np.sqrt(1 - falls**2) + _DEPTH / 2 * np.abs(falls)  # Half the body, as it is seen, m.
    return middles, np.linalg.norm(heads - feet, axis=-1) / (2 * extent), falls / (np.exp(values[0]) - half)


def _seen_by(values: Array, walks: Stretches, size: tuple[int, int]) -> tuple[Array, Array, float]:
    """Each stretch's miss in size, in deviations, and its speed, m/s; and the relative error of a range."""
    middles, by_size, by_place = _bodies(values, walks.ends, size)
    # The miss is measured in the image (Sampson 1982), or else a lens that shrinks all misses would win.
    taller = walks.ends - _STATURES * (walks.ends[..., 2:] - walks.ends[..., 1:2]) * [0, 1, 0]
    misses = by_size - by_place
    changes = np.subtract(*_bodies(values, taller, size)[1:]) - misses
    weights = _SIZE**-2, ((np.exp(values[0]) / USUAL_HEIGHT - 0.5) / _PLACE) ** 2
    ranges = sum(weights) / np.maximum(weights[0] * by_size + weights[1] * by_place, 1e-9)
    steps = np.diff(middles[..., :2] * ranges[..., None], axis=1)[:, 0]
    return (
        (misses / np.maximum(changes, 1e-9)).mean(axis=1),
        np.hypot(*steps.T) / walks.seconds,
        sum(weights) ** -0.5,
    )
