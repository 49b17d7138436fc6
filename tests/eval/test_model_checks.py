"""Choosing among motion models, and holding a fitted one against the data."""

import json
from dataclasses import replace

import numpy as np
import pytest

from eval import check_fit
from sim import InputError, Trajectories, load_scenario, simulate
from sim.dynamics.catalogue import Dynamics
from support import cli, walkers_table
from tracker import compare_models, fit

MODELS = ["constant-velocity", "logit", "logit-extended"]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    def paths_of(model):
        changes = [f"crowd.dynamics={model}", "crowd.warm_up=8", "crowd.own_clocks=false"]
        scenario = load_scenario("twin_logit", duration=30, overrides=changes)
        return (
            simulate(scenario, tmp_path_factory.mktemp(model) / "run", render=False).folder
            / "truth/trajectories.csv"
        )

    return {model: paths_of(model) for model in MODELS}


@pytest.mark.parametrize("true", MODELS)
def test_the_true_model_is_chosen(files, true):
    assert compare_models(files[true], MODELS, folds=2).chosen == true


def test_the_loss_of_a_gaussian_model_is_its_entropy():
    table = walkers_table(people=60, frames=30, rate=1.5)
    steps = np.random.default_rng(0).normal(0, 0.05, (30, 60, 2)).cumsum(axis=0) + np.array([1, 0])
    table[["x", "y"]] = steps.cumsum(axis=0).reshape(-1, 2)
    best, other = compare_models(Trajectories(table, 1.5), ["random-walk", "constant-velocity"]).scores
    assert (best.model, best.excess) == ("constant-velocity", 0)
    assert best.log_loss == pytest.approx(np.log(2 * np.pi * np.e * 0.05**2), abs=0.06)
    assert other.excess > 10 * other.excess_se


def test_the_command_compares_and_saves_the_chosen_model(files, tmp_path):
    options = "--model", "random-walk, logit", "--fix", "lambda_*", "--folds", 2, "-o", "m.yaml", "--json"
    assert json.loads(cli("fit", files["logit"], *options, cwd=tmp_path).stdout)["chosen"] == "logit"
    assert "lambda_flow: 0.61" in (tmp_path / "m.yaml").read_text()


@pytest.mark.parametrize(
    ("models", "options", "message"),
    [
        (["logit", "logit"], {}, "two or more"),
        (["logit", "floor-field"], {}, "lattice"),
        (["logit", "logot"], {}, "Did you mean"),
        (["logit", "random-walk"], {"fix": ["beta_dri"]}, "beta_dir"),
        (["logit", "random-walk"], {"folds": 1}, "out of range"),
    ],
)
def test_a_bad_comparison_is_refused(models, options, message):
    with pytest.raises(InputError, match=message):
        compare_models(Trajectories(walkers_table(frames=99), 5.0), models, **options)


def test_the_check_tells_the_fitted_model_from_a_wrong_one(files, tmp_path):
    found = fit(files["logit"], "logit", method="corrected")
    right = check_fit(found, files["logit"], tmp_path / "check.png")
    assert (tmp_path / "check.png").read_bytes().startswith(b"\x89PNG")
    assert max(own["distance"] for own in right.values()) < 0.2
    hasty = Dynamics(model="logit", parameters=found.dynamics.parameters | {"beta_accd": 6, "beta_dir": 0.03})
    wrong = check_fit(replace(found, dynamics=hasty), files["logit"])
    assert min(wrong[name]["distance"] for name in ("speed", "turn")) > 0.25
    with pytest.raises(InputError, match="--force"):
        check_fit(found, files["logit"], tmp_path / "check.png")
