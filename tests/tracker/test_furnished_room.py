"""A low depth camera with no floor plan, where people's feet are out of view."""

import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML

from eval import evaluate
from sim import Scenario, simulate
from sim.formats.yaml_files import read_yaml
from tracker import track, tracker_settings


@pytest.mark.thorough
def test_people_near_the_camera_and_behind_a_desk_are_tracked(tmp_path):
    lanes = {"near": 1.3, "behind": 4.6}
    zones = {
        f"{lane}{side}": [[side - 0.4, y - 0.2], [side + 0.4, y + 0.2]]
        for lane, y in lanes.items()
        for side in (-6, 6)
    }
    desk, wall = (
        {"path": [[-4.5, y], [4.5, y]], "height": height, "thickness": thickness}
        for y, height, thickness in ((3.7, 0.8, 0.8), (5.5, 3, 0.2))
    )
    camera = {
        "position": [0, 0, 2.2],
        "pitch_deg": 18,
        "fov_deg": 80,
        "resolution": [320, 200],
        "depth": "time-of-flight",
    }
    scenario = Scenario(
        duration=14,
        renderer="numba",
        seed=2,
        site={"walkable": [[-7, 0.5], [7, 5.4]], "walls": [desk, wall], "zones": zones},
        crowd={
            "warm_up": 3,
            "flows": [{"from": f"{lane}-6", "to": f"{lane}6", "rate": 0.3} for lane in lanes],
        },
        sensors={"eye": camera},
    )
    run = simulate(scenario, tmp_path / "run").folder
    YAML().dump(read_yaml(run / "recording.yaml").data | {"site": None}, run / "bare.yaml")
    file = track(run / "bare.yaml", settings=tracker_settings(particles=300)).file
    outcomes = evaluate(run / "truth/trajectories.csv", file).outcomes.truth
    in_view = outcomes[(outcomes.x.abs() < 0.6 * outcomes.y) & (outcomes.visibility > 0.2)]
    found = in_view.track.notna().groupby(np.where(in_view.y < 3, "near", "behind")).agg(["mean", "size"])
    assert (found["size"] > 10).all()
    assert found["mean"]["near"] > 0.9
    assert found["mean"]["behind"] > 0.9
    assert pd.read_csv(file).id.nunique() <= in_view.id.nunique() + 2
