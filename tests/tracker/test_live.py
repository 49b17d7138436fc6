"""Measurements that a caller pushes, and the life cycle that all sensors share."""

import gc
import pickle

import numpy as np
import pandas as pd
import pytest

from sim import InputError, Measurement, open_recording
from sim.world import Site
from tracker import DepthSensor, DetectionSensor, LaserSensor, LiveTracker, tracker_settings
from tracker.core.tracks import VELOCITY, Track
from tracker.warm_up import warm_up

QUICK = tracker_settings(particles=100)


def passers(time):
    """One sets out every two seconds, and walks for six."""
    ages = time % 2 + np.array([0, 2, 4])
    return np.column_stack([1.2 * ages, 3.0 * ((time - ages).round() // 2 % 4)])


def test_rows_come_once_each_and_no_later_than_the_lag():
    live, tables = LiveTracker({"eye": DetectionSensor()}, settings=QUICK, lag=1.5), []
    for time in np.arange(100) / 10:
        tables.append(rows := live.push(Measurement("eye", time, passers(time))))
        assert (time - rows.time).between(1, 1.5 + 1e-6).all()
    assert len(live.people()) >= 3
    table = pd.concat([*tables, live.finish()])
    assert table.frame.is_monotonic_increasing
    assert not table.duplicated(["frame", "id"]).any()
    assert table.frame.unique().tolist() == list(range(100))


@pytest.mark.thorough
def test_what_is_kept_does_not_grow_with_time():
    live, sizes = LiveTracker({"eye": DetectionSensor()}, settings=QUICK, lag=1), []
    for frame in range(1201):
        live.push(Measurement("eye", frame / 5, passers(frame / 5)))
        if frame in (120, 1200):
            gc.collect()
            smoother = live._fusion._smoother
            tracks = sum(isinstance(one, Track) for one in gc.get_objects())
            sizes.append((len(pickle.dumps([smoother._held, smoother._final, smoother._times])), tracks))
    assert sizes[1][0] < 1.2 * sizes[0][0]
    assert sizes[1][1] <= sizes[0][1] + 2


def test_a_measurement_that_cannot_be_used_is_refused_and_the_rest_go_on():
    live = LiveTracker({"a": DetectionSensor(), "b": DetectionSensor()}, settings=QUICK, max_delay=0.2)
    for time in np.arange(10) / 10:
        live.push(Measurement("a", time + 0.1, [[time, 0]]))
        live.push(Measurement("b", time, [[time - 0.1, 0]]))  # It arrives late.
    for bad, message in (
        (Measurement("c", 2, []), "no sensor"),
        (Measurement("a", 0.1, []), "in order"),
        (Measurement("a", 2, [[np.nan, 1]]), "finite"),
    ):
        with pytest.raises(ValueError, match=message):
            live.push(bad)
    live.push(Measurement("a", 1.1, [[1.0, 0]]))
    assert live.finish().id.unique().tolist() == [1]


def test_bare_arrays_from_a_depth_camera_whose_buffer_is_reused(gate_run):
    footage = open_recording(gate_run).footage()
    sensor = DepthSensor(footage.camera, baseline=1.0, has_colour=True)
    live, depth = LiveTracker({"gate": sensor}, footage.site, QUICK), np.zeros((480, 640), np.float32)
    for frame in footage.frames(range(25)):
        depth[:] = frame.depth
        live.push(Measurement("gate", 1.7e9 + frame.time, (frame.colour, depth)))
    truth = pd.read_csv(gate_run / "truth/trajectories.csv").query("frame == 24 and scored == 1")
    found = np.array([(one.x, one.y) for one in live.people()])
    gaps = np.linalg.norm(truth[["x", "y"]].to_numpy()[:, None] - found, axis=2).min(axis=1)
    assert (gaps < 0.4).mean() > 0.85
    with pytest.raises(ValueError, match="metres"):
        live.push(Measurement("gate", 1.8e9, (frame.colour, depth.astype(np.uint16))))


def test_bare_ranges_from_a_laser():
    live = LiveTracker({"laser": LaserSensor((0, 0), 90)}, settings=QUICK)
    bearings = np.radians(np.arange(361) / 2)
    for time in np.arange(40) / 10:
        x, y = time - 2, 3.0
        is_hit = np.abs(bearings - np.arctan2(y, x)) < 0.15 / np.hypot(x, y)
        live.push(Measurement("laser", time, np.where(is_hit & (time > 0.5), np.hypot(x, y), 8.0)))
    ((x, y),) = [(one.x, one.y) for one in live.people()]
    assert (x, y) == pytest.approx((1.9, 3.0), abs=0.15)


@pytest.mark.parametrize("is_seen", [True, False])
def test_someone_who_turns_round_at_the_edge_keeps_their_id(is_seen):
    site = Site(walkable=[[-9, -3], [9, 3]], tracking_area=[[-6, -3], [0, 3]])
    live = LiveTracker({"eye": DetectionSensor()}, site, tracker_settings(), lag=np.inf)
    for time in np.arange(80) / 10:
        x = 1.0 - np.hypot(0.9 * (time - 4), 0.5)
        live.push(Measurement("eye", time, [[x, 0]] if is_seen or abs(time - 4) > 0.25 else []))
    assert live.finish().id.nunique() == 1


def test_a_subclass_of_constant_velocity_moves_the_particles_itself(tmp_path, monkeypatch):
    (tmp_path / "northwards.py").write_text(
        "from sim.dynamics import ConstantVelocity\n"
        "class Model(ConstantVelocity):\n"
        "    def propagate(self, *arguments):\n"
        "        return 0 * super().propagate(*arguments) + [0, 2]\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    live = LiveTracker({"eye": DetectionSensor()}, settings=tracker_settings(motion="northwards:Model"))
    for time in np.arange(6) / 10:
        live.push(Measurement("eye", time, [[0.0, time]]))
    assert live._fusion.core.tracks[0].estimate[VELOCITY] == pytest.approx([0, 2], abs=0.3)


def test_the_band_rule_without_a_band_is_refused():
    with pytest.raises(InputError, match=r"extraction\.band"):
        tracker_settings(overrides=["life_cycle.rule=band"])


def test_the_warm_up_gets_as_far_as_a_smoothed_track():
    assert warm_up() > 10
