"""The calibration that an OAK camera keeps, as DepthAI saves it."""

from pathlib import Path
from typing import Any

import numpy as np

from sim.common.kernels import Array
from sim.formats.calibration.result import Calibration, Wanted, lens_fields
from sim.formats.trajectories.table import UNITS
from sim.vision.lenses import Lens, LensModel, SecondLens

_MODELS: dict[int, LensModel] = {0: "pinhole", 1: "fisheye"}  # By cameraType.


def is_depthai(data: dict[str, Any]) -> bool:
    return "cameraData" in data


def read_depthai(files: list[dict[str, Any]], paths: list[Path], wanted: Wanted) -> list[Calibration]:
    cameras, sockets = dict(files[0]["cameraData"]), files[0]["stereoRectificationData"]
    left, right = (sockets[f"{side}CameraSocket"] for side in ("left", "right"))
    (left_end, from_left), (right_end, from_right) = (_chain(cameras, one) for one in (left, right))
    if left_end != right_end:
        raise ValueError("the left camera is not linked to the right")
    move = np.linalg.inv(from_right) @ from_left
    if not wanted.is_depth:
        placement = {"rotation": move[:3, :3].tolist(), "translation": move[:3, 3].tolist()}
        second = SecondLens(**_lens(cameras[right]) | placement)
        return [Calibration(Lens(**_lens(cameras[left])), second, may_be_cropped=True)]
    # The device has removed the distortion already, and rectifies both cameras to the right one's matrix.
    colour = min(set(cameras) - {left, right}, default=None)
    views = [("stereo", right), ("colour", colour)][:: -1 if wanted.has_colour else 1]
    found = [
        Calibration(
            Lens(**_lens(cameras[socket]) | {"distortion": (), "model": "pinhole"}),
            setting=f"aligned_to: {name}",
            baseline=float(np.linalg.norm(move[:3, 3])),
            may_be_cropped=True,
        )
        for name, socket in views
        if socket is not None and wanted.aligned_to in (None, name)
    ]
    if not found:
        raise KeyError("a colour camera")
    return found


def _lens(camera: dict[str, Any]) -> dict[str, Any]:
    if (model := _MODELS.get(camera.get("cameraType", 0))) is None:
        raise ValueError(
            f"cameraType {camera['cameraType']} is not supported: only perspective and fisheye are"
        )
    return lens_fields(
        camera["intrinsicMatrix"], camera["distortionCoeff"], camera["width"], camera["height"], model
    )


def _chain(cameras: dict[int, Any], socket: int) -> tuple[int, Array]:
    """Each camera is placed against another. Returns the last of them, and the (4, 4) move to it, m."""
    move = np.eye(4)
    for _ in cameras:
        link, step = cameras[socket].get("extrinsics", {}), np.eye(4)
        if link.get("toCameraSocket") not in cameras:
            return socket, move
        step[:3, :3] = link["rotationMatrix"]
        step[:3, 3] = [link["translation"][axis] * UNITS["cm"] for axis in "xyz"]
        socket, move = link["toCameraSocket"], step @ move
    raise ValueError("its cameras are linked in a ring")
