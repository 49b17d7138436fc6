"""The faults of real beams, and real bags."""

import numpy as np
import pandas as pd
import pytest

from bags import scan_of, walker
from real_sensors import BAGS
from sim import Measurement
from support import real_data
from tracker import LaserSensor, LiveTracker, track, tracker_settings
from tracker.sensors.laser.widths import widths_of


def tracks_of(legs_at, seconds):
    """Before a wall with flickering edges, a flickering post and stray readings."""
    rng = np.random.default_rng(0)
    live = LiveTracker(
        {"laser": LaserSensor((0, 0), 0)}, settings=tracker_settings(particles=200), lag=np.inf
    )
    for time in np.arange(10 * seconds) / 10:
        ranges = scan_of(legs_at(time), wall=np.inf)
        scenery = np.full(361, np.inf)
        scenery[250 - rng.integers(3) : 300 + rng.integers(3)] = 4.0
        scenery[60:63] = np.where(rng.random(3) < 0.3, 3.0, np.inf)
        scenery[120:124] = np.where(rng.random(4) < 0.7, 4.5, np.inf)
        scenery[rng.integers(361)] = rng.uniform(0.5, 5)
        ranges = np.minimum(ranges, scenery) + rng.normal(0, 0.015, 361)
        live.push(Measurement("laser", time, np.where(rng.random(361) < 0.03, 0, ranges)))
    return live.finish()


def test_flickering_scenery_makes_nobody():
    assert tracks_of(lambda time: [], 40).empty


def test_a_second_scanner_does_not_vouch_for_furniture():
    names = "first", "second"
    scanners = {name: LaserSensor((0, 0), 0) for name in names}
    live = LiveTracker(scanners, settings=tracker_settings(particles=200), lag=np.inf)
    for time in np.arange(80) / 10:
        for name in names:
            live.push(Measurement(name, time, scan_of([(2, 0), (2, 0.2)] if time > 3 else [])))
    assert live.finish().empty


def test_someone_who_walks_in_and_stands_keeps_their_track():
    table = tracks_of(lambda time: walker(min(time - 5, -1)) if time > 1 else [], 70)
    assert table.id.nunique() == 1
    assert table.time.max() > 69
    assert table.y.iloc[-1] == pytest.approx(-1, abs=0.15)


@pytest.mark.parametrize("name", BAGS)
def test_each_real_pass_has_one_track(name, tmp_path):
    table = pd.read_csv(track(real_data(f"laser/{name}"), tmp_path / "tracks.csv").file)
    ends = table.groupby("id")[["x", "y"]].agg(lambda own: own.iloc[-1] - own.iloc[0])
    assert len(ends) == BAGS[name]
    assert (np.hypot(ends.x, ends.y) > 2.5).all()


def test_a_surface_is_as_wide_as_its_ends_are_apart():
    step, ranges = np.radians(0.25), np.zeros((1, 200))
    angles = (np.arange(200) - 100) * step
    ranges[0, 20:120] = 3 / np.cos(angles[20:120])  # A board square to the middle beam.
    ranges[0, 120:128], ranges[0, 70] = 2, 0  # A leg before its end, and a beam that brings nothing back.
    widths = widths_of(ranges, step)[0]
    assert widths[20:120] == pytest.approx(3 * np.ptp(np.tan(angles[20:120])), rel=0.02)
    assert widths[120:128] == pytest.approx(2 * 7 * step)


def test_a_track_does_not_stay_on_a_bench_that_was_pushed_in():
    def bench(time):
        return [(2, y + min(time - 5, -1)) for y in np.arange(-0.5, 0.5, 0.04)] if time > 3 else []

    assert (tracks_of(bench, 15).time < 8).all()
