"""A change that makes tracking worse fails here. If it makes it better, raise the floors."""

from eval import evaluate


def test_the_gates_are_tracked_as_well_as_before(gate_run):
    scores = evaluate(gate_run).scores
    print(scores)
    assert scores["idf1"] >= 0.99
