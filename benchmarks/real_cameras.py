"""The default tracker on two real cameras, given nothing but their files and lenses."""

import json
import tempfile
from pathlib import Path

import cv2
import numpy as np
import pandas as pd

from harness import (
    Bench,
    Table,
    Tables,
    real_data,
)
from sim import open_recording
from sim.common.kernels import Array
from sim.formats.images import read_colour, read_levels
from tracker import track

# First and last frame of each pass. Model-labelled, from a sheet of every eighth frame.
OAKD_PASSES = [(32, 104), (208, 288), (376, 456), (480, 544)]
KINECT = {"fx": 365.775391, "fy": 365.775391, "cx": 255.634293, "cy": 207.1539}
KINECT_DISTORTION = [0.0935848877, -0.271052808, 0, 0, 0.0922934487]


def _tracked(folder: Path, description: dict) -> pd.DataFrame:
    (folder / "recording.yaml").write_text(json.dumps(description), encoding="utf-8")
    return pd.read_csv(track(folder).file)


def track_oakd(data: Path, folder: Path) -> pd.DataFrame:
    names = {"left": "left.mp4", "right": "right.mp4", "calibration": "calib.json"}
    sensor = {key: str(data.absolute() / "oakd_stereo" / name) for key, name in names.items()}
    return _tracked(folder, {"sensors": {"door": sensor}})


def track_kinect(data: Path, folder: Path) -> tuple[pd.DataFrame, Array]:
    """The tracks, and their distance on the floor from each labelled head."""
    (folder / "depth").mkdir()
    heads = {}
    for frame, file in enumerate(sorted((data / "gotpd/depth").iterdir())):
        # The data set stretched each image to fill 16 bits. The gaps between its levels give the factor back.
        stretched = read_levels(file)
        gaps = np.diff(np.unique(stretched))
        millimetres = np.rint(stretched / gaps[gaps < 20].mean()).astype(np.uint16)
        cv2.imwrite(str(folder / "depth" / file.name), millimetres)
        label = read_colour(data / "gotpd/heads" / file.name)[..., 0]
        if label.any():
            blob = label > 0.8 * label.max()
            heads[frame] = (
                *np.argwhere(blob).mean(axis=0)[::-1],
                np.median(millimetres[blob & (millimetres > 0)]) / 1000,
            )
    sensor = {"depth": "depth", "camera": KINECT | {"distortion": KINECT_DISTORTION}}
    tracks = _tracked(folder, {"frame_rate": 30, "sensors": {"kinect": sensor}})
    camera, labels = open_recording(folder).footage().camera, np.array(list(heads.values()))
    pixels = cv2.undistortPoints(
        labels[:, None, :2].copy(), camera.matrix, np.array(KINECT_DISTORTION), P=camera.matrix
    )
    points = camera.back_project(pixels[:, 0, 0], pixels[:, 0, 1], labels[:, 2])
    both = tracks.merge(pd.DataFrame({"frame": list(heads), "head_x": points[:, 0], "head_y": points[:, 1]}))
    return tracks, np.hypot(both["x"] - both["head_x"], both["y"] - both["head_y"]).to_numpy()


def tables(bench: Bench) -> Tables:
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        spans = track_oakd(real_data(), Path(first)).groupby("id")["frame"].agg(["min", "max"])
        tracks, errors = track_kinect(real_data(), Path(second))
    followed = sum(((spans["min"] < end) & (spans["max"] > start)).any() for start, end in OAKD_PASSES)
    rows = [
        ["OAK-D, overhead stereo in harsh sun, 21 s", len(OAKD_PASSES), followed, len(spans), ""],
        [
            "Kinect v2, overhead depth, 80 frames",
            1,
            int(len(errors) > 0),
            tracks["id"].nunique(),
            f"{np.median(errors):.3f}",
        ],
    ]
    yield Table("real-cameras", ["Clip", "Passes", "Passes tracked", "Tracks", "Median error, m"], rows)
