"""A stereo pair's vertical misalignment, and the lag between its cameras.

A corner should be on the same row in both images. If the rows differ for fixed things, the cameras are
misaligned. If they differ in proportion to how fast a thing moves up the image, one camera is late.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import cv2
import numpy as np

from sim.common.kernels import Array

_CORNERS = 120  # Fixed ones, and as many that move.
_WINDOW, _LEVELS = (11, 11), 3
_ROUND_TRIP = 0.4  # A match that does not lead back to within so many pixels is wrong.
_STILL, _MOVING = 0.4, 1.5  # Pixels a frame.
_CHANGED = 9  # Grey levels.
_FEWEST = 25
_LOOSE = 0.5  # Rows that scatter by more than this are not those of a rectified pair, pixels.
_BOB, _MAJORITY = 0.5, 0.7  # The least rise that tells frames apart, pixels; and the share that must agree.
# Columns of a match. The first two are from −1 to 1, and the last two are its drops to the frames beside it.
_X, _Y, _DROP, _FLOW, _SPEED, _IS_EVEN, _BACK, _ON = range(8)


@dataclass(frozen=True)
class PairErrors:
    rows: Array = field(default_factory=lambda: np.zeros(4))  # Weights of `row_terms`, pixels.
    misalignment: float = 0.0  # The root mean square of that, with the sign of its mean, pixels.
    lag: float = 0.0  # By which the right image is taken later, frames.
    lag_error: float = np.inf  # Its standard error.
    speed: float = 0.0  # Of what moves, pixels a frame.


def row_terms(x: Array, y: Array) -> Array:
    """What tilt, roll, a focal length and distortion each do to the row, at positions from −1 to 1."""
    return np.stack(np.broadcast_arrays(1.0, x, y, x * y), axis=-1)


def matches_in(lefts: Sequence[Array], right: Array, disparity: Array) -> Array:
    """From three left images in a row, and the middle one's right image and rough disparity."""
    before, left, after, right = (_grey(image) for image in (*lefts, right))
    soft = [cv2.blur(image, (7, 7)) for image in (before, left, after)]  # So that shake changes little.
    has_changed = np.minimum(cv2.absdiff(soft[1], soft[0]), cv2.absdiff(soft[1], soft[2])) > _CHANGED
    moves = cv2.dilate(cv2.medianBlur(has_changed.view(np.uint8), 3), np.ones((5, 5), np.uint8))
    corners = np.vstack([still := _corners(left, 1 - moves, 20), _corners(left, moves, 4)])
    if not len(corners):
        return np.empty((0, _ON + 1))
    guesses = disparity[corners[:, 1].astype(int), corners[:, 0].astype(int)]
    guesses = np.where(guesses > 0, guesses, np.median(guesses[guesses > 0]) if guesses.any() else 0)
    back, on = (_followed(left, other, corners, corners) for other in (before, after))
    across = _followed(left, right, corners, corners - guesses[:, None] * np.array([1, 0], np.float32))
    if len(fixed := np.hstack([back, on])[: len(still)][np.isfinite(back + on)[: len(still), 0]]):
        shake = np.median(fixed, axis=0)
        back, on = back - shake[:2], on - shake[2:]
    flow = (on - back) / 2
    speed = np.hypot(*flow.T)
    # Swinging limbs have no one velocity.
    is_even = np.hypot(*(on + back).T) < _STILL + 0.5 * speed
    positions = corners / (np.array(left.shape[::-1]) / 2) - 1
    matches = np.column_stack([positions, across[:, 1], flow[:, 1], speed, is_even, back[:, 1], on[:, 1]])
    return matches[np.isfinite(matches).all(axis=1)]


def errors_from(matches: Array) -> PairErrors | None:
    """None if the matches are too few, or fit no rectified pair."""
    even = matches[matches[:, _IS_EVEN] > 0]
    fixed, moving = even[even[:, _SPEED] < _STILL], even[np.abs(even[:, _FLOW]) > _MOVING]
    if len(fixed) < _FEWEST:
        return None
    terms = row_terms(fixed[:, _X], fixed[:, _Y])
    rows, scatter = _robust_fit(terms, fixed[:, _DROP], np.array([np.median(fixed[:, _DROP]), 0, 0, 0]))
    if scatter > _LOOSE:
        return None
    misalignment = float(np.copysign(np.sqrt(np.mean((terms @ rows) ** 2)), rows[0]))
    if len(moving) < _FEWEST:
        return PairErrors(rows, misalignment, *_whole_frames(matches[matches[:, _SPEED] > _MOVING], rows))
    drops, flows = moving[:, _DROP] - row_terms(moving[:, _X], moving[:, _Y]) @ rows, moving[:, _FLOW]
    (lag,), scatter = _robust_fit(flows[:, None], drops, np.array([np.median(drops / flows)]))
    # Corners on one person err alike.
    error = 2 * scatter / np.sqrt((flows**2).sum())
    return PairErrors(rows, misalignment, float(lag), float(error), float(np.median(moving[:, _SPEED])))


def _whole_frames(moving: Array, rows: Array) -> tuple[float, ...]:
    """A lag of one frame, its error and the speed; or nothing. People who walk along the rows still bob."""
    drops = moving[:, _DROP] - row_terms(moving[:, _X], moving[:, _Y]) @ rows
    for lag, expected in ((1.0, moving[:, _ON]), (-1.0, moving[:, _BACK])):
        votes = (np.abs(drops - expected) < np.abs(drops))[np.abs(expected) > _BOB]
        if len(votes) >= _FEWEST and votes.mean() > _MAJORITY:
            return lag, 0.0, float(np.median(moving[:, _SPEED]))
    return ()


def _robust_fit(terms: Array, values: Array, weights: Array) -> tuple[Array, float]:
    scatter = 0.0
    for _ in range(6):
        misses = values - terms @ weights
        scatter = max(1.48 * float(np.median(np.abs(misses))), 0.03)
        weighted = terms.T / (1 + (misses / (2 * scatter)) ** 2) ** 2
        weights = np.linalg.solve(weighted @ terms + 0.1 * np.eye(len(weights)), weighted @ values)
    return weights, scatter


def _grey(colour: Array) -> Array:
    grey = cv2.cvtColor(colour, cv2.COLOR_RGB2GRAY)
    return cv2.convertScaleAbs(grey, alpha=110 / max(float(grey[::4, ::4].mean()), 5.0))


def _corners(grey: Array, mask: Array, spacing: float) -> Array:
    """They are looked for in a half-size image, which is quicker."""
    found = cv2.goodFeaturesToTrack(
        cv2.pyrDown(grey), _CORNERS, 0.01, spacing / 2, mask=mask[::2, ::2].copy()
    )
    return np.empty((0, 2), np.float32) if found is None else 2 * found[:, 0]


def _followed(image: Array, other: Array, corners: Array, guesses: Array) -> Array:
    """How far each corner has moved in the other image, or NaN."""
    options: dict[str, Any] = {"winSize": _WINDOW, "maxLevel": _LEVELS, "flags": cv2.OPTFLOW_USE_INITIAL_FLOW}
    found, there, _ = cv2.calcOpticalFlowPyrLK(image, other, corners, guesses.astype(np.float32), **options)
    returned, back, _ = cv2.calcOpticalFlowPyrLK(other, image, found, corners.copy(), **options)
    is_good = (there & back)[:, 0].astype(bool) & (np.hypot(*(returned - corners).T) < _ROUND_TRIP)
    return np.where(is_good[:, None], found - corners, np.nan)
