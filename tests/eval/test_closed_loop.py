"""Waits and queues, the comparison of designs, and learning a scenario from paths."""

import json

import numpy as np
import pandas as pd
import pytest

from eval import compare, flow, learn, sweep
from eval.experiments.queue_runs import queue_run
from eval.learning.calibration import calibrated
from eval.learning.demand import profile_of
from eval.learning.pauses import with_pauses
from sim import InputError, Scenario, load_scenario, simulate
from sim.crowd.arrivals import schedule
from sim.simulation.walking import walk
from support import cli, walkers_table

HALL = """
duration: 40
site:
  walkable: [[-3, -7], [3, 7]]
  walls: [{path: [[-3, 0], [-0.95, 0]]}, {path: [[3, 0], [0.95, 0]]}]
  gates:
    A: {centre: [-0.425, 0], service_time: 2}
    B: {centre: [0.425, 0], service_time: 2}
  zones: {street: [[-2, -7], [2, -6]], trains: [[-2, 6], [2, 7]]}
crowd:
  flows: [{from: street, to: trains, rate: 0.7}]
"""


@pytest.fixture
def hall(tmp_path):
    (file := tmp_path / "hall.yaml").write_text(HALL)
    return file


def test_the_wait_of_someone_who_stands_is_that_time(tmp_path):
    table = walkers_table(people=4, frames=150)
    table.loc[table.id == 1, "x"] = 1.25 * (table.time - np.clip(table.time - 10, 0, 8))
    table[(table.id == 1) | (table.time < 20)].to_csv(tmp_path / "paths.csv", index=False)
    done = flow(tmp_path / "paths.csv")
    figures = done.summary()
    assert done.tables["journeys"].wait.tolist() == pytest.approx([8, 0, 0, 0], abs=0.3)
    assert (figures["mean_wait"], figures["longest_queue"]) == pytest.approx((2, 1), abs=0.1)
    assert (figures["clearance_time"], figures["throughput"]) == pytest.approx((29.75, 3 * 60 / 29.75))


def test_one_gate_is_an_m_d_1_queue(hall):
    """Against Lindley's recursion on the same arrivals, whose mean is Pollaczek and Khinchine's."""
    changes = [
        "site.gates.B.direction=closed",
        "crowd.flows[0].rate=0.35",
        "crowd.groups={all: {speed: 1.3}}",
    ]
    scenario = load_scenario(hall, duration=600, overrides=changes)

    def waits(duration):
        gaps, found = (
            np.diff([time for time, _ in schedule(scenario.crowd, scenario.conditions, duration, 0)]),
            [0.0],
        )
        for gap in gaps:
            found.append(max(0, found[-1] + 2 - gap))
        return np.mean(found)

    assert waits(30_000) == pytest.approx(0.7 * 2 / (2 * 0.3), rel=0.1)
    assert queue_run(scenario, None)["measures"]["mean_wait"] == pytest.approx(waits(600), rel=0.15)


def test_those_who_find_no_room_wait_outside_and_that_counts(hall):
    keys = load_scenario(hall, duration=5).model_dump()
    keys["site"]["zones"]["street"] = [[-0.3, -7], [0.3, -6.4]]
    keys["crowd"]["flows"] = [{"from": "street", "to": "trains", "times": [0] * 30}]
    found = queue_run(Scenario(**keys), None)
    assert found["queue"][1][1] > 24
    # Two gates take a person a second, so the mean of 30 waits is about 14 s.
    assert found["measures"]["mean_wait"] == pytest.approx(14, rel=0.25)


def test_compare_pairs_its_seeds_and_says_which_design_is_worse(hall, tmp_path):
    (same := tmp_path / "<b>.yaml").write_text(HALL)
    done = compare([hall, same], tmp_path / "out", variants=["site.gates.B=null"], seeds=3, workers=1)
    waits = done.summary.query("measure == 'mean_wait'")
    assert waits.difference.iloc[1] == waits.difference_high.iloc[1] == 0
    assert waits.difference.iloc[2] > 2
    assert "do not clearly differ" in done.verdict()[0]
    page = (done.folder / "report.html").read_text()
    assert page.index("With “site.gates.B=null”") < page.index("<img") < page.index("<video")
    assert json.loads((done.folder / "comparison.json").read_text())["seeds"] == [0, 1, 2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((), "needs 2 to"), (("hall.yaml", "--seeds", 1), "--seeds"), (("ring",), "has no crowd.flows")],
)
def test_compare_refuses_what_it_cannot_compare(hall, arguments, message):
    done = cli("compare", hall, *arguments, cwd=hall.parent)
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr


def test_a_study_with_no_sensor_measures_the_queues(hall, tmp_path):
    (study := tmp_path / "study.yaml").write_text(
        "scenario: hall\nseeds: 2\ngrid: {scenario.crowd.demand: [0.3, 2]}\n"
    )
    done = sweep(study, tmp_path / "out", overrides=["duration=20"], workers=1)
    quiet, busy = done.summary.query("measure == 'mean_wait'")["mean"]
    assert busy > quiet + 2
    assert "wait_95" in done.shown.header


def test_a_profile_has_steps_only_where_the_rate_changes():
    rng = np.random.default_rng(0)
    steady, rush = rng.uniform(0, 300, 150), rng.uniform(100, 160, 150)
    assert profile_of(steady, np.ones(150), 300) == [[0, 1]]
    found = np.array(profile_of(np.append(steady, rush), np.ones(300), 300))
    assert found == pytest.approx(np.array([[0, 0.5], [100, 3], [160, 0.5]]), rel=0.2)


def test_the_fit_recovers_what_the_figures_depend_on_and_says_what_they_do_not():
    rng = np.random.default_rng(0)

    def figures(factors, noise=0.01):
        speed, service = factors["speed"], factors["service_time"]
        values = {
            "speed": speed,
            "free_speed": speed,
            "people": service / speed,
            "wait": 5 * service**3,
            "flow": 1,
            "density": 1,
        }
        return {name: value * rng.lognormal(0, noise) for name, value in values.items()}

    real = figures({"speed": 0.93, "service_time": 1.6}, 0)
    found = calibrated(
        ["speed", "door_flow", "service_time"], real, lambda sets: list(map(figures, sets)), rng
    )
    assert (found["speed"].value, found["service_time"].value) == pytest.approx((0.93, 1.6), rel=0.03)
    assert (found["door_flow"].value, found["door_flow"].error) == (1, None)


def broken(scenario, file):
    """Its paths as a poor tracker gives them: noisy, on a wall clock, and with a gap in every third."""
    table = walk(scenario, 0.4).paths.table
    age, is_cut = table.groupby("id").cumcount(), table.id % 3 == 0
    table = table.assign(id=table.id + 1000 * (is_cut & (age > 12)), time=table.time + 1.7e9)
    table[["x", "y"]] += np.random.default_rng(0).normal(0, 0.03, (len(table), 2))
    table[~(is_cut & age.between(10, 12))].to_csv(file, index=False)
    return table[table.id < 1000].id.nunique()


def test_a_scenario_is_learned_from_broken_tracks_with_no_site(tmp_path):
    zones = {"west": [[-9, -1], [-8, 1]], "east": [[8, -1], [9, 1]], "north": [[-1, 8], [1, 9]]}
    flows = [{"from": "west", "to": "east", "rate": 0.6}, {"from": "north", "to": "east", "rate": 0.25}]
    crowd = {"flows": flows, "groups": {"all": {"speed": {"mean": 1.05, "sd": 0.1}}}}
    true = Scenario(duration=60, site={"walkable": [[-9, -3], [9, 9]], "zones": zones}, crowd=crowd)
    people = broken(true, tmp_path / "tracks.csv")
    done = learn(tmp_path / "tracks.csv", tmp_path / "learned.yaml", workers=1)
    learned = load_scenario(done.file)
    assert done.trips == pytest.approx(people, rel=0.08)
    assert len(learned.site.entrances()) == 3
    busiest = max(learned.crowd.flows, key=lambda one: one.rate)
    assert learned.site.zone(busiest.origin).centroid.x < -7 < 7 < learned.site.zone(busiest.to).centroid.x
    assert learned.crowd.groups["everyone"].speed.mean == pytest.approx(1.05, abs=0.05)
    assert done.held_out["speed"]["simulated"] == pytest.approx(done.held_out["speed"]["real"], rel=0.06)
    assert "do not determine the capacity of doors" in done.page.read_text()
    assert simulate(learned, render=False, in_memory=True).people > 25


@pytest.mark.thorough
def test_the_service_time_of_gates_is_learned_from_their_queue(hall, tmp_path):
    broken(load_scenario(hall, duration=120, overrides=["crowd.demand=1.4"]), tmp_path / "tracks.csv")
    guess = load_scenario(hall, overrides=[f"site.gates.{name}.service_time=1.3" for name in "AB"]).site
    learned = load_scenario(learn(tmp_path / "tracks.csv", tmp_path / "learned.yaml", site=guess).file)
    assert learned.site.gates["A"].service_time == pytest.approx(2, rel=0.12)
    assert sum(learned.crowd.flows[0].gates.values()) == pytest.approx(1, abs=0.02)


def test_learn_refuses_too_little_and_replaces_nothing(hall, tmp_path):
    walkers_table().to_csv(file := tmp_path / "few.csv", index=False)
    with pytest.raises(InputError, match=r"few\.csv: has 3 people in 4 s"):
        learn(file, tmp_path / "new.yaml")
    with pytest.raises(InputError, match="already exists"):
        learn(file, hall)
    assert pd.Series([one.name for one in tmp_path.iterdir()]).isin(["few.csv", "hall.yaml"]).all()


def test_a_gap_is_a_stop_only_if_someone_reappears_in_place_and_in_view():
    gaps = {1: (5, 5, 6), 2: (5, 1, 9), 3: (0, 0, 0), 4: (10, 0, 0), 5: (0, 10, 10), 6: (10, 10, 10)}
    rows = [
        (frame, frame / 2, one, x, y)
        for one, (x, *ys) in gaps.items()
        for frame, y in zip((0, 40), ys, strict=True)
    ]
    filled = with_pauses(pd.DataFrame(rows, columns=["frame", "time", "id", "x", "y"]))
    assert filled.groupby("id").size().gt(2).tolist() == [True] + [False] * 5
    stop = filled[filled.id == 1]
    assert stop.time.diff().max() <= 2.5
    assert stop.y.to_numpy() == pytest.approx(5 + stop.time.to_numpy() / 20)
