"""Stereo matching of only the regions that have changed."""

import cv2
import numpy as np
import pytest

from sim.formats.sensors.depth.changes import Changes
from sim.world.stereo import StereoMatcher, Window

SHAPE = (243, 325)  # Neither side is a whole number of tiles.


def texture(seed):
    return cv2.GaussianBlur(np.random.default_rng(seed).uniform(0, 220, SHAPE), (3, 3), 0).astype(np.uint8)


def matched(changes, image):
    mask = np.zeros(SHAPE, bool)
    for window in changes.windows(image):
        mask[window.pixels] = True
    return mask


def test_a_person_is_matched_on_arriving_and_on_leaving():
    changes, empty = Changes(), texture(0)
    busy = empty.copy()
    busy[180:243, 290:325] = 20
    assert matched(changes, empty).all()
    for image in (busy, empty):
        mask = matched(changes, image)
        assert mask[180:, 290:].all()
        assert mask.mean() < 0.2


def test_noise_and_a_change_of_exposure_are_not_matched_but_every_region_is_refreshed():
    changes, image, rng = Changes(), texture(0), np.random.default_rng(1)
    changes.windows(image)
    frames = [(image * rng.uniform(0.8, 1.1) + rng.normal(0, 2, SHAPE)).astype(np.uint8) for _ in range(16)]
    masks = np.array([matched(changes, frame) for frame in frames])
    assert masks.mean(axis=(1, 2)).max() < 0.1
    assert masks.any(axis=0).all()


@pytest.mark.parametrize(
    "window", [Window(40, 104, 100, 180), Window(200, 243, 270, 325), Window(0, 30, 40, 90)]
)
def test_a_window_gets_the_true_depth(window):
    left = texture(0)
    matcher = StereoMatcher(fx=300, baseline=0.2, nearest=2, farthest=8)
    depth = matcher.depth(left, np.roll(left, -15, axis=1), window)
    assert depth.shape == left[window.pixels].shape
    assert np.isclose(depth, 300 * 0.2 / 15, rtol=0.03).mean() > 0.9
