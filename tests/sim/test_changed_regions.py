"""Stereo matching of only the regions that have changed."""

import cv2
import numpy as np
import pytest

from sim.sensors.stereo.rig import StereoRig
from sim.vision.changes import Changes
from sim.vision.search_range import SearchRange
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


def searched(camera, scene, window):
    return SearchRange(camera, scene).within(window, scene.shape)


def depth_at_height(camera, height):
    return (camera.centre[2] - height) / -camera.pixel_rays()[..., 2]


def camera_at(height, pitch_deg):
    return StereoRig(position=(0, 0, height), pitch_deg=pitch_deg, fov_deg=40).camera()


@pytest.mark.parametrize("height", [2.15, 3, 12])
@pytest.mark.parametrize("pitch_error", [0, -10, 10])
def test_a_window_searches_from_the_floor_to_the_heads_even_if_the_pose_is_wrong(height, pitch_error):
    true, window = camera_at(height, 50), Window(200, 264, 40, 200)
    floor, heads = depth_at_height(true, 0), depth_at_height(true, 1.7)
    nearest, farthest = searched(camera_at(height, 50 + pitch_error), floor, window)
    assert nearest <= heads[window.pixels].min()
    assert farthest >= floor[window.pixels].max()


def test_a_window_searches_less_than_the_image_but_also_behind_scenery_that_may_leave():
    camera, window = camera_at(12, 36), Window(200, 264, 40, 200)
    floor = depth_at_height(camera, 0)
    whole = 1 / np.array(SearchRange(camera, floor).whole)
    assert np.ptp(1 / np.array(searched(camera, floor, window))) < np.ptp(whole) / 2
    for share in (0.7, 0):  # A van, and a floor without texture.
        scene = floor.copy()
        scene[150:300, :250] *= share
        nearest, farthest = searched(camera, scene, window)
        assert nearest <= depth_at_height(camera, 2)[window.pixels].min()
        assert farthest >= floor[window.pixels].max()
