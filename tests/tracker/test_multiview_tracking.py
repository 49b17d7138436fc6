import math
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eval import evaluate, report
from sim import InputError, load_scenario, open_recording, simulate
from sim.formats.sensors.angles.visual_angles import AngleFrame
from sim.world.ellipses import tangent_bearings
from tracker import MultiviewTracker, track, tracker_settings
from tracker.multiview.published.start import likeliest_poses

FEW = ["crowd.drifters.count=4"]
CORNERS = [{"position": [x, y]} for x in (-5.9, 0, 5.9) for y in (-3.9, 3.9)]
WALKERS = ["sensors.walls=null", f"sensors.views={{type: angles, noise_deg: 0.1, viewpoints: {CORNERS}}}"]


def ring(folder, *overrides, duration=1, name="ring"):
    return simulate(
        load_scenario(name, seed=100, duration=duration, overrides=overrides), folder / "run"
    ).folder


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = ring(tmp_path_factory.mktemp("ring"), *FEW)
    track(folder)
    return folder


def test_default_follows_everyone_and_finds_their_size_and_orientation(run):
    scores, tracks = evaluate(run).scores, pd.read_csv(run / "tracks.csv")
    assert (scores["steps_survived"], scores["idf1"]) == (50, 1)
    assert scores["edges_assigned"] > 0.99
    assert scores["orientation_error_deg"] < 0.3
    assert tracks[["width", "depth"]].to_numpy() == pytest.approx(np.tile([1, 0.5], (200, 1)), abs=0.01)


def test_the_tracks_are_the_same_without_the_truth(run, tmp_path):
    blind = shutil.copytree(run, tmp_path / "blind", ignore=shutil.ignore_patterns("truth", "tracks.*"))
    assert track(blind).file.read_bytes() == (run / "tracks.csv").read_bytes()


def test_published_follows_a_few_objects(run, tmp_path):
    file = track(run, tmp_path / "published.csv", settings=tracker_settings("published", particles=2000)).file
    scores = evaluate(run, file).scores
    assert scores["steps_survived"] == 50
    assert scores["started"] == 1
    assert scores["edges_assigned"] > 0.93
    assert 1 <= scores["hypotheses"] <= 6


@settings(max_examples=4, derandomize=True, deadline=None)
@given(first=st.integers(0, 45), seed=st.integers(0, 99))
@pytest.mark.thorough
def test_the_probabilities_of_hypotheses_sum_to_one(run, first, seed):
    angles = open_recording(run).sensed()
    published = MultiviewTracker(angles, tracker_settings("published", particles=1500), seed=seed)
    default = MultiviewTracker(
        angles, tracker_settings(overrides=["multiview.semi_axes=[0.5, 0.25]"]), seed=seed
    )
    for frame in angles.frames(range(first, first + 4)):
        default.update(frame)
        assert np.exp(default._filter._forwards.beam.scores).sum() == pytest.approx(1)
        if published.update(frame):
            assert sum(one.probability for one in published._filter.candidates) == pytest.approx(1)
            assert [
                own.sum() for one in published._filter.candidates for own in one.weights.values()
            ] == pytest.approx([1] * sum(len(one.weights) for one in published._filter.candidates))


@pytest.mark.parametrize(
    ("preset", "restart"), [("default", True), ("published", True), ("default", False), ("published", False)]
)
@pytest.mark.thorough
def test_after_a_blackout_only_a_restart_finds_everyone_under_their_old_ids(run, preset, restart):
    angles = open_recording(run).sensed()
    tracker = MultiviewTracker(
        angles, tracker_settings(preset, particles=2000, overrides=[f"multiview.restart={restart}"])
    )
    seen = []
    for frame in angles.frames(range(40)):
        dark = replace(frame, views=frame.views[:0], intervals=frame.intervals[:0])
        seen.append(
            {
                person.id: (person.x, person.y)
                for person in tracker.update(dark if 30 <= frame.number < 34 else frame)
            }
        )
    assert (len(seen[29]), len(seen[33]), len(seen[39])) == (4, 0, 4 * restart)
    for person, position in seen[39].items():
        assert person == min(seen[29], key=lambda earlier: math.dist(seen[29][earlier], position))


def test_published_makes_a_bad_start_again_and_leaves_it_out_of_the_table(run):
    angles = open_recording(run).sensed()
    tracker = MultiviewTracker(angles, tracker_settings("published", particles=1500))
    for frame in angles.frames(range(10)):
        dark = replace(frame, views=frame.views[:0], intervals=frame.intervals[:0])
        tracker.update(dark if frame.number == 4 else frame)
    assert tracker.paths().groupby("frame").size().to_dict() == dict.fromkeys(range(5, 10), 4)
    assert tracker.running_paths()["frame"].min() == 0


def test_published_starts_with_two_objects_in_one_cell():
    origins, poses = np.array([[7.0, 0], [0, 7.0], [-5, -5.0]]), np.array([[0, 0, 1.0], [0.5, -0.2, 1.0]])
    outlines = tangent_bearings(poses[:, :2] - origins[:, None], poses[:, 2], 0.5, 0.25) % (2 * np.pi)
    frame = AngleFrame.of(0, 0, [np.array([[view[:, 0].min(), view[:, 1].max()]]) for view in outlines])
    grid = np.mgrid[-1:1:0.08, -1:1:0.08].reshape(2, -1).T
    found = likeliest_poses(frame, origins, grid, 0.08, (0.5, 0.25), np.random.default_rng(0))
    assert found[np.argsort(found[:, 0]), :2] == pytest.approx(poses[:, :2], abs=0.2)


def test_false_and_missing_intervals_and_noise_are_tolerated(tmp_path):
    faults = [
        f"sensors.views.{fault}"
        for fault in ("noise_deg=0.2", "false_intervals=0.3", "missing_intervals=0.05")
    ]
    run = ring(tmp_path, *FEW, *faults)
    assert evaluate(run, track(run).file).scores["idf1"] > 0.98


@pytest.mark.parametrize("motion", ["constant-velocity", pytest.param("logit", marks=pytest.mark.thorough)])
def test_walkers_come_and_go_among_pillars(tmp_path, motion):
    run = ring(tmp_path, *WALKERS, "crowd.demand=0.6", duration=8, name="lobby")
    track(run, settings=tracker_settings(motion=motion, overrides=["multiview.hypotheses=100"]))
    assert evaluate(run).scores["idf1"] > 0.9
    assert pd.read_csv(run / "tracks.csv").groupby("id")["frame"].min().max() > 20


def test_an_empty_scene_and_a_single_frame_give_tables(tmp_path):
    empty = ring(tmp_path / "empty", "crowd.drifters=null", duration=0.1)
    assert (track(empty).people, evaluate(empty).scores["steps_survived"]) == (0, 0)
    single = ring(tmp_path / "single", *FEW, duration=0.01)
    assert (track(single).people, evaluate(single).scores["steps_survived"]) == (4, 1)
    with pytest.raises(InputError, match="adaptive does not work on visual angles"):
        track(single, tmp_path / "adaptive.csv", settings=tracker_settings(motion="adaptive"))


def test_a_swap_or_a_loss_is_never_survived(run, tmp_path):
    truth = pd.read_csv(run / "truth" / "trajectories.csv")[["frame", "time", "id", "x", "y", "orientation"]]
    swapped = truth.assign(id=truth["id"].mask((truth["frame"] >= 30) & (truth["id"] <= 2), 3 - truth["id"]))
    faulty = swapped[~swapped["frame"].between(10, 14) | (swapped["id"] != 4)]
    faulty.assign(orientation=faulty["orientation"] + np.pi + 0.01).to_csv(
        tmp_path / "faulty.csv", index=False
    )
    scores = evaluate(run, tmp_path / "faulty.csv").scores
    assert (scores["steps_survived"], scores["steps_unbroken"], scores["steps_tracked"]) == (25, 10, 50)
    truth.assign(x=truth["x"] + 0.03, orientation=truth["orientation"] - np.pi + 0.01).to_csv(
        tmp_path / "off.csv", index=False
    )
    scores = evaluate(run, tmp_path / "off.csv").scores
    assert [
        scores[name] for name in ("mean_distance", "mean_squared_distance", "orientation_error_deg")
    ] == pytest.approx([0.03, 0.0009, np.degrees(0.01)])


@pytest.mark.thorough
def test_the_report_shows_cells_particles_and_uncertainty(run, tmp_path):
    page = report(run, tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(
        words in page
        for words in ("the cells", "White dots", "Uncertainty during occlusion", "Steps survived")
    )
