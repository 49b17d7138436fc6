"""ROS: the files of camera_calibration, and CameraInfo messages."""

from pathlib import Path
from typing import Any

import numpy as np

from sim.common.errors import InputError
from sim.formats.calibration.result import Calibration, Wanted, lens_fields, model_named
from sim.vision.lenses import Lens, SecondLens

_LONG_NAMES = ("camera_matrix", "distortion_coefficients", "rectification_matrix", "projection_matrix")


def is_ros(data: dict[str, Any]) -> bool:
    keys = {key.lower() for key in data}
    return {"camera_matrix", "distortion_coefficients", "projection_matrix"} <= keys or {
        "k",
        "d",
        "p",
    } <= keys


def read_ros(files: list[dict[str, Any]], paths: list[Path], wanted: Wanted) -> list[Calibration]:
    cameras: list[tuple[dict[str, Any], Any, Any]] = []
    for data in files:
        info = {key.lower(): value for key, value in data.items()}
        k, d, r, p = (
            value["data"] if isinstance(value := info.get(name, info.get(short)), dict) else value
            for name, short in zip(_LONG_NAMES, "kdrp", strict=True)
        )
        if k is None:
            raise KeyError("camera_matrix")
        size = (info.get(f"image_{side}", info.get(side)) for side in ("width", "height"))
        width, height = size
        model = wanted.lens_model or model_named(
            info.get("distortion_model") or info.get("camera_model") or ""
        )
        lens, roi = lens_fields(k, d or [], width, height, model), info.get("roi") or {}
        region = [roi.get(name, 0) for name in ("x_offset", "y_offset", "width", "height")]
        cameras.append((as_captured(lens, region, [info.get(f"binning_{axis}", 0) for axis in "xy"]), r, p))
    if len(cameras) == 1 or not wanted.needs_second:
        return [Calibration(Lens(**cameras[0][0]))]
    return [Calibration(*ros_pair(cameras, None if wanted.is_depth else wanted.baseline, str(paths[1])))]


def as_captured(lens: dict[str, Any], region: list[int], binning: list[int]) -> dict[str, Any]:
    """A CameraInfo is of the whole sensor. Its images are a region (x, y, width, height) of it, binned."""
    lens = dict(lens)
    for axis, side, start, length, bins in zip(
        "xy", ("width", "height"), region[:2], region[2:], binning, strict=True
    ):
        bins = bins or 1
        lens[f"f{axis}"] /= bins
        lens[f"c{axis}"] = (lens[f"c{axis}"] - start - (bins - 1) / 2) / bins
        if length or side in lens:
            lens[side] = int((length or lens[side]) // bins)
    return lens


def ros_pair(
    cameras: list[tuple[dict[str, Any], Any, Any]], baseline: float | None, where: str
) -> tuple[Lens, SecondLens]:
    """From each camera's lens, rectification and projection. `baseline` serves where those give none."""
    (first, first_turn, first_projection), (second, second_turn, projection) = cameras[:2]
    shift = projection[3] / projection[0] - first_projection[3] / first_projection[0]
    if shift == 0 and not baseline:
        raise InputError(f"{where}: does not place the second camera. Write it out with its translation.")
    # Each file turns its camera into a common rectified frame, in which the two differ by a shift along x.
    back = np.reshape(second_turn, (3, 3)).T
    rotation, translation = (
        back @ np.reshape(first_turn, (3, 3)),
        back[:, 0] * (shift or -(baseline or 0)),
    )
    return Lens(**first), SecondLens(**second, rotation=rotation.tolist(), translation=translation.tolist())
