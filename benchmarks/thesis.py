"""The stereo tracker of Nakanishi (2014), at the resolution of its cameras and measured as it was."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from eval import Evaluation, evaluate, pool
from harness import (
    Bench,
    Table,
    Tables,
    in_parallel,
)
from sim import load_scenario, open_recording, read_trajectories, simulate
from sim.formats.trajectories.table import LEADING
from tracker import fit, track, tracker_settings
from tracker.core.tracks import STATE_SIZE, Track
from tracker.sensors.depth.background import Background
from tracker.sensors.depth.likelihoods.catalogue import PUBLISHED
from tracker.sensors.depth.view import Optics

_FITTED, _SHARP = "fitted.yaml", "likelihoods=[colour-exp10, range]"
# The preset's noise is 1 cm² a frame. The wider ones are those that it starts from on bare trajectories.
_MODELS = {
    "`random-walk`": ("random-walk", []),
    "`constant-velocity`": ("constant-velocity", []),
    "`logit`": ("logit", []),
    "`logit`, fitted to our walkers": (_FITTED, []),
    "The same, with 4.5 cm a frame": (_FITTED, [f"drift.position={0.045 * 7.5**0.5}"]),
    "`random-walk`, 18 cm a frame": ("random-walk", ["step_noise=0.4"]),
    "`constant-velocity`, 4.5 cm a frame": ("constant-velocity", ["step_noise=0.1"]),
    "`logit`, each particle's own first velocity": ("logit", ["drift.velocity_from_means=false"]),
    "`random-walk`, 18 cm a frame, sharp colour": ("random-walk", ["step_noise=0.4", _SHARP]),
    "`constant-velocity`, sharp colour": ("constant-velocity", [_SHARP]),
    "`logit`, sharp colour": ("logit", [_SHARP]),
}
_SPREADS, _PARTICLES, _FRAMES = (0.025, 0.05, 0.075, 0.5), 1000, 8


# The thesis's tracking rate, and its share of people followed to the gate.
_THESIS = {"`random-walk`": "0.56 73%", "`constant-velocity`": "0.72 81%", "`logit`": "0.77 86%"}
_SHOWN = ("colour", "colour-exp10", "shape-d1", "shape-d2", "range", "range-relative")


def _scored(run: Path, row: str) -> Evaluation:
    motion, overrides = _MODELS[row]
    model = str(run.parent / motion) if motion == _FITTED else motion
    settings = tracker_settings("published", motion=model, overrides=overrides)
    if not (file := run / f"thesis-{list(_MODELS).index(row)}.csv").exists():
        track(run, file, settings=settings.for_scoring())
    return evaluate(run, file)


def _tracking(runs: list[Path]) -> Table:
    results, rows = (
        iter(in_parallel(_scored, runs * len(_MODELS), [row for row in _MODELS for _ in runs])),
        [],
    )
    for row in _MODELS:
        own, (rate, followed) = pool([next(results) for _ in runs]), _THESIS.get(row, " ").split(" ")
        shares = [f"{own[name] / own['people']:.0%}" for name in ("correct", "duplicated", "missed")]
        to_gate = f"{own['followed_to_gate'] / own['reached_gate']:.0%}"
        rows.append([row, f"{own['tracking_rate']:.2f}", rate, to_gate, followed, *shares])
    rows.append(["The true paths", f"{own['tracking_rate_of_truth']:.2f}", *[""] * 6])
    rows.append(["The thesis's extraction", *[""] * 4, "91%", "6%", "3%"])
    rates = ["Tracking rate", "In the thesis", "Followed to the gate", "In the thesis"]
    return Table("thesis-tracking", ["Motion model", *rates, "Correct", "Duplicated", "Missed"], rows)


def _posteriors(run: Path) -> pd.DataFrame:
    """Each histogram is that of the person's true ellipsoid in the frame before."""
    footage, rng, rows = open_recording(run).footage(), np.random.default_rng(0), []
    sample = footage.frames(range(0, footage.frame_count, footage.frame_count // 20))
    background = Background(Optics.of(footage), tracker_settings("published").background, None, sample)
    truth = pd.read_csv(run / "truth" / "trajectories.csv").query("scored == 1 and visibility > 0.5")
    for frame in np.linspace(1, footage.frame_count - 1, _FRAMES).astype(int).tolist():
        both = truth[truth["frame"] == frame - 1].merge(truth[truth["frame"] == frame], on="id")
        before, now = (
            np.array([[x, y, tall / 2, 0.4, 0.4, tall] for x, y, tall in both[columns].to_numpy()])
            for columns in (["x_x", "y_x", "height_x"], ["x_y", "y_y", "height_y"])
        )
        tracks = [Track.born(np.tile(np.pad(one, (0, STATE_SIZE - 6)), (2, 1)), 1.0) for one in before]
        earlier, view = (background.view_of(footage.frame(one), 0.1).detached() for one in (frame - 1, frame))
        normals = rng.standard_normal((len(now), _PARTICLES, 2))
        normals = (normals - normals.mean(axis=1, keepdims=True)) / normals.std(axis=1, keepdims=True)
        for name in _SHOWN if tracks else ():
            (likelihood := PUBLISHED[name]()).remember(earlier, tracks)
            for spread in _SPREADS:
                ellipsoids = now[:, None] + np.pad(spread * normals, ((0, 0), (0, 0), (0, 4)))
                weights = np.exp(likelihood.log_likelihood(view, tracks, ellipsoids, tracks)) + 1e-300
                weights = (weights / weights.sum(axis=1, keepdims=True))[..., None]
                means = (weights * normals).sum(axis=1)
                variances = (weights * (normals - means[:, None]) ** 2).sum(axis=1).mean(axis=1)
                rows += [
                    (name, spread, *one) for one in zip(spread * np.hypot(*means.T), variances, strict=True)
                ]
    return pd.DataFrame(rows, columns=["likelihood", "spread", "bias", "variance"])


def _likelihoods(runs: list[Path]) -> Table:
    means = pd.concat(in_parallel(_posteriors, runs)).groupby(["likelihood", "spread"], sort=False).mean()
    rows = [
        [f"`{name}`", *(f"{100 * row.bias:.1f} cm, {row.variance:.2f}" for row in own.itertuples())]
        for name, own in means.groupby("likelihood", sort=False)
    ]
    return Table("thesis-likelihoods", ["Likelihood", *(f"σ = {100 * one:g} cm" for one in _SPREADS)], rows)


def tables(bench: Bench) -> Tables:
    runs = bench.recordings(
        "gate", 2, "conditions=clean", "duration=30", "sensors.stereo.resolution=[1280, 960]"
    )
    # The thesis estimated its model on positions of other walkers at the same gates.
    others = load_scenario("gate", seed=bench.seed + len(runs), duration=300, overrides=["conditions=clean"])
    paths = read_trajectories(
        simulate(others, render=False, in_memory=True).folder / "truth/trajectories.csv"
    )
    seen = replace(paths, table=paths.table.loc[paths.table["scored"] == 1, LEADING])
    fit(seen, "logit", method="exact", output=bench.work / _FITTED, force=True)
    yield _tracking(runs)
    yield _likelihoods(runs)
