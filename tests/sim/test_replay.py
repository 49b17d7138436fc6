import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eval import evaluate
from sim import InputError, replay
from sim.scenario.placement import site_and_rig_for
from support import walkers_table
from tracker import track


@given(st.floats(0.1, 60), st.floats(0.1, 30), st.floats(0, np.pi), st.floats(-500, 500))
def test_the_chosen_rig_sees_every_head_and_foot_with_both_eyes(length, width, angle, shift):
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    positions = np.random.default_rng(0).uniform(0, [length, width], (40, 2)) @ turn + shift
    rig = site_and_rig_for(positions)["sensors"]["stereo"]
    for camera in (rig.left_camera(), rig.left_camera().moved_right(rig.baseline)):
        assert all(camera.sees(np.column_stack([positions, np.full(40, z)])).all() for z in (0, 1.9))


@pytest.mark.thorough
def test_people_who_stand_appear_or_are_there_from_the_start_are_all_tracked(tmp_path):
    paths = walkers_table(people=3, frames=16, rate=2.5, first_frame=100).assign(y=lambda rows: 1.5 * rows.id)
    paths["x"] = (paths.x - 50).where(paths.id != 1, 3.0)  # The first never moves.
    paths = paths[(paths.id != 3) | (paths.frame >= 107)].assign(
        id=lambda rows: rows.id - 1, height=lambda rows: rows.id.map({0: 1.7, 1: 1.25, 2: 1.9})
    )
    paths.to_csv(tmp_path / "paths.csv", index=False)
    run = replay(tmp_path / "paths.csv", tmp_path / "run", start=0.4).folder
    truth = pd.read_csv(run / "truth/trajectories.csv")
    walker = truth[truth.id == 2]
    assert walker.x.to_numpy() == pytest.approx(1.25 * (walker.time.to_numpy() + 0.4), abs=1e-4)
    assert truth.groupby("id").time.min().tolist() == pytest.approx([0, 0, 2.4])
    assert truth.groupby("id").height.first().tolist() == pytest.approx([1.7, 1.25, 1.9])
    track(run)
    assert evaluate(run).scores["idf1"] > 0.97


def test_a_scenario_gives_the_stage_and_stray_points_are_counted(tmp_path, caplog):
    walkers_table(people=1, frames=20).to_csv(tmp_path / "paths.csv", index=False)
    run = replay(tmp_path / "paths.csv", tmp_path / "run", scenario="corridor", render=False).folder
    truth = pd.read_csv(run / "truth/trajectories.csv")
    assert set(truth.id) == {1}
    assert f"{(truth.x > 2).sum()} of {len(truth)} positions are off" in caplog.text
    with pytest.raises(InputError, match=r"lasts 3\.8 s"):
        replay(tmp_path / "paths.csv", tmp_path / "late", start=60)
