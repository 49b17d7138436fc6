import cv2
import numpy as np
import pandas as pd
import pytest

from eval import evaluate
from eval.metrics.pixels import people_under
from sim import open_recording


@pytest.fixture(scope="module")
def truth(gate_run):
    return pd.read_csv(gate_run / "truth/trajectories.csv")


@pytest.fixture
def score(gate_run, tmp_path):
    def evaluated(tracks):
        tracks.to_csv(tmp_path / "tracks.csv", index=False)
        return evaluate(gate_run, tmp_path / "tracks.csv")

    return evaluated


def test_the_true_paths_extract_and_follow_everyone(truth, score):
    scores = score(truth).scores
    assert (scores["extraction"], scores["extraction_false"]) == (1, 0)
    assert scores["followed_to_gate"] == scores["reached_gate"] > 3
    assert scores["tracking_rate"] == scores["tracking_rate_of_truth"] > 0.8
    assert sum(entrance["people"] for entrance in scores["by_entrance"].values()) == scores["people"]


def test_a_restart_is_lost_from_there_on_and_counts_as_a_duplicate(truth, score):
    perfect = score(truth)
    rows, people = perfect.outcomes.truth, perfect.following.people
    early = rows[(rows.frame == 8) & (rows.y.abs() > 2) & rows.id.isin(people.index[people.reached_gate])]
    person = early.id.iloc[0]
    restarted = score(truth.assign(id=truth.id.mask((truth.id == person) & (truth.frame > 8), 999)))
    lost = perfect.following.rows.tracked & (rows.id == person) & (rows.frame > 8)
    assert lost.any()
    assert (restarted.following.rows.tracked == perfect.following.rows.tracked & ~lost).all()
    assert (restarted.scores["duplicated"], restarted.scores["false_extractions"]) == (1, 1)
    assert restarted.scores["followed_to_gate"] == perfect.scores["followed_to_gate"] - 1


def test_a_ghost_is_false_and_a_person_without_a_track_is_missed(truth, score):
    person = truth.query("scored == 1").id.mode()[0]
    scores = score(
        truth.assign(x=truth.x.mask(truth.id == person, 4.8), y=truth.y.mask(truth.id == person, 2))
    ).scores
    assert (scores["missed"], scores["false_extractions"], scores["duplicated"]) == (1, 1, 0)


def test_pixel_overlap_agrees_with_a_drawn_outline(gate_run, truth):
    camera, rows = open_recording(gate_run).footage().camera, truth.query("frame == 30 and scored == 1")
    mask = cv2.imread(str(gate_run / "truth/masks/stereo/000030.png"), cv2.IMREAD_UNCHANGED)
    sphere = np.random.default_rng(0).normal(size=(4000, 3))
    sphere /= np.linalg.norm(sphere, axis=1, keepdims=True)
    (found,) = people_under([rows], camera, lambda _: mask)
    for row, owner in zip(rows.itertuples(), found, strict=True):
        surface = camera.project([row.x, row.y, row.height / 2] + sphere * [0.2, 0.2, row.height / 2])
        outline = cv2.convexHull(np.rint(surface[:, :2]).astype(np.int32))
        counts = np.bincount(mask[cv2.fillConvexPoly(np.zeros_like(mask), outline, 1) > 0])
        assert counts[owner] >= 0.85 * counts[1:].max()
