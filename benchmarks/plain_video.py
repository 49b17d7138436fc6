"""`run VIDEO` on real videos, with nothing surveyed. It needs the extra `detect`."""

from importlib.util import find_spec
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from eval import evaluate, flow, run_video
from harness import Bench, MissingInputError, Table, Tables, real_data
from sim import Boxes, convert, open_recording
from sim.vision.floor_marks import on_the_floor

_OPENCV = Path("/usr/share/doc/opencv-doc/examples/data")  # Debian ships PETS09-S2L1 as vtest.avi.
# Each has its true frame rate, and upright lines as a column, a bottom row and a top row.
_VIDEOS = {
    "PETS09-S2L1": (
        "pets09_s2l1",
        _OPENCV / "vtest.avi",
        7,
        [(250, 560, 150), (480, 560, 120), (650, 500, 130)],
    ),
    "TUD-Stadtmitte": (
        "tud_stadtmitte",
        Path("video.mp4"),
        25,
        [(200, 470, 200), (350, 470, 200), (500, 470, 200)],
    ),
}


def _row(bench: Bench, name: str) -> list[str]:
    folder, video, rate, uprights = _VIDEOS[name]
    data, lines = real_data() / folder, [np.array([[u, low], [u, high]]) for u, low, high in uprights]
    if not (find_spec("transformers") and (data / video).exists()):
        raise MissingInputError("It needs the extra `detect`, and Debian's opencv-doc.")
    started, drawn = perf_counter(), [",".join(map(str, one.ravel())) for one in lines]
    done = run_video(data / video, bench.work / folder, lines=drawn, fps=rate, seed=bench.seed, force=True)
    seconds, surveyed = perf_counter() - started, open_recording(data).sensed()
    assert isinstance(surveyed, Boxes)
    assert done.camera
    convert(
        done.folder / "tracks.csv",
        boxes := done.folder / "tracks.txt",
        to="mot",
        recording=done.folder,
        force=True,
    )
    floor = [",".join(map(str, on_the_floor(surveyed.lens, one)[[0, -1]].ravel())) for one in lines]
    true: Any = flow(data / "truth.csv", done.folder / "true", lines=floor, force=True).summary()
    own: Any = flow(done.folder / "tracks.csv", done.folder / "flow", force=True).summary()
    counts = [pd.DataFrame(one["lines"])[["forward", "backward"]].sum(axis=1) for one in (own, true)]
    speed = "withheld" if own["mean_speed"] is None else f"{own['mean_speed']:.2f}"
    return [
        name,
        f"{evaluate(data / 'gt_boxes.txt', boxes).scores['idf1']:.3f}",
        "{:.2f} ± {:.2f} ({:.2f})".format(*done.camera.height, surveyed.camera.centre[2]),
        f"{speed} ({true['mean_speed']:.2f})",
        ", ".join(f"{ours} ({theirs})" for ours, theirs in zip(*counts, strict=True)),
        f"{seconds:.0f} ({surveyed.frame_count / rate:.0f})",
    ]


def tables(bench: Bench) -> Tables:
    header = [
        "Video",
        "IDF1 in the image",
        "Camera's height, m",
        "Mean speed, m/s",
        "Counts",
        "Time, s (length)",
    ]
    yield Table("plain-video", header, [_row(bench, name) for name in _VIDEOS])
