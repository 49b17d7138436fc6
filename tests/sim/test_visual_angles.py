import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from sim import InputError, load_scenario, open_recording, simulate
from sim.crowd.drifting import DriftingCrowd
from sim.world.angles import TURN, merged, wrapped
from sim.world.ellipses import outline, tangent_bearings
from support import angle_sensor, standing_people

bearings = st.floats(-np.pi, np.pi)


@given(bearings, st.floats(0.6, 20), bearings)
def test_tangents_are_the_extreme_bearings_of_a_dense_outline(bearing, distance, orientation):
    centre = distance * np.array([np.cos(bearing), np.sin(bearing)])
    x, y = outline(centre, orientation, 0.5, 0.25, 20_000).T
    offsets = wrapped(np.arctan2(y, x) - bearing)
    found = wrapped(tangent_bearings(centre, np.array(orientation), 0.5, 0.25) - bearing)
    assert found == pytest.approx([offsets.min(), offsets.max()], abs=1e-6)


@given(st.lists(st.tuples(st.floats(-7, 7), st.floats(0.01, 1.5)), max_size=6))
def test_merged_intervals_cover_what_the_intervals_do_also_across_pi(intervals):
    parts = np.array([(start, start + width) for start, width in intervals]).reshape(-1, 2)
    union, sources = merged(parts)
    probes = np.linspace(-np.pi, np.pi, 997)[1:-1] + 1e-4

    def covers(own):
        return ((probes[:, None] - own[:, 0]) % TURN < own[:, 1] - own[:, 0]).sum(axis=1)

    assert (covers(union) == (covers(parts) > 0)).all()
    assert wrapped(np.take_along_axis(parts, sources, axis=0) - union) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("count", "in_the_paper"), [(8, 2.70), (6, 1.97), (4, 1.48)])
def test_an_interval_holds_as_many_objects_as_in_the_paper(count, in_the_paper):
    scenario, members = load_scenario("ring", overrides=[f"crowd.drifters.count={count}"]), []
    for seed in range(100, 108):
        crowd = DriftingCrowd(scenario.model_copy(update={"seed": seed}), scenario.crowd.drifters)
        sensor = angle_sensor(scenario.sensors["views"], scenario.site, crowd.travellers, seed)
        for time in np.arange(0, 2, 0.2):
            snapshot = crowd.at(time)
            members += list(np.concatenate(sensor.observe(snapshot).members))
        bodies = [
            shapely.Polygon(outline(*pose, 0.5, 0.25))
            for pose in zip(snapshot.positions, snapshot.headings + np.pi / 2, strict=True)
        ]
        assert shapely.union_all(bodies).area == pytest.approx(sum(body.area for body in bodies))
    assert np.mean(members) == pytest.approx(in_the_paper, rel=0.1)


def test_a_pillar_hides_whoever_is_behind_it_and_its_edge_is_nobodys():
    views = (
        "sensors.views={type: angles, circle: null, viewpoints: [{position: [7, 0]}, {position: [-7, 0]}]}"
    )
    scenario = load_scenario("ring", overrides=[views, "site.pillars=[{centre: [2, 0], radius: 0.3}]"])
    snapshot, travellers = standing_people([(0, 0), (0, -0.5)], width=0.4)
    seen = angle_sensor(scenario.sensors["views"], scenario.site, travellers, 0).observe(snapshot)
    assert seen.owners[0].tolist() == [[0, 2]]
    assert seen.intervals[0][0, 0] == pytest.approx(-np.pi + np.arcsin(0.3 / 5), abs=0.002)
    assert seen.owners[1].tolist() == [[2, 2], [1, 1]]


def test_false_and_missing_intervals_come_at_their_rates():
    faults = ["sensors.views.false_intervals=0.2", "sensors.views.missing_intervals=0.3"]
    scenario, (snapshot, travellers) = (
        load_scenario("ring", overrides=faults),
        standing_people([(0, 0)], width=0.4),
    )
    sensor = angle_sensor(scenario.sensors["views"], scenario.site, travellers, 0)
    owners = np.concatenate([np.concatenate(sensor.observe(snapshot).owners) for _ in range(150)])
    assert owners.any(axis=1).sum() / 900 == pytest.approx(0.7, abs=0.05)
    assert (~owners.any(axis=1)).sum() / 900 == pytest.approx(0.2, abs=0.05)


@pytest.mark.thorough
def test_background_subtraction_finds_the_true_edges(tmp_path):
    scenario = load_scenario("lobby", seed=100, duration=60, overrides=["frame_rate=1"])
    run = simulate(scenario, tmp_path / "lobby").folder
    edges = pd.read_csv(run / "truth" / "edges.csv").query("id > 0")
    frames = {frame.number: frame for frame in open_recording(run).sensed().frames()}
    errors = [
        np.abs(wrapped(own.intervals[own.views == edge.view, int(edge.side == "end")] - edge.angle)).min(
            initial=1
        )
        for edge in edges.itertuples()
        for own in [frames[edge.frame]]
    ]
    assert len(errors) > 200
    assert np.degrees(np.median(errors)) < 0.15
    # The rest are mostly at gaps of a pixel or two, which blur closes.
    assert np.degrees(np.quantile(errors, 0.85)) < 0.5


def recording_of(folder, table):
    (folder / "angles.csv").write_text(table, encoding="utf-8")
    views = "[{position: [0, 0]}, {position: [5, 0]}]"
    (folder / "recording.yaml").write_text(
        f"frame_rate: 10\nsensors:\n  own: {{type: angles, intervals: angles.csv, viewpoints: {views}}}\n"
    )
    return open_recording(folder)


def test_a_table_in_degrees_from_a_spreadsheet_reads_and_may_cross_pi(tmp_path):
    table = "\ufeffFrame;View;Start (deg);End (deg)\r\n7;1;170,0;-170,0\r\n5;0;10;20\r\n5;0;15;30\r\n"
    first, empty, last = recording_of(tmp_path, table).sensed().frames()
    assert np.degrees(first.intervals) == pytest.approx(np.array([[10, 30]]))
    assert (len(empty.views), last.views.tolist()) == (0, [1])
    assert np.degrees(last.intervals) == pytest.approx(np.array([[170, 190]]))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,2,0.1,0.2", "angles.csv:2: no view 2"),
        ("0,0,10,20", "For degrees"),
        ("0,0,0.2,0.1", "run clockwise"),
        ("0,0,nan,0.1", "has no value"),
        ("", "has 0 frames"),
    ],
)
def test_a_bad_table_of_angles_is_explained(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        recording_of(tmp_path, f"frame,view,start,end\n{rows}\n").sensed()
