import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from sim import InputError, load_scenario, open_recording, simulate
from sim.sensors.laser.legs import Walk
from sim.sensors.laser.scanner import cast
from sim.world.people import Snapshot, Traveller
from sim.world.scanners import ScannerArray
from sim.world.walls import Walls, ranges_to
from support import scanned_hall


@settings(max_examples=12)
@given(st.integers(0, 9999), st.floats(-360, 360), st.sampled_from([180, 360]))
def test_each_beam_stops_at_the_first_thing_in_its_way(seed, yaw, span):
    rng, array = (
        np.random.default_rng(seed),
        ScannerArray(scanners=[{"position": [0.3, -0.2], "yaw_deg": yaw}], span_deg=span, step_deg=3),
    )
    centres, radii, pillar = (
        rng.uniform(1, 3, (1, 8, 2, 2)) * rng.choice([-1, 1], (1, 8, 2, 2)),
        rng.uniform(0.1, 0.3, 8),
        shapely.box(1.5, -1, 2, 1.3),
    )
    scenery = ranges_to(Walls(pillar).segments, array.origins, array.angles)
    ranges = cast(array.origins, array.angles, scenery[None], centres, radii, 30.0)[0][0, 0]
    things = shapely.union_all(
        [pillar, *shapely.buffer(shapely.points(centres[0]), radii[:, None], quad_segs=256).ravel()]
    )
    ends = array.origins + 50 * np.column_stack([np.cos(array.angles[0]), np.sin(array.angles[0])])
    beams = shapely.linestrings(np.stack([np.broadcast_to(array.origins, ends.shape), ends], axis=1))
    expected = shapely.distance(shapely.Point(array.origins[0]), shapely.intersection(beams, things))
    assert ranges == pytest.approx(np.nan_to_num(expected, nan=np.inf), abs=2e-3)


def test_one_foot_stands_while_the_other_swings():
    walk, positions = Walk({1: Traveller("", "", "", 1.3, 1.7, 0.46, False, False)}, 0.01, 0), []
    for time in np.arange(60) / 7.5:
        one = np.ones(1)
        positions.append(
            walk.legs(
                Snapshot(time, np.array([1]), np.array([[1.3 * time, 0]]), 0 * one, 1.3 * one, *[one] * 4), 5
            ).centres[:, 0]
        )
    legs = np.concatenate(positions[1:])
    speeds = np.diff(legs[..., 0], axis=0) * 37.5
    assert np.median(np.abs(speeds).min(axis=1)) < 0.05
    assert speeds.mean() == pytest.approx(1.3, abs=0.01)
    assert speeds.max() > 2.6
    assert np.ptp(legs[..., 1], axis=1) == pytest.approx(0.184)


def test_scans_show_walls_with_their_noise_and_a_pillar_hides_people(tmp_path):
    run = simulate(scanned_hall(pillars=[{"centre": [0, 2], "radius": 0.8}]), tmp_path / "run").folder
    scans = open_recording(run).sensed()
    straight_on = np.concatenate([frame.ranges[:, 0, 180] for frame in scans.frames()])
    assert (straight_on == 0).mean() == pytest.approx(0.02, abs=0.02)
    assert straight_on[straight_on > 0].mean() == pytest.approx(1.2, abs=0.003)
    assert straight_on[straight_on > 0].std() == pytest.approx(0.015, rel=0.15)
    truth = pd.read_csv(run / "truth/trajectories.csv")
    bearing = np.degrees(np.arctan2(truth.x, truth.y)).abs()
    assert truth.visibility[bearing < 18].max() == 0
    assert truth.visibility[bearing > 30].mean() > 0.9
    with pytest.raises(InputError, match="needs a camera"):
        open_recording(run).footage()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("sensors.lasers.scanners[0].position=[10, 9]", r"scanners\[0\].position: is inside"),
        ("sensors.lasers.type=lazer", 'Did you mean "laser"'),
        ("sensors.lasers.baseline=1", 'sensors.lasers.baseline: no setting "baseline"'),
        ("sensors.lasers.step_deg=0.001", "beams"),
    ],
)
def test_a_bad_laser_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        load_scenario("concourse", overrides=[change])
