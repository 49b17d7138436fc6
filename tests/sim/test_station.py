"""What a station needs of the crowd: doors, gates that change, stairs, and arrivals by the clock."""

import numpy as np
import pandas as pd
import pytest
import shapely

from sim import InputError, Scenario, load_scenario, simulate
from sim.crowd.arrivals import schedule
from sim.crowd.gates import Gates
from sim.crowd.state import STATE
from sim.simulation.walking import walk
from sim.world.narrows import narrows_of
from sim.world.network import Network

ZONES = {"in": [[-2.6, 1], [2.6, 6]], "out": [[-2, -12], [2, -11]]}


def room(walls, flow, duration=30, **site):
    site = {"walkable": [[-2.8, -12], [2.8, 6.5]], "walls": walls, "zones": ZONES} | site
    return Scenario(duration=duration, site=site, crowd={"flows": [{"from": "in", "to": "out"} | flow]})


def wall_with(gap, **keys):
    return [{"path": [[side * 2.8, 0], [side * gap / 2, 0]], "thickness": 0.05} | keys for side in (-1, 1)]


def passing_times(scenario, y=-1.5):
    paths = walk(scenario, 1 / 3).paths.table
    return paths[paths.y < y].groupby("id").time.min(), paths


def flow_of(scenario, y=-1.5):
    times = np.sort(passing_times(scenario, y)[0])[5:]
    return (len(times) - 1) / np.ptp(times)


def test_a_door_is_found_between_its_posts_and_a_hall_has_none():
    floor = room(wall_with(0.9), {}).site.free_floor()
    ((one, other),) = narrows_of(floor)
    assert (abs(one - other), (one + other).real) == pytest.approx((0.9, 0))
    assert not len(narrows_of(shapely.box(0, 0, 9, 2)))


@pytest.mark.parametrize(("width", "real"), [(0.5, 1.15), (0.7, 1.55), (1.2, 2.29)])
def test_a_doors_flow_is_that_of_the_juelich_runs(width, real):
    assert flow_of(room(wall_with(width), {"count": 70}, 25)) == pytest.approx(real, rel=0.1)


def test_a_chamfer_hardly_changes_the_flow_through_a_neck():
    flows = []
    for mouth in ([(0.25, 0)], [(0.4, 0), (0.25, -0.15)]):
        side = [(2.8, 6.5), (2.8, 0), *mouth, (0.25, -1.1), (2.8, -1.1), (2.8, -12)]
        flows.append(
            flow_of(room([], {"count": 75}, 45, walkable=[*side, *((-x, y) for x, y in side[::-1])]))
        )
    assert flows == pytest.approx([1.15, 1.15], rel=0.1)


def test_a_crowd_passes_a_gate_at_its_service_time():
    gates = {"A": {"centre": [0, 0], "heading_deg": -90, "service_time": 1.3}}
    assert 1 / flow_of(room(wall_with(1.1), {"count": 25}, 45, gates=gates), y=0.3) == pytest.approx(
        1.3, abs=0.07
    )


def test_someone_who_is_cornered_in_the_mouth_of_another_gate_makes_way():
    gates, people = Gates(Network(load_scenario("gate").site)), np.zeros(2, STATE)
    people["step_start"], people["delay"] = [(-1.7, -1.32), (-1.93, -1.08)], 10
    people["passage"], people["passing"] = [gates.passage_named(name) for name in "AB"], [True, False]
    assert gates.clear_mouths(people, 0.0, away := np.zeros((2, 2))).tolist() == [0]
    assert np.sign(away).tolist() == [[0, 0], [-1, -1]]


def test_nobody_passes_a_gate_while_it_is_closed():
    changes = [{"at": 14, "direction": "closed"}, {"at": 24, "direction": "forward"}]
    gates = {"A": {"centre": [0, 0], "heading_deg": -90, "service_time": 1.3, "changes": changes}}
    times = np.sort(passing_times(room(wall_with(1.1), {"count": 20}, 40, gates=gates), y=0.8)[0])
    assert not ((times > 14.7) & (times < 24)).any()
    assert min((times < 14).sum(), (times > 24).sum()) > 5


@pytest.mark.parametrize("gone", [["C"], ["A"], ["B", "C"]])
def test_a_gate_that_is_taken_out_leaves_no_hole(gone, caplog):
    def parts(*changes):
        site = load_scenario("gate", overrides=[*(f"site.gates.{name}=null" for name in gone), *changes]).site
        floor = shapely.get_parts(site.free_floor(gates_open=False).buffer(-0.17))
        return sum(part.area > 50 for part in floor)

    assert (parts(), parts("fence_gaps=false")) == (2, 1)
    assert "a fence closes the gap" in caplog.text
    assert len(load_scenario("gate").site.walls) == 5


@pytest.mark.parametrize(
    ("flight", "speed", "flow"),
    [
        ({"type": "escalator"}, 0.433, 6000 / 3600),
        ({"width": 2, "foot": [0, -6], "head": [0, 0]}, 0.694 * 1.3 / 1.34, 0.98 * 2),
    ],
)
def test_stairs_and_escalators_have_their_own_speeds_and_capacities(flight, speed, flow):
    stairs = {"S": {"foot": [0, 0], "head": [0, -6]} | flight}
    times, paths = passing_times(
        room(wall_with(flight.get("width", 1) + 0.1), {"count": 70}, 30, stairs=stairs), -0.3
    )
    on = paths[paths.y.between(-5, -1)]
    assert -(on.groupby("id").y.diff() * 3).median() == pytest.approx(speed, rel=0.1)
    assert times.between(5, 28).sum() / 23 == pytest.approx(flow, rel=0.12)


def test_a_sensor_that_looks_at_stairs_is_refused(tmp_path):
    keys = room(wall_with(1.1), {"count": 2}, 1, stairs={"S": {"foot": [0, 0], "head": [0, -6]}}).model_dump()
    camera = {"type": "boxes", "position": [0, 1, 4], "pitch_deg": 40}
    with pytest.raises(InputError, match="eye looks at the stairs S"):
        simulate(Scenario(**keys | {"sensors": {"eye": camera | {"yaw_deg": -90}}}), tmp_path / "run")
    assert simulate(Scenario(**keys | {"sensors": {"eye": camera}}), tmp_path / "run").people == 2


def arrivals(scenario):
    return np.array([time for time, _ in schedule(scenario.crowd, scenario.conditions, scenario.duration, 0)])


def test_demand_follows_its_profile():
    times = arrivals(room([], {"rate": 2, "profile": [[0, 0.5], [300, 0], [400, 3]]}, 500))
    assert np.histogram(times, [0, 300, 400, 500])[0] == pytest.approx([300, 0, 600], rel=0.15)


def from_file(tmp_path, key, text, *changes):
    (tmp_path / "log.csv").write_text(text)
    flow = f"{{from: north, to: south, {key}}}"
    (tmp_path / "s.yaml").write_text(
        f"extends: gate\nconditions: clean\nduration: 400\ncrowd: {{flows: [{flow}]}}\n"
    )
    return load_scenario(tmp_path / "s.yaml", overrides=changes)


def test_a_timetable_brings_exact_loads(tmp_path):
    table = "Time;Passengers;Line\n8:15;40;S1\n8:20;25;S2\n"
    assert np.histogram(arrivals(from_file(tmp_path, "trains: log.csv", table)), [0, 10, 300, 310])[
        0
    ].tolist() == [40, 0, 25]
    assert len(arrivals(from_file(tmp_path, "trains: log.csv", table, "crowd.demand=1.2"))) == 78


def test_taps_give_the_arrivals_and_no_card_number_is_kept(tmp_path):
    log = "card,timestamp,direction\n" + "".join(
        f"49291234,2026-03-02 07:00:{second:02},{way}\n"
        for second, way in ((5, "in"), (9, "out"), (42, "in"))
    )
    scenario = from_file(tmp_path, "times: {file: log.csv, direction: in}", log)
    assert arrivals(scenario).tolist() == [0, 37]
    assert "49291234" not in scenario.model_dump_json()
    with pytest.raises(InputError, match=r"s.yaml:4: crowd.flows\[0\].times: .* has several directions"):
        from_file(tmp_path, "times: log.csv", log)


def test_people_call_at_a_zone_on_their_way_and_keep_to_their_gate():
    gates = {name: {"centre": [x, -4], "heading_deg": -90} for name, x in (("A", -0.425), ("B", 0.425))}
    walls = [{"path": [[side * 2.8, -4], [side * 0.95, -4]]} for side in (-1, 1)]
    flow = {"times": list(range(0, 120, 6)), "via": "kiosk", "wait": 8, "gates": {"B": 1}}
    scenario = room(walls, flow, 200, gates=gates, zones=ZONES | {"kiosk": [[-2.2, -1], [-0.5, 0.5]]})
    paths = walk(scenario, 1).paths.table
    still = paths[paths.groupby("id")[["x", "y"]].diff().abs().sum(axis=1, skipna=False) < 1e-6]
    assert len(still) / 20 == pytest.approx(8, abs=4)
    assert np.hypot(still.x + 1.35, still.y + 0.25).max() < 2.2
    lanes = paths[(paths.y + 4).abs() < 0.8].groupby("id").x.mean()
    assert pd.Series(lanes > 0).mean() > 0.8
