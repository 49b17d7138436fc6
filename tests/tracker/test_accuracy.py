"""A change that makes tracking worse fails here. If it makes it better, raise the floors."""

from eval import evaluate
from sim import load_scenario, simulate
from tracker import track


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
