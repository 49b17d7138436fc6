"""The cost of more cameras, and the memory of tracking with a lag."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from harness import Bench
from sim import load_scenario, simulate
from speed.timing import Rows, in_fresh_process, seconds_of
from tracker import track, track_detections, tracker_settings

_CAMERA = "{{position: [0, {}, 4.2], pitch_deg: 90, fov_deg: 87, resolution: [424, 240], baseline: 0.095}}"
_RATE, _WALK = 10, 8  # Frames a second, and the seconds for which each walker is seen.


def passers(seconds: int, file: Path, seed: int) -> Path:
    """Detections of one walker who sets out each second."""
    time, order = (
        np.repeat(np.arange(seconds * _RATE) / _RATE, _WALK),
        np.tile(np.arange(_WALK), seconds * _RATE),
    )
    positions = np.column_stack([1.2 * (time % 1 + order), 1.5 * ((time // 1 - order) % 11)])
    x, y = np.random.default_rng(seed).normal(positions, 0.08).round(3).T
    pd.DataFrame({"time": time, "x": x, "y": y}).to_csv(file, index=False)
    return file


def rows(bench: Bench) -> Rows:
    cameras = [f"sensors.{name}={_CAMERA.format(y)}" for name, y in zip("abc", (4, 6.5, 9), strict=True)]
    with tempfile.TemporaryDirectory() as scratch:
        scenario = load_scenario(
            "corridor", seed=bench.seed, duration=15, overrides=["sensors.stereo=null", *cameras]
        )
        run = simulate(scenario, Path(scratch, "three")).folder
        *singles, fused = (
            seconds_of(partial(track, run, sensor=one, force=True), 3) for one in (*"abc", None)
        )
        yield (
            "Three overlapping cameras",
            f"{fused:.2f} s",
            f"Each alone, summed: {sum(singles):.2f}",
            f"{fused / sum(singles):.2f}",
            "≤ 1.1",
        )

        settings = tracker_settings(particles=200)
        files = (passers(seconds, Path(scratch, f"{seconds}.csv"), bench.seed) for seconds in (60, 6000))
        small, large = (
            in_fresh_process(track_detections, one, settings=settings, lag=2, force=True)[1] for one in files
        )
        yield _memory("detections, 6,000 s against 60 s", small, large)

        changes = ["sensors.stereo=null", cameras[1]]
        scenarios = (
            load_scenario("corridor", seed=bench.seed, duration=span, overrides=changes) for span in (10, 100)
        )
        runs = [simulate(one, Path(scratch, f"{one.duration:g}")).folder for one in scenarios]
        small, large = (in_fresh_process(track, one, lag=2)[1] for one in runs)
        yield _memory("depth, 100 s against 10 s", small, large)


def _memory(name: str, small: float, large: float) -> tuple[str, str, str, str, str]:
    return (
        f"Memory with `--lag 2`: {name}",
        f"{large:.0f} MB",
        f"{small:.0f}",
        f"{large / small:.2f}",
        "< 1.1",
    )
