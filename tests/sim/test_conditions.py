"""Presets, and what they do to the crowd and the site."""

import numpy as np
import pandas as pd
import pytest
import shapely

from eval import evaluate
from sim import InputError, Scenario, load_scenario, simulate
from sim.conditions.population import in_groups
from sim.conditions.settings import Conditions
from sim.crowd.crowd import Crowd
from sim.world.people import Traveller

HALL = {
    "walkable": [[-15, -5], [15, 5]],
    "tracking_area": [[-8, -5], [8, 5]],
    "zones": {"west": [[-15, -3], [-13, 3]], "east": [[13, -3], [15, 3]]},
}


def hall(conditions, duration=60, rate=0.6, **others):
    crowd = {"flows": [{"from": "west", "to": "east", "rate": rate}]}
    return Scenario(
        **{"duration": duration, "frame_rate": 3, "site": HALL, "crowd": crowd} | others,
        conditions=conditions,
    )


def truth_of(scenario, folder):
    run = simulate(scenario, folder / "run", render=False).folder
    return {file.stem: pd.read_csv(file) for file in (run / "truth").glob("*.csv")}


def test_a_preset_gives_the_keys_that_are_left_out():
    assert load_scenario("corridor").conditions == Conditions()
    changed = load_scenario("gate", overrides=["conditions.children=0.3"]).conditions
    assert changed == Conditions(preset="typical").model_copy(update={"children": 0.3})
    assert load_scenario(
        "gate", overrides=["conditions=clean", "conditions.sun=0.2"]
    ).conditions == Conditions(sun=0.2)
    with pytest.raises(InputError, match='Did you mean "typical"'):
        load_scenario("gate", overrides=["conditions=typicl"])


@pytest.mark.parametrize("sizes", [{"preset": "harsh"}, {"children": 0.2}])
def test_the_population_has_the_shares_that_were_asked_for(sizes):
    conditions, plain = Conditions(**sizes), [Traveller("a", "b", "", 1.3, 1.7, 0.46, True, False)] * 20_000
    groups = list(in_groups(plain, conditions, np.random.default_rng(0)))
    people = pd.DataFrame([vars(one) | {"size": len(own)} for own in groups for one in own])
    assert len(people) == len(plain)
    assert (people["kind"] == "child").mean() == pytest.approx(conditions.children, abs=0.01)
    assert all(own[0].kind != "child" for own in groups)
    assert np.mean([len(own) == 2 for own in groups if len(own) > 1]) == pytest.approx(0.8, abs=0.02)
    adults = people[people["kind"] != "child"]
    assert (adults["kind"] == "wheelchair").mean() == pytest.approx(conditions.wheelchairs, abs=0.005)
    if conditions.grouped:
        assert (people["size"] > 1).mean() == pytest.approx(conditions.grouped, abs=0.015)


def test_people_stop_turn_back_and_run(tmp_path):
    truth = truth_of(hall({"stopping": 0.3, "turning_back": 0.2, "running": 0.2}, duration=120), tmp_path)
    paths, people = truth["trajectories"].groupby("id"), truth["people"].set_index("id")
    people = people.assign(stood=paths["speed"].agg(lambda own: (own == 0).sum() / 3), last=paths["x"].last())
    people = people.assign(top=paths["speed"].agg(lambda own: own[own > 0].median()))[
        paths["time"].max() < 119
    ]
    stoppers = people[(people["stops_for"] > 0) & ~people["turns_back"]]
    assert len(stoppers) > 5
    assert (stoppers["stood"] - stoppers["stops_for"]).abs().median() < 1
    assert people["turns_back"].sum() > 3
    assert ((people["last"] < 0) == people["turns_back"]).all()
    assert ((people["destination"] == "west") == people["turns_back"]).all()
    assert people.loc[people["runs"], "top"].median() > 2 > people.loc[~people["runs"], "top"].max()


def test_cases_and_prams_take_room_in_a_file():
    site = {
        "walkable": [[0, 0], [40, 0.9]],
        "zones": {"west": [[0, 0], [12, 0.9]], "east": [[39, 0], [40, 0.9]]},
    }

    def length_of_file(conditions):
        crowd = Crowd(
            hall(conditions, site=site, crowd={"flows": [{"from": "west", "to": "east", "rate": 3}]})
        )
        return np.median(
            [np.diff(np.sort(x[x > 15])).mean() for x in (crowd.at(t).positions[:, 0] for t in range(40, 60))]
        )

    assert min(length_of_file({"cases": 1}), length_of_file({"prams": 1})) > 1.05 * length_of_file("clean")


def test_people_keep_off_furniture_of_which_some_is_moved(tmp_path):
    scenario = hall({"furniture": 4, "moved_furniture": 0.5})
    truth = truth_of(scenario, tmp_path)
    objects, people = truth["objects"], shapely.multipoints(truth["trajectories"][["x", "y"]])
    moved = objects.groupby("id")[["x", "y"]].agg(np.ptp).sum(axis=1) > 0.5
    assert 0 < moved.sum() < len(moved)
    for piece in scenario.all_furniture():
        assert all(shapely.Polygon(piece.at(time, 0).corners()).distance(people) > 0.1 for time in (0, 60))
    assert "furniture" not in (tmp_path / "run/recording.yaml").read_text()


def test_doors_and_flaps_are_open_when_someone_is_in_them(tmp_path):
    site = HALL | {
        "walkable": [[-15, -0.55], [15, 0.55]],
        "gates": {"A": {"centre": [0, 0], "heading_deg": 0}},
    }
    scenario = hall({"gate_flaps": True}, rate=0.15, site=site, doors=[{"line": [[5, -0.5], [5, 0.5]]}])
    truth = truth_of(scenario, tmp_path)
    for kind, x in (("flap", 0), ("door", 5)):
        leaves = truth["objects"][truth["objects"]["class"] == kind]
        nearest = leaves["frame"].map(
            (truth["trajectories"]["x"] - x).abs().groupby(truth["trajectories"]["frame"]).min()
        )
        along = np.abs(np.cos(leaves["heading"]))
        assert along[nearest < 0.4].min() > 0.99
        assert along[nearest > 2.1].max() < 0.01


def test_scores_break_down_by_class_and_a_track_on_a_thing_is_false(tmp_path):
    truth = truth_of(hall({"children": 0.25, "cases": 0.3}), tmp_path)
    people, cases = (truth[name].query("scored == 1") for name in ("trajectories", "objects"))
    tracks = pd.concat([people[people["class"] == "adult"], cases])[["frame", "time", "id", "x", "y"]]
    tracks.to_csv(tmp_path / "tracks.csv", index=False)
    scores = evaluate(tmp_path / "run", tmp_path / "tracks.csv").scores
    assert scores["person_frames"] == len(people)
    assert scores["by_class"]["adult"]["misses"] == 0
    assert scores["by_class"]["child"]["idf1"] < 0.1
    assert scores["by_object"]["case"]["objects"] == cases["id"].nunique()
    assert scores["objects_tracked"] > 0.9
    assert people.loc[people["class"] == "child", "group_id"].min() > 0


def test_a_harsh_crowd_gets_through_the_gates():
    crowd = Crowd(load_scenario("gate", seed=2, duration=120, overrides=["conditions=harsh"]))
    present = crowd.at(120).ids
    assert crowd.gridlock.warning(len(crowd.travellers)) is None
    assert crowd.left > 130
    assert (present < 40).sum() == 0
