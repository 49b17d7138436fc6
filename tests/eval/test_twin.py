import json

import numpy as np
import pandas as pd
import pytest

from eval import twin
from sim import InputError, load_scenario
from support import cli


@pytest.mark.thorough
def test_the_ladder_shows_the_bias_of_noise_and_its_correction(tmp_path):
    changes = (
        "--set",
        "crowd.dynamics=constant-velocity",
        "--set",
        "crowd.demand=0.3",
        "--set",
        "crowd.warm_up=10",
    )
    done = cli(
        "twin",
        "twin_logit",
        *changes,
        "--duration",
        40,
        "--seeds",
        3,
        "--noise",
        0.05,
        "--no-render",
        "--workers",
        1,
        "--json",
        cwd=tmp_path,
    )
    summary, folder = json.loads(done.stdout), tmp_path / "runs/twin_logit-twin"
    assert summary == json.loads((folder / "twin.json").read_text(encoding="utf-8"))
    exact, _, _, naive, corrected = summary["recovery"]
    # A second difference holds six times the variance of a position.
    assert naive["mean"] ** 2 - corrected["mean"] ** 2 == pytest.approx(6 * 0.05**2, rel=0.25)
    assert (naive["coverage"], exact["truth"]) == (0, 0.1)
    assert abs(exact["bias"]) < 0.005
    assert abs(corrected["bias"]) < naive["bias"] / 2
    errors = pd.read_csv(folder / "estimates.csv").query("rung == 'exact'").estimate - 0.1
    assert exact["rmse"] == pytest.approx(np.sqrt((errors**2).mean()), abs=1e-5)
    assert "data:image/png" in (folder / "report.html").read_text(encoding="utf-8")


def test_a_crowd_of_several_models_has_no_one_truth(tmp_path):
    with pytest.raises(InputError, match="3 motion models"):
        twin("changing_modes", tmp_path)


@pytest.mark.thorough
def test_drawn_truths_are_followed_and_the_true_model_is_chosen(tmp_path):
    changes = ["crowd.dynamics=constant-velocity", "crowd.demand=0.3", "crowd.warm_up=5"]
    scenario, options = (
        load_scenario("twin_logit", duration=30, overrides=changes),
        {"noise": [0], "workers": 1},
    )
    done = twin(
        scenario,
        tmp_path / "a",
        seeds=3,
        render=False,
        vary=["noise=0.03:0.15"],
        compare=["random-walk"],
        **options,
    )
    found = done.estimates.query("rung == 'positions' and method == 'exact'")
    assert found["truth"].between(0.03, 0.15).all()
    assert np.ptp(found["truth"]) > 0.02
    assert found["estimate"].to_numpy() == pytest.approx(found["truth"].to_numpy(), rel=0.1)
    assert done.headlines()[-1] == ("True model chosen, positions", "100%", "constant-velocity in 3")
    assert len(done.overview().rows) == 1
    other = twin(scenario, tmp_path / "b", seeds=1, render=False, model="logit", **options)
    assert other.estimates["truth"].isna().all()
    assert all(row[2].startswith("mean") for row in other.overview().rows if row[0] == "beta_dir")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": ["beta_dri=10%"]}, "beta_dir"),
        ({"vary": ["0.5"]}, "not a range"),
        ({"vary": ["lambda_flow=-1:1"]}, "lets lambda_flow be -1"),
        ({"vary": ["150%"]}, "greater than 0"),
        ({"model": "logot"}, "Did you mean"),
        ({"compare": ["logit"]}, "other than the true one"),
        ({"compare": ["floor-field"]}, "lattice"),
    ],
)
def test_a_bad_request_is_refused_before_any_run(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        twin("twin_logit", tmp_path / "twin", **options)
    assert not (tmp_path / "twin").exists()
