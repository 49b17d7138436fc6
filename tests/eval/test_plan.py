import json
import shutil
from contextlib import ExitStack

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster

from eval import plan
from eval.planning.crowds import STEP, Crowds
from eval.planning.kinds import KINDS, devices_of
from eval.planning.options import Placement, options_of, with_sensors
from eval.planning.prediction import MEASURES, Look, Prediction
from eval.planning.trials import Scored, Trials
from sim import InputError, Scenario, load_scenario
from sim.formats.yaml_files import plain_yaml
from sim.sensors.registry import KINDS as SIMULATED_KINDS
from sim.world.sight_lines import in_sight
from sim.world.site import inside
from support import ROOT, cli, started, wait_for

SITE = {
    "walkable": [[-3, 0], [15, 4]],
    "tracking_area": [[0, 0], [12, 4]],
    "zones": {"west": [[-3, 0], [-2, 4]], "east": [[14, 0], [15, 4]]},
    "lines": {"middle": [[6, 0], [6, 4]]},
}
# It sees a square of 5 m wherever it hangs, so the passage needs three.
TILE = {"name": "=tile", "type": "detections", "area": [[0, 0], [5, 5]], "noise": 0.05, "false_detections": 0}
CEILING = {"area": [[0, 0], [12, 4]], "height": 3}


def passage(site=SITE, sensors=None, **keys):
    wanted = {"devices": [TILE], "mounts": [CEILING], "finalists": 1, "choosing_seeds": 1, "fresh_seeds": 2}
    crowd = {"warm_up": 5, "flows": [{"from": "west", "to": "east", "rate": 0.3}]}
    return Scenario(duration=20, site=site, crowd=crowd, sensors=sensors or {}, plan=wanted | keys)


@pytest.fixture(autouse=True)
def _short_searches(monkeypatch):
    monkeypatch.setattr("eval.planning.command._MOST_CROWDS", 3)
    monkeypatch.setattr("eval.planning.layouts._SWEEPS", 2)


def standing(scenario, *positions):
    table = pd.DataFrame(positions, columns=["x", "y"]).assign(frame=0, height=1.7, radius=0.23, is_last=True)
    return Crowds.of([table.assign(id=table.index)], scenario)


def test_heads_are_seen_where_the_camera_and_the_walls_say():
    site = SITE | {
        "walls": [{"path": [[5, 1], [6, 3]], "height": 2.4}],
        "pillars": [{"centre": [3, 1], "height": 5}],
    }
    camera = {
        "position": [0.5, 2, 3.2],
        "yaw_deg": 10,
        "pitch_deg": 25,
        "roll_deg": 20,
        "principal_point": [0.4, 0.6],
    }
    scenario = passage(site, {"one": camera}, count=1)
    positions = np.random.default_rng(0).uniform([0, 0], [12, 4], (3000, 2))
    positions = positions[~inside(scenario.site.solid_floor(), positions)]
    _, optics, pose = devices_of(scenario.sensors)[0]
    sight, ours = (
        optics.sight(Crowds.standing_alone(positions, scenario.site), pose),
        np.zeros(len(positions), bool),
    )
    ours[sight.slots] = sight.levels[:, 0] > 0.5
    theirs = in_sight(scenario.sensors["one"].camera(), scenario.site, positions, 1.7 * optics.levels[0])
    assert 0.2 < theirs.mean() < 0.8
    assert (ours == theirs).mean() > 0.98


@pytest.mark.parametrize(("height", "levels"), [(1.4, 1), (2.6, 2), (6, 4), (20, 5)])
def test_a_person_in_front_hides_less_from_a_higher_camera(height, levels):
    """By the line over the shoulders in front, which are 1.5 m up and 4.1 m away."""
    camera = {
        "position": [0, 2, height],
        "yaw_deg": 0,
        "pitch_deg": float(np.degrees(np.arctan2(height - 1, 5))),
    }
    scenario = passage(sensors={"one": camera}, count=1)
    _, optics, pose = devices_of(scenario.sensors)[0]
    sight = optics.sight(standing(scenario, (4, 2), (5, 2)), pose)
    lowest = height + (1.496 - height) * 5 / 4.115
    assert sight.levels.tolist() == [[1] * 5, (1.7 * optics.levels > lowest).tolist()]
    assert sight.levels[1].sum() == levels


def test_the_prediction_follows_what_is_seen_of_a_path():
    scenario, frames = passage(count=1), np.arange(30)
    table = pd.DataFrame({"frame": frames + 1, "id": 1, "x": 0.1 + frames * STEP, "y": 2.0, "is_last": False})
    crowds = Crowds.of([table.assign(height=1.7, radius=0.23)], scenario)

    def scores(*parts):
        prediction = Prediction(crowds, scenario.conditions)
        for part in parts:
            prediction.add(Look(frames[part], np.tile([30.0, 400, 0, 400, 0, 0], (len(frames[part]), 1))))
        return prediction.scores()

    whole, half = scores(slice(30)), scores(slice(10))
    short_gap, long_gap = scores(slice(14), slice(15, 30)), scores(slice(8), slice(22, 30))
    assert whole == pytest.approx({"idf1": 1, "od_accuracy": 1, "counting_error": 0}, abs=0.04)
    assert half == pytest.approx(
        {"idf1": 2 * 10 / (30 + 10), "od_accuracy": 0, "counting_error": 1}, abs=0.02
    )
    assert short_gap["idf1"] > 0.9 > 0.6 > long_gap["idf1"]


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_sensor_is_mounted_where_it_was_scored(kind):
    device = TILE if kind == "detections" else {"type": kind}
    scenario = passage(devices=[device], mounts=[CEILING | {"height": [0.2, 3]}], count=2)
    option = options_of(scenario, scenario.plan)[0]
    layout = [Placement(option, option.pose_near(x, 1, 2.5, 30, 40)) for x in (2, 4)]
    prediction = Prediction(
        standing(scenario, *((x, 2.1) for x in np.arange(0.05, 12, 0.7))), scenario.conditions
    )
    for one, (_, optics, pose) in zip(
        layout, devices_of(with_sensors(scenario, layout).sensors), strict=True
    ):
        planned, built = prediction.look(one.device.optics, one.pose), prediction.look(optics, pose)
        assert len(planned.slots)
        assert planned.terms == pytest.approx(built.terms, abs=1e-6)
    assert set(KINDS) == set(SIMULATED_KINDS) - {"taps"}  # A log is mounted nowhere.


@pytest.mark.thorough
def test_a_target_gets_the_fewest_sensors_and_a_score_from_fresh_seeds(tmp_path):
    scenario = passage(
        target={"idf1": 0.9}, sensors={"s1": {"type": "detections", "area": [[-1, 0], [6.5, 4]]}}
    )
    done = plan(scenario, tmp_path, workers=1)
    assert (done.reached, done.sensors["sensor"].tolist()) == (True, ["s2"])
    assert done.summary["idf1"] > 0.9 > done.summary["curve"][0]["score"]
    assert done.summary["fresh_seeds"] == [100, 101]
    assert done.summary["counting_error"] < 0.3
    assert {one["sensor"] for one in done.summary["without_one"]} == {"s1", "s2"}
    assert list(load_scenario(tmp_path / "scenario.yaml").sensors) == ["s1", "s2"]
    assert "'=tile" in (tmp_path / "sensors.csv").read_text()

    results = {file: file.stat().st_mtime_ns for file in tmp_path.glob("trials/results/*")}
    (tmp_path / "report.html").unlink()
    assert plan(scenario, tmp_path, workers=1).summary == done.summary
    assert results == {file: file.stat().st_mtime_ns for file in tmp_path.glob("trials/results/*")}
    (tmp_path / "scenario.yaml").write_text("# My changes")
    with pytest.raises(InputError, match="--force"):
        plan(scenario, tmp_path)


@pytest.mark.parametrize(
    ("choosing", "fresh", "finalists", "expected"),
    [
        ({2: 0.99, 3: 0.99}, {2: 0.7, 3: 0.99}, 1, (True, 3, [102, 103])),
        ({2: 0.92, 3: 0.98}, {2: 0.8, 3: 0.95}, 3, (True, 3, [102, 103])),
        ({2: 0.99, 3: 0.995}, {2: 0.8, 3: 0.95}, 3, (True, 3, [104, 105])),
        ({2: 0.92, 3: 0.92}, {2: 0.85, 3: 0.8}, 1, (False, 2, [100, 101])),
    ],
)
@pytest.mark.thorough
def test_a_layout_that_met_the_target_by_luck_gives_way(
    tmp_path, monkeypatch, choosing, fresh, finalists, expected
):
    def run(self, scenarios, seeds, duration):
        scores = [
            (choosing if seeds[0] < 100 else fresh).get(min(len(one.sensors), 3), 0.5) for one in scenarios
        ]
        parts = [f"{name}_{part}" for name in MEASURES for part in ("part", "whole")]
        return [Scored(pd.DataFrame([[score, 1] * 3] * len(seeds), list(seeds), parts)) for score in scores]

    monkeypatch.setattr(Trials, "run", run)
    done = plan(passage(target={"idf1": 0.9}, finalists=finalists), tmp_path)
    assert (done.reached, len(done.sensors), done.summary["fresh_seeds"]) == expected


def test_a_target_out_of_reach_is_said_with_the_place_that_fails(tmp_path):
    done = plan(passage(target={"idf1": 0.95}, mounts=[{"point": [2, 2, 3]}]), tmp_path, search_only=True)
    assert (done.reached, "not reached" in done.verdict()) == (False, True)
    assert done.summary["worst_place"][0] > 5.5
    assert done.verdict() in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_finalists_differ_where_every_search_finds_the_same_layout(tmp_path):
    mounts = [{"point": [6, 2, 3]}, {"point": [0, 2, 3]}]
    device = TILE | {"area": [[0, 0], [14, 14]], "missed": 0}
    done = plan(passage(devices=[device], mounts=mounts, count=1, finalists=3), tmp_path, search_only=True)
    best, other = (one["predicted"] for one in done.summary["finalists"])
    assert done.sensors["x"].tolist() == [6]
    assert best > other + 0.05


def test_more_sensors_do_not_average_away_an_error_that_they_share():
    scenario = passage(count=1)

    def idf1(sensors, information, shared):
        prediction = Prediction(standing(scenario, (5, 2)), scenario.conditions)
        terms = [[30.0, information, 0, information, 0, 2 * information * shared**2]]
        for _ in range(sensors):
            prediction.add(Look(np.array([0]), np.array(terms)))
        return prediction.scores()["idf1"]

    within = 1 - np.exp(-(0.5**2) / (2 * 0.3**2))  # Rayleigh's distribution.
    assert [idf1(1, 1e6, 0.3), idf1(4, 1e6, 0.3)] == pytest.approx([within, within], abs=0.005)
    assert idf1(4, 0.3**-2, 0) > 0.99


def test_a_budget_buys_what_does_most(tmp_path):
    devices = [TILE | {"price": 10}, TILE | {"name": "long", "area": [[0, 0], [14, 6]], "price": 15}]
    done = plan(passage(devices=devices, budget=22, finalists=2), tmp_path, search_only=True)
    assert (done.sensors["device"].tolist(), done.summary["cost"]) == (["long"], 15)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"budget": 5}, "a `price`"),
        ({"budget": 5, "devices": [TILE | {"price": 10}]}, "cheapest device costs 10"),
        ({"devices": ["realsense-d45"]}, "Did you mean"),
        ({"devices": [{"device": "oak-d", "fov": 3}]}, r'devices\[0\].fov: no setting "fov"'),
        ({"devices": [{"device": "oak-d", "pitch_deg": 3}]}, "for the plan to choose"),
        ({"devices": ["sick-lms111"]}, "needs a height of 0.05 to 0.5 m"),
        ({"devices": ["kinect-v2"], "mounts": [CEILING | {"height": 12}]}, "no device sees anybody"),
        ({"site": SITE | {"lines": {}}, "target": {"counting_error": 0.1}}, "no lines"),
        ({"site": SITE | {"tracking_area": [[0, 20], [5, 25]]}}, "nobody enters"),
    ],
)
def test_what_cannot_work_is_refused_before_anything_is_written(keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        plan(passage(count=2, **keys), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.thorough
def test_the_commands_draw_a_site_and_plan_it(tmp_path):
    keys = passage(count=3).model_dump(mode="json", exclude_unset=True)
    (tmp_path / "passage.yaml").write_text(plain_yaml(keys))
    for _ in range(2):
        assert "plan.png" in cli("simulate", "passage.yaml", "--no-render", cwd=tmp_path).stdout
    shutil.rmtree(tmp_path / "runs")
    assert json.loads(cli("plan", "passage.yaml", "-o", "out", "--json", cwd=tmp_path).stdout)["idf1"] > 0.9
    assert cli("run", "out/scenario.yaml", cwd=tmp_path).returncode == 0


@pytest.mark.thorough
def test_a_killed_plan_keeps_its_runs_and_finishes_on_dask_with_the_same_result(tmp_path):
    keys = passage(count=3, fresh_seeds=8).model_dump(mode="json", exclude_unset=True)
    (file := tmp_path / "passage.yaml").write_text(plain_yaml(keys))
    assert cli("plan", file, "-o", tmp_path / "whole", "--workers", 1).returncode == 0
    results = tmp_path / "out/trials/results"
    with ExitStack() as stack:
        started(stack, ROOT / "cli.py", "plan", file, "-o", tmp_path / "out", "--workers", 1)
        wait_for(lambda: len(list(results.glob("*.json"))) >= 2)
    finished = {one: one.stat().st_mtime_ns for one in results.glob("*.json")}
    assert not (tmp_path / "out/plan.json").exists()
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        done = cli("plan", file, "-o", tmp_path / "out", "--scheduler", cluster.scheduler_address)
    assert done.returncode == 0, done.stderr
    assert finished == {one: one.stat().st_mtime_ns for one in finished}
    assert len(list(results.glob("*.json"))) > len(finished)
    assert (tmp_path / "out/plan.json").read_text() == (tmp_path / "whole/plan.json").read_text()
