"""The motion model that knows where people go."""

import numpy as np
import pandas as pd
import pytest

from sim import Scenario, read_trajectories, simulate
from sim.dynamics import Destination, Surroundings, Walkers
from sim.world.routes import Routes
from tracker import fit, track, tracker_settings

ZONES = {"west": [[-9, -1], [-8, 1]], "north": [[4, 7], [6, 8]], "south": [[4, -8], [6, -7]]}


def fork(**changes):
    flows = [{"from": "west", "to": name, "rate": 0.3} for name in ("north", "south")]
    keys = {"duration": 60, "frame_rate": 2, "site": {"walkable": [[-9, -8], [9, 8]], "zones": ZONES}}
    return Scenario(
        **keys | {"crowd": {"flows": flows}, "sensors": {"eye": {"type": "detections"}}} | changes
    )


def test_heading_and_speed_relax_at_their_rates():
    walker = Walkers(*map(np.array, ([0], [[0.0, 0.0]], [1.0], [0.5], [1.5], [0])))
    around = Surroundings(routes=Routes(None, np.array([[10.0, 0.0]])))
    velocity = Destination(turning=1, pacing=0.5).mean_velocity(walker, around, 2.0)[0] @ [1, 1j]
    assert (np.angle(velocity), abs(velocity)) == pytest.approx((np.exp(-2), 1.5 - np.exp(-1)))


@pytest.mark.parametrize("has_plan", [True, False])
def test_tracks_name_their_destination_before_they_reach_it(tmp_path, has_plan):
    run = simulate(fork(floor_plan=has_plan, duration=90), tmp_path / "run").folder
    tracks = pd.read_csv(track(run, settings=tracker_settings(motion="destination"), online=True).file)
    halfway = tracks[tracks.x.between(-4, 0) & (tracks.time > 55) & (tracks.y.abs() > 1)]
    # With no plan, an exit is named after its place.
    is_north = halfway.destination.str.contains("north" if has_plan else r"near \(\d, \d\)")
    assert (is_north == (halfway.y > 0)).mean() > 0.85
    assert halfway.destination_probability.median() > 0.7
    assert halfway.preferred_speed.median() == pytest.approx(1.3, abs=0.2)


def test_its_parameters_are_recovered_from_its_own_crowd(tmp_path):
    true = {"turning": 0.5, "pacing": 0.6, "noise": 0.06}
    crowd = {"dynamics": {"model": "destination", "parameters": true}, "flows": fork().crowd.flows}
    run = simulate(fork(crowd=crowd, duration=90, frame_rate=3), tmp_path / "run", render=False).folder
    found = fit(
        read_trajectories(run / "truth/trajectories.csv"), "destination", output=tmp_path / "model.yaml"
    )
    assert {name: found.parameters[name].estimate for name in true} == pytest.approx(true, rel=0.25)
    assert tracker_settings(motion=str(tmp_path / "model.yaml")).motion == "destination"
