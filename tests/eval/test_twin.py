import json

import numpy as np
import pandas as pd
import pytest

from eval import twin
from sim import InputError
from support import cli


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
    exact, naive, corrected = summary["recovery"]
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
        twin("changing_habits", tmp_path)
