import json
import shutil

import pandas as pd
import pytest

from eval import evaluate, run
from sim import load_scenario, simulate
from support import scanned_hall
from tracker import stitch, track, tracker_settings


@pytest.fixture(scope="module")
def concourse(tmp_path_factory):
    scenario = load_scenario("concourse", seed=2, duration=70)
    return simulate(scenario, tmp_path_factory.mktemp("concourse") / "run").folder


def test_the_default_tracker_follows_people_by_their_legs_without_the_truth(concourse, tmp_path):
    shutil.copytree(concourse, tmp_path / "copy", ignore=shutil.ignore_patterns("truth"))
    (tmp_path / "copy/frames/lasers/scans/000100.png").write_bytes(b"damaged")
    done = track(tmp_path / "copy", settings=tracker_settings(particles=150))
    scores = evaluate(concourse, done.file).scores
    assert done.lost_frames == (100,)
    assert scores["idf1"] > 0.93
    assert scores["rmse"] < 0.08


@pytest.mark.thorough
def test_clustering_breaks_tracks_and_stitching_mends_them(concourse):
    done = track(concourse, settings=tracker_settings("published"))
    stitch(done.file, site=load_scenario("concourse").site)
    before = evaluate(concourse).scores
    assert 1.2 < done.people / pd.read_csv(concourse / "truth/people.csv").id.nunique() < 1.9
    assert before["od_accuracy"] < 0.85
    assert before["stitched"]["od_accuracy"] > 0.9
    assert before["stitched"]["successor_accuracy"] > 0.93


@pytest.mark.thorough
def test_run_stitches_across_a_pillars_shadow_and_scores_before_and_after(tmp_path):
    scenario = scanned_hall(pillars=[{"centre": [0, 2], "radius": 0.5}]).model_copy(
        update={"stitch": "default"}
    )
    done = run(scenario, tmp_path / "run", settings=tracker_settings("published"))
    scores = json.loads((done.folder / "scores.json").read_text(encoding="utf-8"))
    assert scores["idf1"] < 0.65
    assert scores["stitched"]["idf1"] > 0.9
    page = done.report.read_text(encoding="utf-8")
    assert all(
        words in page for words in ("densities, from the stitched tracks", "Successors correct", "<video")
    )
