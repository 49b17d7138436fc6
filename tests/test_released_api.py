"""A program written against a release keeps working."""

import json
from dataclasses import replace

import numpy as np
import pytest

from public_surface import surface
from sim import open_recording
from support import ROOT
from tracker import LaserTracker, PointTracker, RgbdTracker, tracker_settings
from tracker.settings.retired import RETIRED

RELEASES = sorted((ROOT / "tests/released").glob("*/surface.json"))
COLUMNS = ["frame", "time", "id", "x", "y", "height", "sigma_x", "sigma_y", "cov_xy", "model"]


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.fixture(params=RELEASES, ids=lambda file: file.parent.name)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def takes_the_calls_of(old, new):
    """Released arguments keep their names and places, and any that is needed now was needed then."""
    positional = [[name for name, kind, _ in own if kind.startswith("POSITIONAL")] for own in (old, new)]
    needed = [
        {name for name, kind, is_needed in own if is_needed and "VAR" not in kind} for own in (old, new)
    ]
    names = [{name for name, kind, _ in own if "VAR" not in kind} for own in (old, new)]
    keeps_places = positional[1][: len(positional[0])] == positional[0]
    return keeps_places and needed[1] <= needed[0] and names[0] <= names[1]


def test_every_name_is_there_and_takes_its_arguments(released, today):
    assert set(released["names"]) - set(today["names"]) == set()
    calls = {name: old for name, old in released["names"].items() if old is not None}
    assert [name for name, old in calls.items() if not takes_the_calls_of(old, today["names"][name])] == []


@pytest.mark.parametrize("part", ["flags", "settings"])
def test_every_flag_and_setting_is_there(released, today, part):
    lost = {name: set(keys) - set(today[part].get(name, ())) for name, keys in released[part].items()}
    retired = {key.rpartition(".")[2] for key in RETIRED} if part == "settings" else set()
    assert {name: keys for name, keys in lost.items() if keys - retired} == {}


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
    tracker = RgbdTracker(footage, settings, seed=1, keep_detections=True)
    people = [tracker.update(frame) for frame in footage.frames()][-1]
    assert set(__import__("released_parts").calls) == {"new", "known", "moved"}
    assert len(people) > 5
    assert tracker.settings is settings
    assert list(tracker.paths().columns[:10]) == COLUMNS
    assert len(tracker.detections()) > 8 * 5
    with pytest.raises(ValueError, match="in order"):
        tracker.update(footage.frame(0))


def test_the_trackers_of_points_and_scans():
    tracker = PointTracker(tracker_settings(particles=200), None, seed=1)
    for frame in range(10):
        people = tracker.update(frame, frame / 10, np.array([[frame / 10, 2.0]]))
    assert [person.id for person in people] == [1]
    positions, velocities = tracker.expected(1.0)
    assert positions == pytest.approx(np.array([[1.0, 2.0]]), abs=0.2)
    assert velocities == pytest.approx(np.array([[1.0, 0.0]]), abs=0.5)
    assert tracker.paths().frame.tolist() == list(range(10))

    scans = open_recording(ROOT / "tests/released/version_1/run").sensed("ankles")
    lasers = LaserTracker(scans, tracker_settings(particles=50), seed=1)
    assert all(isinstance(lasers.update(frame), list) for frame in scans.frames())
    assert list(lasers.paths().columns[:10]) == COLUMNS
