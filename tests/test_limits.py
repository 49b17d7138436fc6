"""What is too large, or is not where the site is, is refused before the work starts."""

import pytest

from eval import run
from sim import InputError, Trajectories, load_scenario, simulate
from sim.world import Site
from support import walkers_table
from tracker import fit, track, tracker_settings
from tracker.multiview.published import filter as published


def test_too_fine_a_plan_view_is_refused_before_filming(tmp_path, monkeypatch):
    monkeypatch.setattr("eval.pipeline.simulate", None)
    wide = ["site.walkable=[[-90, -10], [90, 90]]", "site.tracking_area=[[-80, 0], [80, 80]]"]
    scenario = load_scenario("corridor", overrides=[*wide, "site.walls=[]", "sensors.stereo.pitch_deg=10"])
    with pytest.raises(InputError, match=r"The plan view needs .* Raise extraction.cell"):
        run(scenario, tmp_path / "run", settings=tracker_settings(overrides=["extraction.cell=0.011"]))


def test_the_particles_of_several_views_have_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(published, "MAX_VALUES", 100_000)
    folder = simulate(load_scenario("ring", duration=0.1), tmp_path / "run").folder
    with pytest.raises(InputError, match="over the limit of 100,000 values"):
        track(folder, settings=tracker_settings("published"))


def test_fit_counts_positions_off_the_floor(caplog):
    paths = Trajectories(walkers_table(3, 200), 5.0)
    fit(paths, "constant-velocity", site=Site(walkable=((-1, -2), (60, 4))))
    assert "200 of 600 positions are off the site's free floor" in caplog.text
    with pytest.raises(InputError, match=r"400 of 600 positions .* same origin and unit"):
        fit(paths, "constant-velocity", site=Site(walkable=((-1, -2), (60, 1))))
