"""Who gets a track from a depth camera, and who keeps one."""

import numpy as np
import pandas as pd
import pytest

from eval import evaluate
from sim import Scenario, replay, simulate
from support import real_data
from tracker import track, tracker_settings

QUICK = tracker_settings(particles=300)
SITE = {
    "walkable": [[-7, -2.5], [7, 2.5]],
    "tracking_area": [[-2, -1.7], [2, 1.7]],
    "zones": {"left": [[-7, -1.5], [-6, 1.5]], "right": [[6, -1.5], [7, 1.5]]},
}
CAMERA = {
    "position": [0, 0, 4.6],
    "pitch_deg": 90,
    "fov_deg": 85,
    "resolution": [240, 180],
    "depth": "time-of-flight",
}


def scene(duration, rate, **changes):
    flows = [{"from": "left", "to": "right", "rate": rate}]
    keys = {"duration": duration, "frame_rate": 6, "seed": 2, "renderer": "numba", "site": SITE}
    return Scenario(**keys | {"crowd": {"warm_up": 6, "flows": flows}, "sensors": {"eye": CAMERA}} | changes)


@pytest.fixture(scope="module")
def families(tmp_path_factory):
    conditions = {"grouped": 0.5, "children": 0.2, "wheelchairs": 0.15, "prams": 0.15, "cases": 0.4}
    run = simulate(scene(50, 0.7, conditions=conditions), tmp_path_factory.mktemp("families") / "run").folder
    track(run, settings=QUICK)
    result = evaluate(run)
    people = pd.read_csv(run / "truth/people.csv").set_index("id")
    truth = result.outcomes.truth
    said = pd.read_csv(run / "tracks.csv").groupby("id")["class"].first()
    rows = truth[["id", "track"]].assign(said=truth["track"].map(said))
    return result.scores, rows.join(people[["class", "height"]], on="id")


def test_children_and_wheelchair_users_are_found_and_loads_are_not(families):
    scores, rows = families
    found = rows["track"].notna().groupby(rows["class"]).mean()
    assert set(found.index) == {"adult", "child", "wheelchair"}
    assert (found > 0.9).all()
    assert scores["objects"] >= 8
    assert scores["objects_tracked"] == 0


def test_tracks_say_adult_or_child(families):
    rows = families[1].dropna(subset="said")
    rows = rows[(rows["class"] != "child") | (rows["height"] < 1.35)]
    is_right = rows["said"] == np.where(rows["class"] == "child", "child", "adult")
    assert (is_right.groupby(rows["class"]).mean() > 0.85).all()


@pytest.mark.thorough
def test_a_parked_trolley_is_nobody(tmp_path):
    trolley = {"kind": "trolley", "centre": [0, 3.2], "heading_deg": -90, "moved": 2, "moved_at": 3}
    site = SITE | {"walkable": [[-7, -2.5], [7, 4.5]]}
    run = simulate(scene(30, 0.3, site=site, furniture=[trolley]), tmp_path / "run").folder
    for online in (False, True):
        scores = evaluate(run, track(run, settings=QUICK, online=online, force=True).file).scores
        assert (scores["objects"], scores["objects_tracked"]) == (1, 0)
        assert scores["idf1"] > 0.9


@pytest.mark.parametrize("view", [{}, {"position": [0, -6, 5], "pitch_deg": 38, "fov_deg": 55}])
@pytest.mark.thorough
def test_a_sign_as_tall_as_a_person_is_nobody(tmp_path, view):
    changes = {"furniture": [{"kind": "sign", "centre": [0, 1.3]}], "sensors": {"eye": CAMERA | view}}
    run = simulate(scene(6, 0.3, **changes), tmp_path / "run").folder
    scores = evaluate(run, track(run, settings=QUICK).file).scores
    assert (scores["objects"], scores["objects_tracked"]) == (1, 0)


@pytest.mark.thorough
def test_people_in_a_real_crush_are_not_taken_for_luggage(tmp_path):
    run = replay(real_data("juelich/040_c_56_h-.txt"), tmp_path / "run", duration=14).folder
    assert track(run, settings=QUICK).people >= 70  # Of 75.
    assert evaluate(run).scores["idf1"] > 0.95


@pytest.mark.parametrize("standing", [60, pytest.param(600, marks=pytest.mark.thorough)])
@pytest.mark.thorough
def test_someone_who_stands_for_long_keeps_their_id(tmp_path, standing):
    times = np.arange(0, standing + 10, 0.25)
    x = np.interp(times, [0, 5, 5 + standing, 10 + standing], [-5, 0.3, 0.3, 5])
    pd.DataFrame({"time": times, "id": 1, "x": x, "y": 0.4}).to_csv(tmp_path / "path.csv", index=False)
    (tmp_path / "site.yaml").write_text(scene(1, 0.1, frame_rate=4).model_dump_json(exclude_unset=True))
    run = replay(tmp_path / "path.csv", tmp_path / "run", scenario=tmp_path / "site.yaml").folder
    for online in (False, True):
        done = track(run, settings=QUICK, online=online, force=True)
        assert done.people == 1
        assert evaluate(run).scores["idf1"] > 0.98
