import json
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eval import evaluate, pool
from eval.metrics.failures import list_failures
from eval.metrics.matching import identity_matches
from eval.metrics.overlaps import on_floor
from support import walkers_table

TRUTH = walkers_table()


@pytest.fixture
def score(tmp_path):
    def evaluated(truth, tracks, **options):
        truth.to_csv(tmp_path / "truth.csv", index=False)
        tracks.to_csv(tmp_path / "tracks.csv", index=False)
        return evaluate(tmp_path / "truth.csv", tmp_path / "tracks.csv", **options)

    return evaluated


def main(evaluation):
    return [evaluation.scores[name] for name in ("hota", "idf1", "mota", "id_switches", "rmse")]


def test_truth_against_itself_is_perfect(score):
    assert main(score(TRUTH, TRUTH.assign(id=TRUTH.id * 10**15).sample(frac=1, random_state=0))) == [
        1,
        1,
        1,
        0,
        0,
    ]


def test_an_offset_reads_as_itself_and_the_scale_is_an_option(score):
    shifted = TRUTH.assign(y=TRUTH.y + 0.32)
    assert main(score(TRUTH, shifted)) == pytest.approx([13 / 19, 1, 1, 0, 0.32])
    strict = score(TRUTH, shifted, scale=0.5).scores
    assert (strict["idf1"], strict["mota"], strict["similarity_scale"]) == (0, -1, 0.5)


@pytest.mark.parametrize(
    ("truth", "tracks"), [(TRUTH, TRUTH[:0]), (TRUTH[:0], TRUTH), (TRUTH[:0], TRUTH[:0])]
)
def test_empty_tables_give_defined_values(truth, tracks, score):
    evaluation = score(truth, tracks)
    assert main(evaluation) == [0, 0, 0, 0, None]
    assert json.loads(evaluation.json())["false_positives"] == len(tracks)


def test_a_restart_after_a_gap_is_one_listed_switch(score):
    tracks = TRUTH.assign(id=TRUTH.id.mask((TRUTH.id == 2) & (TRUTH.frame >= 12), 9)).query(
        "not (id == 2 and frame >= 10)"
    )
    evaluation = score(TRUTH, tracks)
    hota = np.sqrt((40 + 10 * 10 / 20 + 8 * 8 / 20) / 60)
    assert main(evaluation) == pytest.approx([hota, 2 * 50 / 118, (58 - 1) / 60, 1, 0])
    failures = list_failures(evaluation.outcomes, 0.2)
    assert [(one.kind, one.time, one.duration) for one in failures] == [
        ("missed", 2.0, 0.4),
        ("switch", 2.4, 0),
    ]


def test_unscored_people_excuse_their_tracks_but_not_false_ones(score):
    truth = TRUTH.assign(scored=(TRUTH.id != 1).astype(int))
    scores = score(truth, pd.concat([TRUTH, TRUTH.query("id == 1").assign(id=7, y=50)])).scores
    assert (scores["person_frames"], scores["false_positives"], scores["misses"]) == (40, 20, 0)


@pytest.mark.parametrize(("stated", "coverage"), [(1, 0.95), (0.5, 1 - 0.05**0.25)])
def test_coverage_tells_honest_ellipses_from_overconfident_ones(stated, coverage, score):
    truth, covariance = walkers_table(frames=2000), np.array([[0.004, 0.003], [0.003, 0.006]])
    tracks = truth.assign(sigma_x=stated * 0.004**0.5, sigma_y=stated * 0.006**0.5, cov_xy=stated**2 * 0.003)
    tracks[["x", "y"]] += np.random.default_rng(0).multivariate_normal([0, 0], covariance, len(truth))
    assert score(truth, tracks).scores["coverage_95"] == pytest.approx(coverage, abs=0.015)


def test_breakdowns_put_each_fault_in_its_class(score):
    truth = TRUTH.assign(
        visibility=TRUTH.id.map({1: 0.1, 2: 1.0, 3: 1.0}), y=TRUTH.id.map({1: 0, 2: 0.9, 3: 9})
    )
    scores = score(truth, truth.query("id != 1")).scores
    assert [scores["by_visibility"][name]["mota"] for name in ("0–25%", "75–100%")] == [0, 1]
    assert [scores["by_crowding"][name]["mota"] for name in ("0", "1")] == [1, 0.5]


def test_runs_are_pooled_by_their_counts(score):
    pooled = pool([score(TRUTH, TRUTH), score(TRUTH.query("id == 1"), TRUTH[:0])])
    assert (pooled["mota"], pooled["idf1"]) == pytest.approx((60 / 80, 120 / 140))


@given(st.integers(0, 10_000))
def test_the_pairing_of_identities_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    truth, tracks = (
        walkers_table(4, 6).assign(x=rng.uniform(0, 2, 24), y=0.0)[rng.random(24) < 0.8] for _ in range(2)
    )
    near = truth.merge(tracks, on="frame").query("abs(x_x - x_y) <= 0.5")
    best = max((np.array(order)[near.id_x - 1] == near.id_y).sum() for order in permutations([1, 2, 3, 4]))
    assert len(identity_matches(on_floor(truth, tracks, 1.0)).truth_rows) == best
