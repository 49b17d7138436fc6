import hashlib
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from eval import sweep
from eval.experiments import suite
from eval.experiments.leaderboard import leaderboard
from eval.metrics.intervals import stratified_mean
from sim import InputError, load_scenario
from sim.conditions.settings import PRESETS
from sim.formats.yaml_files import read_yaml
from sim.scenario.loading import BUNDLED

OWN = """
import numpy as np
from tracker import Person

class First:
    def __init__(self, source, seed):
        pass

    def update(self, frame):
        return [Person(1, *point[:2]) for point in frame.points[:1]]

class Still:
    uses_goal = False

    def propagate(self, walkers, surroundings, dt, rng, children=1):
        return np.zeros((len(walkers) * children, 2))
"""


def test_the_scenes_change_only_with_the_version():
    files = [BUNDLED / "suite" / f"{scene}.yaml" for scene in suite.SCENES]
    assert sorted(files) == sorted((BUNDLED / "suite").iterdir())
    assert all(load_scenario(file).sensors for file in files)
    content = json.dumps([PRESETS, *(read_yaml(file).data for file in files)])
    assert {3: "9d37fa4c36cc"}[suite.VERSION] == hashlib.sha256(content.encode()).hexdigest()[:12]


def test_the_interval_of_two_strata_is_welchs():
    first, second = np.random.default_rng(0).normal([[1], [3]], [[1], [4]], (2, 5))
    theirs = stats.ttest_ind(first, -second, equal_var=False).confidence_interval()
    assert stratified_mean([first, second])[1:] == pytest.approx((theirs.low / 2, theirs.high / 2))


def test_a_stratum_with_one_value_takes_the_spread_of_the_other():
    values = np.random.default_rng(0).normal(1, 2, 5)
    theirs = stats.ttest_ind(values, [-3.0], equal_var=True).confidence_interval()
    assert stratified_mean([values, [3.0]])[1:] == pytest.approx((theirs.low / 2, theirs.high / 2))


def test_pairing_tells_apart_trackers_that_the_scenes_vary_more_than():
    rng, rows = np.random.default_rng(0), []
    for scene in "ab":
        for seed, score in enumerate(rng.uniform(0.4, 0.9, 4)):
            own = {
                "default": score,
                "worse": score - rng.normal(0.02, 0.002),
                "broken": 1 if scene == "a" else np.nan,
            }
            rows += [
                {"scene": scene, "seed": seed, "tracker": name, "idf1": one, "hota": one}
                for name, one in own.items()
            ]
    board = leaderboard(pd.DataFrame(rows)).set_index("tracker")
    assert list(board.index) == ["default", "worse", "broken"]
    assert board.loc["worse", "high"] > board.loc["default", "idf1"]
    assert -0.025 < board.loc["worse", "difference_low"] < board.loc["worse", "difference_high"] < -0.015


@pytest.mark.thorough
def test_a_users_tracker_and_motion_model_enter_the_leaderboard(tmp_path, monkeypatch):
    (tmp_path / "entrants.py").write_text(OWN)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(suite, "SCENES", ("sparse_points",))
    own = {"quick": True, "trackers": ["entrants:First"], "motions": ["entrants:Still"], "workers": 1}
    done = sweep("suite", **own, seeds=2)
    assert done.failed == 0
    ranking = done.leaderboard["tracker"].tolist()
    assert ranking.index("default") < ranking.index("entrants:Still") < ranking.index("entrants:First") == 5
    assert "entrants:First" in (done.folder / "report.html").read_text(encoding="utf-8")
    assert len(pd.read_csv(done.folder / "leaderboard.csv")) == 6
    (tmp_path / "entrants.py").write_text(OWN + "# Edited.")
    assert sweep("suite", **own, seeds=2).reused == 8
    with pytest.raises(InputError, match="scenes are fixed"):
        sweep("suite", overrides=["duration=1"])


@pytest.mark.thorough
def test_settings_are_varied_one_at_a_time(tmp_path):
    study = {
        "scenario": str(BUNDLED / "suite/sparse_points.yaml"),
        "seeds": 1,
        "set": {"scenario.duration": 10, "scenario.conditions": "clean"},
        "vary": {"scenario.conditions.position_error": [0, 0.7], "scenario.conditions.hats": [0, 1]},
    }
    (tmp_path / "study.yaml").write_text(json.dumps(study))
    done = sweep(tmp_path / "study.yaml", tmp_path / "out", workers=1)
    clean, shifted, bare, hatted = done.runs["idf1"]
    assert list(done.runs["value"]) == [0, 0.7, 0, 1]
    assert clean == bare == hatted > shifted + 0.4
    assert (done.folder / "plot.png").exists()
