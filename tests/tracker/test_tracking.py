import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from eval import evaluate
from sim import InputError, open_recording
from sim.dynamics.catalogue import MODELS
from support import cli
from tracker import RgbdTracker, track, tracker_settings
from tracker.sensors.depth.background import Background
from tracker.sensors.depth.plan_view import PlanView
from tracker.sensors.depth.view import Optics

_USUAL = ("constant-velocity", "logit-extended")


def test_the_table_has_its_columns(gate_run):
    header = "frame,time,id,x,y,height,sigma_x,sigma_y,cov_xy,model,top_r,"
    assert (gate_run / "tracks.csv").read_text().startswith(header)


@pytest.mark.parametrize("preset", ["default", pytest.param("published", marks=pytest.mark.thorough)])
@pytest.mark.parametrize(
    "motion", [name if name in _USUAL else pytest.param(name, marks=pytest.mark.thorough) for name in MODELS]
)
def test_every_preset_follows_people_with_every_motion_model(preset, motion, gate_run, tmp_path):
    # The preset's first velocity is too small, and its 1 cm² a frame lets no model with momentum catch up.
    needed = {
        "random-walk": ["step_noise=0.4"],
        "constant-velocity": ["step_noise=0.1"],
        "destination": ["step_noise=0.1"],
        "logit-extended": ["drift.velocity_from_means=false"],
    }
    overrides = needed.get(motion, []) if preset == "published" else []
    settings = tracker_settings(preset, motion=motion, particles=150, overrides=overrides)
    track(gate_run, tmp_path / "tracks.csv", settings=settings)
    scores = evaluate(gate_run / "truth/trajectories.csv", tmp_path / "tracks.csv").scores
    assert scores["idf1"] > (0.85 if preset == "default" else 0.25)
    assert set(pd.read_csv(tmp_path / "tracks.csv").model) == {motion}


@pytest.mark.parametrize(
    "options",
    [("--motion", "logit-extended"), pytest.param(("--preset", "published"), marks=pytest.mark.thorough)],
)
@pytest.mark.thorough
def test_tracks_depend_on_neither_threads_nor_truth(options, gate_run, tmp_path):
    blind = shutil.copytree(gate_run, tmp_path / "blind", ignore=shutil.ignore_patterns("truth"))
    for name, run, threads in (("a", gate_run, "2"), ("b", blind, "1")):
        done = cli(
            "track", run, "-o", tmp_path / name, "--particles", 200, *options, NUMBA_NUM_THREADS=threads
        )
        assert done.returncode == 0, done.stderr
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


@pytest.mark.thorough
@pytest.mark.parametrize("preset", ["default", "published"])
def test_the_run_that_compiles_gives_the_tracks_of_later_ones(preset, gate_run, tmp_path):
    for name in "ab":
        options = "-o", tmp_path / name, "--preset", preset
        done = cli("track", gate_run, *options, NUMBA_CACHE_DIR=str(tmp_path / "kernels"))
        assert done.returncode == 0, done.stderr
    assert list((tmp_path / "kernels").rglob("*.nbc"))
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


@pytest.mark.thorough
def test_online_estimates_are_nearly_as_good_as_smoothed_ones(gate_run, tmp_path):
    track(gate_run, tmp_path / "online.csv", online=True, seed=1)
    assert evaluate(gate_run / "truth/trajectories.csv", tmp_path / "online.csv").scores["idf1"] > 0.92


@pytest.mark.thorough
def test_tracks_survive_many_short_occlusions(gate_run, tmp_path):
    footage = open_recording(gate_run).footage()
    tracker = RgbdTracker(footage)
    for frame in footage.frames():
        if frame.number % 10 in (5, 6, 7):  # Something right before the lens.
            frame = replace(
                frame, depth=np.full_like(frame.depth, 1.0), colour=np.full_like(frame.colour, 40)
            )
        tracker.update(frame)
    tracker.paths().to_csv(tmp_path / "tracks.csv", index=False)
    assert evaluate(gate_run / "truth/trajectories.csv", tmp_path / "tracks.csv").scores["idf1"] > 0.9


def test_the_published_plan_view_equals_a_histogram_of_the_points(gate_run):
    footage, settings = open_recording(gate_run).footage(), tracker_settings("published")
    optics, frame, area = Optics.of(footage), footage.frame(20), footage.site.tracked_floor()
    plan_view = PlanView(settings.extraction, optics, footage.site, area)
    view, every_pixel = (
        Background(optics, settings.background, None, [frame]).view_of(frame, 0.1),
        np.ones((480, 640), "f4"),
    )
    occupancy, height = plan_view.maps(view, every_pixel)
    offsets = (optics.rays * frame.depth[..., None])[frame.depth > 0]
    x, y, z = (offsets + footage.camera.centre).T
    weights = (offsets**2).sum(axis=1) * ((z > 0) & (z < 2)) / footage.camera.fx**2
    edges = [
        start + 0.05 * np.arange(cells + 1)
        for start, cells in zip((-6.5, -5.75), occupancy.shape, strict=True)
    ]
    assert np.abs(occupancy - np.histogram2d(y, x, edges, weights=weights)[0]).sum() < 1e-3 * occupancy.sum()
    assert 1.7 < height.max() < 2

    found = np.array(
        [one.position for one in plan_view.candidates(view, every_pixel, np.empty((0, 2)), anywhere=False)]
    )
    assert (np.minimum(5.25 - abs(found[:, 0]), 6 - abs(found[:, 1])) <= 1.5).all()
    again = plan_view.candidates(view, every_pixel, found, anywhere=False)
    assert not again


def test_the_background_is_learned_although_no_frame_is_empty(gate_run):
    footage = open_recording(gate_run).footage()
    optics = Optics.of(footage)
    background = Background(optics, tracker_settings().background, None, footage.frames())
    view = background.view_of(footage.frame(0), 0.1)
    height = (12 + optics.rays[..., 2] * view.background_depth)[290:, 80:]
    assert (np.abs(height) < 0.25).mean() > 0.999


PLUGINS = """
import numpy as np
from tracker import Person

class Still:
    uses_goal = False
    def propagate(self, walkers, surroundings, dt, rng, children=1):
        return np.zeros((len(walkers) * children, 2))

class Eastwards:
    def log_likelihood(self, view, tracks, ellipsoids, everyone):
        return 50 * ellipsoids[..., 0]
    def remember(self, view, tracks):
        pass

class Clock:
    def __init__(self, footage, seed):
        self.seed = seed
    def update(self, frame):
        return [Person(self.seed, frame.time, 0.0, kind="child")]
"""


def test_a_users_own_model_likelihood_and_tracker_plug_in(gate_run, tmp_path, monkeypatch):
    (tmp_path / "my_parts.py").write_text(PLUGINS)
    monkeypatch.syspath_prepend(tmp_path)
    footage = replace(open_recording(gate_run).footage(), frame_count=12)
    settings = tracker_settings(
        "published", motion="my_parts:Still", likelihoods=["my_parts:Eastwards"], particles=100
    )
    tracker = RgbdTracker(footage, settings)
    for frame in footage.frames():
        tracker.update(frame)
    steps = tracker.paths().groupby("id").x.diff().dropna()
    assert steps.sum() > 0
    assert steps.median() == pytest.approx(0, abs=1e-3)
    track(gate_run, tmp_path / "clock.csv", tracker="my_parts:Clock", seed=4)
    assert pd.read_csv(tmp_path / "clock.csv").eval("id == 4 and x == time").sum() == 60
    assert set(pd.read_csv(tmp_path / "clock.csv")["class"]) == {"child"}
    with pytest.raises(InputError, match="lacks propagate"):
        RgbdTracker(footage, tracker_settings(motion="my_parts:Eastwards"))
