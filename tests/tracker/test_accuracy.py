"""A change that makes tracking worse fails here. If it makes it better, raise the floors."""

import numpy as np
import pandas as pd

from eval import evaluate
from sim import load_scenario, simulate
from support import walkers_table
from tracker import track
from tracker.core.estimates import COLUMNS
from tracker.smoothing.ghosts import ghosts_among


def test_the_gates_are_tracked_as_well_as_before(gate_run):
    scores = evaluate(gate_run).scores
    assert scores["idf1"] > 0.985
    assert scores["hota"] > 0.93
    assert scores["tracking_rate"] > scores["tracking_rate_of_truth"] - 0.01
    assert scores["rmse"] < 0.085
    assert 0.93 < scores["coverage_95"] < 0.99


def test_eight_objects_in_four_views_are_tracked_as_well_as_before(tmp_path):
    run = simulate(load_scenario("ring_sparse", seed=2), tmp_path / "run").folder
    scores = evaluate(run, track(run).file).scores
    assert scores["steps_survived"] == 100
    assert scores["edges_assigned"] > 0.985
    assert scores["orientation_error_deg"] < 0.6


def test_a_ghost_track_is_dropped_but_not_a_companion_nor_someone_who_walks_off():
    leaders = walkers_table(people=4, frames=20).assign(visible=0.65)
    others = leaders[leaders["frame"] >= 5].assign(
        id=lambda rows: rows["id"] + 10, y=lambda rows: rows["y"] + 0.4
    )
    others["visible"] = np.where(others["id"] == 12, 0.6, 0.3)
    others["y"] += (others["id"] == 13) * (others["frame"] - 5) * 0.05
    others["y"] += (others["id"] == 14) * 0.1  # They came in with the other, and keep a companion's distance.
    table = pd.concat([leaders, others]).sort_values(["frame", "id"], ignore_index=True)
    paths = {person: rows.reindex(columns=COLUMNS).to_numpy() for person, rows in table.groupby("id")}
    assert ghosts_among({person: person != 14 for person in paths}, paths) == {11}
    paths[14][:, COLUMNS.index("y")] -= 0.15
    assert ghosts_among({14: False}, paths) == {14}
