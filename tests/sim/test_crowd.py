import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from sim import Scenario, load_scenario, simulate
from sim.conditions.settings import Conditions
from sim.crowd.arrivals import schedule
from sim.crowd.crowd import Crowd
from sim.dynamics.catalogue import MODELS
from sim.world.site import inside


def paths(scenario, rate=7.5):
    crowd, rows = Crowd(scenario), []
    for frame in range(int(scenario.duration * rate)):
        now = crowd.at(frame / rate)
        columns = {"id": now.ids, "x": now.positions[:, 0], "y": now.positions[:, 1], "model": now.models}
        rows.append(
            pd.DataFrame(
                {
                    "frame": frame,
                    **columns,
                    "speed": now.speeds,
                    "heading": now.headings,
                    "forced": now.forced,
                }
            )
        )
        if crowd.travellers and not len(now.ids):
            break
    return pd.concat(rows, ignore_index=True), crowd


def closest_approach(table):
    return min(pdist(rows[["x", "y"]]).min(initial=9) for _, rows in table.groupby("frame"))


def stays_on_the_floor(table, site):
    lines = [shapely.LineString(rows[["x", "y"]]) for _, rows in table.groupby("id") if len(rows) > 1]
    return shapely.contains(site.free_floor().buffer(-0.1), lines).all()


def two_rooms(door, *, both_ways, seed=0, dynamics="logit-extended", gate=None, count=12):
    walls = [{"path": [[side * door / 2, 0], [side * 4, 0]], "thickness": 0.02} for side in (-1, 1)]
    zones = {
        "a": [[-3, -6], [3, -2]],
        "b": [[-3, 2], [3, 6]],
        "a_out": [[-4, -8], [4, -7]],
        "b_out": [[-4, 7], [4, 8]],
    }
    site = {
        "walkable": [[-4, -8], [4, 8]],
        "walls": walls,
        "zones": zones,
        "gates": {"g": gate} if gate else {},
    }
    flows = [
        {"from": "a", "to": "b_out", "count": count},
        {"from": "b", "to": "a_out", "count": count * both_ways},
    ]
    return Scenario(seed=seed, duration=120, site=site, crowd={"flows": flows, "dynamics": dynamics})


@pytest.fixture(scope="module")
def commuters():
    scenario = load_scenario("gate", seed=4, overrides=["conditions=clean"])
    return scenario, *paths(scenario)


def test_commuters_walk_steadily_apart_and_clear_of_walls(commuters):
    scenario, table, _ = commuters
    assert 1.1 < table.loc[~table.forced, "speed"].mean() < 1.4
    assert closest_approach(table) >= 0.3
    assert stays_on_the_floor(table, scenario.site)
    turns = table[table.frame % 5 == 0].groupby("id").heading.diff().dropna()
    assert (np.cos(turns) < np.cos(np.radians(45))).mean() < 0.05
    assert table.groupby("id").size().max() < 45 * 7.5


@pytest.mark.thorough
def test_the_gates_start_busy_with_the_thesis_demand(commuters):
    scenario, table, _ = commuters
    assert scenario.site.tracked_floor().area == pytest.approx(126)
    assert (
        inside(scenario.site.tracked_floor(), table.loc[table.frame == 0, ["x", "y"]].to_numpy()).sum() >= 8
    )
    for name, people in (("gate", 149), ("gate_rush", 298)):
        times = np.array(
            [time for time, _ in schedule(load_scenario(name).crowd, Conditions(), 9000, seed=0)]
        )
        assert (times >= 0).sum() / 100 == pytest.approx(people, rel=0.03)


def test_gates_are_passed_at_a_walk_the_right_way_and_share_the_load(commuters):
    _, table, crowd = commuters
    in_lane = table[table.y.abs() < 0.9].assign(gate=lambda rows: rows.id.map(crowd.gates_used))
    assert in_lane.speed.mean() > 0.9
    assert (np.sin(in_lane[in_lane.gate == "A"].heading) > 0).all()
    assert (np.sin(in_lane[in_lane.gate == "E"].heading) < 0).all()
    assert in_lane.groupby("gate").id.nunique().min() >= 3
    assert in_lane.gate.nunique() == 5


def test_a_gate_admits_one_person_each_service_time():
    table, _ = paths(two_rooms(0.8, both_ways=False, gate={"centre": [0, 0], "service_time": 2.5}), rate=20)
    gaps = np.diff(np.sort(table[(table.y > -0.9) & (table.x.abs() < 0.3)].groupby("id").frame.min())) / 20
    assert gaps.min() >= 2.5 - 0.051
    assert np.median(gaps) < 3.3


@pytest.mark.parametrize("both_ways", [False, True])
@pytest.mark.parametrize("door", [0.45, 0.6, 0.9, 1.5, 3])
def test_everyone_gets_through_a_door_in_a_thin_wall(door, both_ways):
    scenario = two_rooms(door, both_ways=both_ways)
    table, crowd = paths(scenario, rate=3)
    assert crowd.left == 12 * (1 + both_ways)
    assert closest_approach(table) >= 0.3
    assert stays_on_the_floor(table, scenario.site)


def test_one_two_way_gate_serves_both_sides():
    _, crowd = paths(two_rooms(0.8, both_ways=True, gate={"centre": [0, 0], "direction": "both"}), rate=1.5)
    assert crowd.left == 24


@pytest.mark.parametrize("dynamics", MODELS)
def test_every_model_takes_people_round_walls_to_their_exit(dynamics):
    scenario = two_rooms(1.2, both_ways=False, dynamics=dynamics, count=6)
    table, crowd = paths(scenario, rate=10)
    assert crowd.left == 6
    assert stays_on_the_floor(table, scenario.site)
    assert set(table.model) == {dynamics}


def test_a_zone_overrides_a_group_which_overrides_the_crowd():
    changes = [
        "crowd.groups.drifters={dynamics: logit}",
        "crowd.zone_dynamics.mid=constant-velocity",
        "site.zones.mid=[[-2, 5], [2, 12]]",
    ]
    table, crowd = paths(load_scenario("corridor", duration=15, overrides=changes), rate=1.5)
    expected = table.id.map(
        lambda person: "logit" if crowd.travellers[person].group == "drifters" else "logit-extended"
    )
    outside = ~table.y.between(3.5, 13.5)
    assert set(table.model[table.y.between(6.5, 10.5)]) == {"constant-velocity"}
    assert (table.model == expected)[outside].all()
    assert table.model[outside].nunique() == 2


@settings(max_examples=15)
@given(st.integers(0, 10_000), st.floats(0, 3), st.floats(0.3, 1.6))
def test_no_two_people_share_a_cell(seed, a, b):
    changes = [f"crowd.dynamics.parameters={{a: {a:f}, b: {b:f}}}", "site.zones.room=[[6, 0.4], [10.4, 4]]"]
    crowd = Crowd(load_scenario("room", seed=seed, overrides=changes))
    for step in range(25):
        cells = crowd.at(0.3 * step).positions / 0.4 - 0.5
        assert cells == pytest.approx(np.rint(cells), abs=1e-6)
        assert len(np.unique(np.rint(cells), axis=0)) == len(cells)


@settings(max_examples=15)
@given(st.integers(0, 10_000), st.sampled_from(list(MODELS)), st.floats(0, 12))
def test_people_are_conserved(seed, dynamics, demand):
    changes = [
        f"crowd.dynamics={dynamics}",
        f"crowd.demand={demand:f}",
        "crowd.warm_up=0",
        "site.zones.far=[[-2, 3], [2, 4]]",
    ]
    scenario = load_scenario("corridor", seed=seed, duration=12, overrides=changes)
    crowd, seen, gone = Crowd(scenario), set(), set()
    for time in np.arange(0, 14, 0.25):
        present = set(crowd.at(time).ids.tolist())
        assert len(crowd.travellers) == len(present) + crowd.left
        assert not present & gone
        seen |= present
        gone = seen - present
    assert len(crowd.travellers) + len(crowd.outside_at(12)) == len(
        schedule(scenario.crowd, scenario.conditions, 12, seed)
    )


def test_the_crowd_depends_on_the_seed_but_not_on_the_sensor_or_the_frame_rate():
    def ending(seed, rate, *changes):
        crowd = Crowd(load_scenario("corridor", seed=seed, duration=4, overrides=changes))
        return [crowd.at(frame / rate) for frame in range(4 * rate + 1)][-1].positions.tolist()

    assert ending(0, 5) == ending(0, 25, "sensors.stereo.baseline=0.5")
    assert ending(0, 5) != ending(1, 5)


@pytest.mark.parametrize("model", MODELS)
def test_nobody_steps_through_a_thin_slanting_wall(model):
    wall = [[-5, -5], [2.2, 2.2]]
    zones = {"in": [[-4, -2], [-2.5, 0]], "out": [[-2, -4.5], [0, -3]]}
    site = {"walkable": [[-5, -5], [5, 5]], "walls": [{"path": wall, "thickness": 0.02}], "zones": zones}
    crowd = {"flows": [{"from": "in", "to": "out", "count": 6}], "dynamics": model}
    table, _ = paths(Scenario(duration=20, site=site, crowd=crowd))
    ways = [shapely.LineString(rows[["x", "y"]]) for _, rows in table.groupby("id")]
    assert min(way.length for way in ways) > 3
    assert not shapely.intersects(shapely.LineString(wall), ways).any()


@pytest.mark.parametrize("is_locked", [True, False])
def test_gridlock_is_reported(is_locked, tmp_path, caplog):
    walls = [{"path": [[left, 6], [left + 2.6, 6]], "thickness": 0.04} for left in (0, 3.4)]
    zones = {"a": [[0.4, 0.4], [5.6, 2.4]], "b": [[0.4, 9.6], [5.6, 11.6]]}
    flows = [{"from": "a", "to": "b", "count": 8}] + [{"from": "b", "to": "a", "count": 8}] * is_locked
    scenario = Scenario(
        duration=60,
        frame_rate=1,
        seed=3,
        site={"walkable": [[0, 0], [6, 12]], "walls": walls, "zones": zones},
        crowd={"dynamics": {"model": "floor-field"}, "flows": flows},
    )
    simulate(scenario, tmp_path / "run", render=False)
    assert ("Gridlock: 14 of 16 people" in caplog.text, bool(caplog.text)) == (is_locked, is_locked)
