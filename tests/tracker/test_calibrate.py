"""Poses and clocks from walkers. The detections here are made in closed form, without the simulator."""

import cmath
import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from calibration import errors_of, perturb
from sim import InputError, Scenario, open_recording, simulate
from support import cli, real_data, rewrite
from tracker import calibrate, track

TIMES = np.arange(0, 30, 0.2)


def walkers(*, one_way=False):
    """Rows of time and complex position, of people who cross a square of 8 m on bent paths."""
    rng, rows = np.random.default_rng(0), []
    for start in np.arange(-3, 28, 1.1):
        way = 1 if one_way else cmath.exp(1j * rng.uniform(0, math.tau))
        speed, aside, bend = (1.3, 0, 0) if one_way else rng.uniform([0.9, -2.5, -0.03], [1.6, 2.5, 0.03])
        rows.append(
            lambda time, s=start, w=way, v=speed, a=aside, b=bend: (
                w * ((along := v * (time - s) - 4.5) + 1j * (a + b * along**2))
            )
        )
    return rows


def recording(folder, errors, people=None):
    """Each sensor's detections are wrong by a shift, a turn in degrees and a delay."""
    rng, sensors = np.random.default_rng(1), {}
    for name, (shift, turn, delay) in errors.items():
        positions = np.array([person(TIMES + delay) for person in people or walkers()]).T
        frames, _ = np.nonzero(is_seen := np.abs(positions) < 4)
        seen = (positions[is_seen] - shift) * cmath.exp(-1j * math.radians(turn))
        x, y = rng.normal([seen.real, seen.imag], 0.04)
        pd.DataFrame({"frame": frames, "x": x, "y": y}).to_csv(folder / f"{name}.csv", index=False)
        sensors[name] = {"type": "detections", "detections": f"{name}.csv"}
    (folder / "recording.yaml").write_text(json.dumps({"frame_rate": 5, "sensors": sensors}))
    return folder


@pytest.mark.parametrize("error", [(0.4 - 0.3j, 10, 0.3), (25 + 7j, -140, -0.7)], ids=["rough", "no guess"])
def test_a_detectors_pose_and_clock_come_back_within_their_stated_errors(tmp_path, error):
    done = calibrate(recording(tmp_path, {"a": (0, 0, 0), "b": error}), tmp_path / "new/r.yaml", anchor="a")
    (shift, turn, delay), found, keys = (
        error,
        done.sensors[1],
        open_recording(done.file).description.sensors["b"],
    )
    assert found.turned_deg == pytest.approx(turn, abs=min(0.5, 3 * found.heading_se_deg))
    assert keys.time_offset == pytest.approx(delay, abs=min(0.02, 3 * found.time_se))
    assert keys.yaw_deg == pytest.approx(turn, abs=0.5)
    # Its origin may be far from the walkers, so compare where it puts the middle of the square.
    middle = complex(*keys.origin) - shift * cmath.exp(1j * math.radians(keys.yaw_deg - turn))
    assert abs(middle) < 0.03
    assert keys.uncertainty.position == pytest.approx(found.position_se, abs=1e-4)


@pytest.mark.thorough
def test_track_warns_of_the_odd_sensor_until_it_is_calibrated(tmp_path, caplog):
    recording(tmp_path, {"a": (0, 0, 0), "b": (0.35j, 0, 0), "c": (0, 0, 0)})
    health = track(tmp_path).health
    assert [name for name in health if health[name].faults] == ["b"]
    assert "b: It disagrees with" in caplog.text
    done = track(calibrate(tmp_path, tmp_path / "new/r.yaml").file)
    assert not any(one.faults for one in done.health.values())
    assert done.people == pytest.approx(len(walkers()), abs=3)


def test_a_stated_uncertainty_widens_the_ellipses(tmp_path):
    plain = pd.read_csv(track(recording(tmp_path, {"a": (0, 0, 0)})).file, usecols=["sigma_x"])
    file = rewrite(
        tmp_path,
        tmp_path / "unsure.yaml",
        lambda keys: keys["sensors"]["a"].update(uncertainty={"position": 0.2}),
    )
    wide = pd.read_csv(track(file, tmp_path / "wide.csv", online=False).file, usecols=["sigma_x"])
    assert (wide**2).median().item() - (plain**2).median().item() == pytest.approx(0.2**2, rel=0.05)


def test_walkers_in_single_file_cannot_tell_a_shift_from_a_delay(tmp_path, caplog):
    recording(tmp_path, {"a": (0, 0, 0), "b": (0.3, 0, 0.1)}, walkers(one_way=True))
    found = calibrate(tmp_path, tmp_path / "new.yaml", anchor="a").sensors[1]
    assert {"position", "clock"} <= set(found.undetermined)
    assert (found.moved, found.time_offset, found.position_se) == (0, 0, None)
    assert "b: the walkers do not determine its position" in caplog.text


def crossing(folder, **cameras):
    zones = {
        "w": [[-7, -2], [-6, 2]],
        "e": [[6, -2], [7, 2]],
        "s": [[-2, -7], [2, -6]],
        "n": [[-2, 6], [2, 7]],
    }
    scenario = Scenario(
        duration=30,
        frame_rate=6,
        renderer="numba",
        site={"walkable": [[-7, -7], [7, 7]], "zones": zones},
        crowd={
            "warm_up": 5,
            "flows": [{"from": a, "to": b, "rate": 0.25} for a, b in ("we", "ew", "sn", "ns")],
        },
        sensors={"ankles": {"type": "laser", "scanners": [{"position": [4, -4], "yaw_deg": 135}]}, **cameras},
    )
    return simulate(scenario, folder).folder


@pytest.mark.thorough
def test_a_wrong_height_is_no_disparity_offset_when_the_tilt_was_a_guess_too(tmp_path):
    eye = {"position": [0, 0, 4.2], "pitch_deg": 90, "fov_deg": 87, "resolution": [424, 240]}
    run = crossing(tmp_path / "run", eye=eye | {"baseline": 0.095})

    def guess(keys):
        pose = keys["sensors"]["eye"]["pose"]
        rotation = Rotation.from_euler("x", 9, degrees=True).apply(pose["rotation"]).tolist()
        pose.update(position=[0, 0, 3.75], rotation=rotation)

    found = calibrate(
        rewrite(run, tmp_path / "guessed.yaml", guess), tmp_path / "found.yaml", anchor="ankles"
    )
    assert (errors_of(found.file, run).loc["eye"] < [0.1, 1, 50]).all()


@pytest.mark.thorough
def test_a_camera_a_depth_camera_and_a_scanner_are_calibrated_together(tmp_path):
    overhead = {"position": [0, 0, 5], "pitch_deg": 90, "fov_deg": 85, "resolution": [200, 160]}
    pole = {"type": "boxes", "position": [-5, -5, 4], "yaw_deg": 45, "pitch_deg": 25, "fov_deg": 70}
    run = crossing(tmp_path / "run", eye=overhead | {"depth": "time-of-flight"}, pole=pole)
    perturb(run, perturbed := tmp_path / "spoiled.yaml", ["eye", "pole"], (0.5, 10, 0.3), 0, is_level=True)
    errors = errors_of(calibrate(perturbed, tmp_path / "found.yaml", anchor="ankles").file, run)
    assert (errors.loc["ankles"] < 1e-3).all()
    assert (errors.loc["eye"] < [0.08, 1, 30]).all()
    assert (errors.loc["pole"] < [0.25, 1.5, 50]).all()


@pytest.mark.thorough
def test_a_spoiled_real_camera_comes_back(tmp_path):
    perturb(
        real_data("cmc/cmc2"), perturbed := tmp_path / "spoiled.yaml", ["cam3"], (0.3, 4, 0), 0, is_level=True
    )
    errors = errors_of(calibrate(perturbed, tmp_path / "found.yaml").file, real_data("cmc/cmc2"))
    assert errors["m"].max() < 0.15


@pytest.mark.thorough
def test_the_command_prints_its_estimates_and_replaces_nothing_unasked(tmp_path):
    recording(tmp_path, {"a": (0, 0, 0), "b": (0.3, 0, 0)})
    done = cli("calibrate", tmp_path, "-o", tmp_path / "new.yaml", "--anchor", "a")
    assert done.returncode == 0, done.stderr
    assert "The coordinates are those of a." in done.stdout
    before = (tmp_path / "recording.yaml").read_bytes()
    with pytest.raises(InputError, match="already exists"):
        calibrate(tmp_path, tmp_path / "recording.yaml")
    assert (tmp_path / "recording.yaml").read_bytes() == before


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"duration": 0}, "--duration"),
        ({"clock_error": 1e6}, "--clock-error"),
        ({"anchor": "z"}, 'no sensor "z"'),
    ],
)
def test_bad_options_are_refused(tmp_path, option, message):
    with pytest.raises(InputError, match=message):
        calibrate(recording(tmp_path, {"a": (0, 0, 0)}), tmp_path / "new.yaml", **option)
