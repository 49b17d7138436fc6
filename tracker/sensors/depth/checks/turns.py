"""How far a camera has turned since a reference view, and what it would have seen without that turn.

A turn is a matrix that takes a ray of the reference view to the same ray now, both in the camera's frame.
"""

import math

import cv2
import numpy as np

from sim.common.kernels import Array
from sim.world.camera import Camera

_WIDTH = 320  # Of the image in which corners are followed, pixels.
_CORNERS, _FEWEST = 120, 10
_WINDOW, _LEVELS = (13, 13), 3
_AGREEING = 0.5  # Pixels of that image.
_LEAST_SHARE = 0.2  # Of the corners, which must agree on a turn.
_AROUND, _GAIN, _CLIP = (9, 9), 500.0, 40.0  # Contrast is measured over that patch, and kept up to 8%.
_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.03)


def degrees_of(turn: Array) -> float:
    return math.degrees(math.acos(min(1.0, (float(np.trace(turn)) - 1) / 2)))


def turned(image: Array, camera: Camera, turn: Array, margins: Array | None = None) -> Array:
    """The image as the camera would see it after the turn. New `margins` are taken from another image."""
    return _warped(image, camera, turn, cv2.INTER_LINEAR, margins)


def turned_depth(depth: Array, camera: Camera, turn: Array, margins: Array | None = None) -> Array:
    across, down, first = turn[2] @ np.linalg.inv(camera.matrix)
    columns, rows = np.arange(camera.width, dtype=np.float32), np.arange(camera.height, dtype=np.float32)
    scales = float(across) * columns + (float(down) * rows + float(first))[:, None]
    return _warped(depth * scales, camera, turn, cv2.INTER_NEAREST, margins)


def _warped(image: Array, camera: Camera, turn: Array, method: int, margins: Array | None) -> Array:
    homography, size = camera.matrix @ turn @ np.linalg.inv(camera.matrix), (camera.width, camera.height)
    if margins is None:
        return cv2.warpPerspective(image, homography, size, None, method, cv2.BORDER_REPLICATE)
    return cv2.warpPerspective(
        image, homography, size, margins.astype(image.dtype, order="C"), method, cv2.BORDER_TRANSPARENT
    )


def turn_slopes(rays: Array) -> Array:
    """(n, 2, 3): how a small rotation vector moves rays (n, 3) at a depth of 1."""
    moves = np.cross(np.eye(3), rays[:, None]).mT
    return moves[:, :2] - rays[:, :2, None] * moves[:, 2:]


class CornerTracker:
    """Follows corners of the reference image by the method of Lucas and Kanade (1981)."""

    def __init__(self, camera: Camera, colour: Array) -> None:
        self._shrink = shrink = max(1, round(camera.width / _WIDTH))
        self._matrix = np.diag([1 / shrink, 1 / shrink, 1]) @ camera.matrix
        self._matrix[:2, 2] -= (1 - 1 / shrink) / 2
        self._grey = grey = self._small(colour)
        corners = cv2.goodFeaturesToTrack(grey, _CORNERS, 0.005, grey.shape[1] / 15)
        self._corners = np.empty((0, 2), np.float32) if corners is None else corners[:, 0]
        self._rays = (
            np.column_stack([self._corners, np.ones(len(self._corners))]) @ np.linalg.inv(self._matrix).T
        )
        self._slopes = turn_slopes(self._rays) * self._matrix[0, 0]
        self._pairs = np.column_stack([first := np.arange(len(self._rays)), np.roll(first, len(first) // 3)])

    def turn_of(self, colour: Array, guess: Array) -> Array | None:
        """None if too few corners agree."""
        if len(self._corners) < _FEWEST:
            return None
        grey = self._small(colour)
        # Most frames need no pyramid, which costs more than the search.
        for levels in (0, _LEVELS):
            found, is_found, _ = cv2.calcOpticalFlowPyrLK(
                self._grey,
                grey,
                self._corners,
                self._pixels(guess),
                None,
                None,
                _WINDOW,
                levels,
                _STOP,
                cv2.OPTFLOW_USE_INITIAL_FLOW,
            )
            turn = self._fitted(found, is_found[:, 0] > 0, guess)
            if turn is not None and self._is_borne_out(grey, turn, guess):
                return turn
        return None

    def _fitted(self, found: Array, is_found: Array, guess: Array) -> Array | None:
        misses = found - self._pixels(guess)
        agree = is_found & (np.hypot(*misses.T) < _AGREEING)
        if agree.mean() < 0.5:
            slopes = self._slopes[self._pairs].reshape(-1, 4, 3)
            trials = np.linalg.solve(slopes.mT @ slopes, slopes.mT @ misses[self._pairs].reshape(-1, 4, 1))
            errors = np.linalg.norm(misses - (self._slopes @ trials[:, None])[..., 0], axis=2)
            votes = is_found & (errors < _AGREEING + 0.03 * np.hypot(*misses.T))
            agree = votes[votes.sum(axis=1).argmax()]
        turn = guess
        for _ in range(2):
            if agree.sum() < max(_FEWEST, _LEAST_SHARE * len(agree)):
                return None
            slopes = self._slopes[agree].reshape(-1, 3)
            turn = (
                turn @ cv2.Rodrigues(np.linalg.solve(slopes.T @ slopes, slopes.T @ misses[agree].ravel()))[0]
            )
            misses = found - self._pixels(turn)
            agree = is_found & (np.hypot(*misses.T) < _AGREEING)
        return turn

    def _is_borne_out(self, grey: Array, turn: Array, guess: Array) -> bool:
        """On a plain floor the corners may all be on people who walk together, so the whole image decides."""
        if math.radians(degrees_of(turn @ guess.T)) * self._matrix[0, 0] < _AGREEING:
            return True
        new, old = (
            np.minimum(cv2.absdiff(self._turned_back(grey, one), self._grey), 12).mean()
            for one in (turn, guess)
        )
        return bool(new < old)

    def _turned_back(self, grey: Array, turn: Array) -> Array:
        homography = self._matrix @ turn.T @ np.linalg.inv(self._matrix)
        return cv2.warpPerspective(grey, homography, grey.shape[::-1], borderMode=cv2.BORDER_REPLICATE)

    def _pixels(self, turn: Array) -> Array:
        scaled = self._rays @ (self._matrix @ turn).T
        return (scaled[:, :2] / scaled[:, 2:]).astype(np.float32)

    def _small(self, colour: Array) -> Array:
        """Its fine texture alone, which changes of light leave as it is. Strong edges count no more."""
        grey, factor = cv2.cvtColor(colour, cv2.COLOR_RGB2GRAY), 1 / self._shrink
        grey = cv2.resize(grey, None, fx=factor, fy=factor, interpolation=cv2.INTER_AREA)
        ratios = cv2.divide(grey, cv2.blur(grey, _AROUND), scale=_GAIN, dtype=cv2.CV_32F)
        return cv2.convertScaleAbs(np.clip(np.nan_to_num(ratios) - _GAIN, -_CLIP, _CLIP), beta=_CLIP)
