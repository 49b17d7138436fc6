"""A program that follows the manual of a release keeps working."""

from dataclasses import replace

import pytest

from sim import open_recording
from support import RELEASED
from tracker import LaserTracker, RgbdTracker, tracker_settings

COLUMNS = ["frame", "time", "id", "x", "y", "height", "sigma_x", "sigma_y", "cov_xy", "model"]


PLUGINS = """
import numpy as np

calls = []

class Looking:
    def log_likelihood(self, view, tracks, ellipsoids, everyone):
        height, width = view.optics.camera.height, view.optics.camera.width
        assert view.colour.shape == view.background_colour.shape == (height, width, 3)
        assert view.depth.shape == view.background_depth.shape == (height, width)
        assert ellipsoids.shape[::2] == (len(tracks), 6) and set(tracks) <= set(everyone)
        assert all(track.estimate[:6].shape == (6,) for track in everyone)
        calls.extend(track.memory.get("mine", "new") for track in tracks)
        return np.zeros(ellipsoids.shape[:2])

    def remember(self, view, tracks):
        for track in tracks:
            track.memory["mine"] = "known"

class Damped:
    uses_goal = False

    def __init__(self, seconds):
        self.seconds = seconds

    def propagate(self, walkers, surroundings, dt, rng, children=1):
        assert dt > 0 and len(surroundings.people)
        calls.append("moved")
        return np.repeat(walkers.velocity, children, axis=0) * np.exp(-dt / self.seconds)
"""


def test_frame_by_frame_tracking_with_plug_ins(gate_run, tmp_path, monkeypatch):
    (tmp_path / "released_parts.py").write_text(PLUGINS)
    monkeypatch.syspath_prepend(tmp_path)
    settings = tracker_settings(
        motion="released_parts:Damped",
        likelihoods=["silhouette", "released_parts:Looking"],
        particles=100,
        overrides=["motion_parameters.seconds=5"],
    )
    footage = replace(open_recording(gate_run).footage(), frame_count=8)
    tracker = RgbdTracker(footage, settings, seed=1)
    people = [tracker.update(frame) for frame in footage.frames()][-1]
    assert set(__import__("released_parts").calls) == {"new", "known", "moved"}
    assert len(people) > 5
    assert list(tracker.paths().columns[:10]) == COLUMNS
    with pytest.raises(ValueError, match="in order"):
        tracker.update(footage.frame(0))


def test_the_tracker_of_scans():
    scans = open_recording(RELEASED / "run").sensed("ankles")
    lasers = LaserTracker(scans, tracker_settings(particles=50), seed=1)
    assert all(isinstance(lasers.update(frame), list) for frame in scans.frames())
    assert list(lasers.paths().columns[:10]) == COLUMNS
