"""Calibration files of OpenCV, ROS and DepthAI, as lenses."""

import json
import re
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from pydantic import ValidationError

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.lenses import Lens, SecondLens
from sim.formats.sensors.depth.files import SensorFiles
from sim.formats.text import read_text
from sim.formats.trajectories.table import UNITS
from sim.formats.yaml_files import MAX_BYTES, read_yaml

# OpenCV fixes no names, so these are the usual ones, without case or punctuation.
_FIRST, _SECOND = ("1", "left", "l", ""), ("2", "right", "r")
_MATRIX, _DISTORTION = (
    ("m", "k", "cameramatrix", "cm"),
    ("d", "distcoeffs", "distortioncoefficients", "dist", "distortion"),
)


def lenses_of(files: SensorFiles, folder: Path) -> tuple[Lens, SecondLens | None]:
    """The first camera and the second, be that a right eye or a colour camera. What is written out wins."""
    first, second = files.camera, files.colour_camera if files.depth else files.right_camera
    if files.calibration:
        paths = [folder / name for name in files.calibration]
        try:
            read_first, read_second = _read(
                paths, files, needs_second=second is None and bool(files.colour or not files.depth)
            )
        except (
            KeyError,
            IndexError,
            TypeError,
            ValueError,
            AttributeError,
            ArithmeticError,
            RecursionError,
            cv2.error,
            SystemError,
        ) as error:
            raise InputError(
                f"{', '.join(map(str, paths))}: not a whole OpenCV, ROS or DepthAI calibration "
                f"({_reason(error)}). Correct it, or write the numbers under `camera`."
            ) from None
        first, second = first or read_first, second or read_second
    assert first is not None
    return first, second


def lens_in(names: tuple[str, ...], folder: Path) -> Lens:
    """The first camera in some calibration files."""
    return lenses_of(SensorFiles(depth="-", calibration=names), folder)[0]


def _reason(error: BaseException) -> str:
    if isinstance(error, ValidationError):
        return f"{error.errors()[0]['loc'][0]}: {error.errors()[0]['msg']}"
    if isinstance(error, KeyError):
        return f"it lacks {error}"
    # OpenCV puts the place in its own sources first, and the cause last.
    return str(error.__cause__ or error).strip().split("error: ")[-1][:160]


def _read(paths: list[Path], files: SensorFiles, *, needs_second: bool) -> tuple[Lens, SecondLens | None]:
    texts = [read_text(path, limit=MAX_BYTES, legacy_encodings=("latin-1",)) for path in paths]
    if '"cameraData"' in texts[0]:
        left, right = _depthai(json.loads(texts[0]))
        return left, None if files.depth else right  # The right eye is no colour camera.
    if not any("opencv-matrix" in text for text in texts):
        return _ros(paths, files, needs_second)
    values: dict[str, Array] = {}
    for text in texts:
        values |= _opencv_values(text)
    size = [values.get(f"image{side}", values.get(side)) for side in ("width", "height")]
    size = list(values["imagesize"].ravel()) if "imagesize" in values else size
    first = _opencv_lens(values, _FIRST, size)
    if first is None:
        raise KeyError("M1, K1 or camera_matrix")
    second = _opencv_lens(values, _SECOND, size)
    if second is None or not needs_second:
        return Lens(**first), None
    rotation, translation = values["r"], values["t"].ravel()
    if files.calibration_unit:
        translation = translation * UNITS[files.calibration_unit]
    elif files.baseline and not files.depth:  # With depth, it is not the distance to the colour camera.
        translation = translation * files.baseline / np.linalg.norm(translation)
    else:
        raise InputError(
            f"{paths[-1]}: T is {np.linalg.norm(translation):.4g} long, in the calibration board's unit. "
            "Add calibration_unit (m, cm or mm) to the sensor"
            + ("." if files.depth else ", or its baseline in metres.")
        )
    rotation = cv2.Rodrigues(rotation)[0] if rotation.size == 3 else rotation
    return Lens(**first), SecondLens(**second, rotation=rotation.tolist(), translation=translation.tolist())


def lens_fields(matrix: Any, distortion: Any, width: Any, height: Any) -> dict[str, Any]:
    (fx, _, cx), (_, fy, cy), _ = np.reshape(matrix, (3, 3)).tolist()
    size = {"width": int(width), "height": int(height)} if width and height else {}
    return {"fx": fx, "fy": fy, "cx": cx, "cy": cy, "distortion": np.ravel(distortion).tolist(), **size}


def _opencv_values(text: str) -> dict[str, Array]:
    storage = cv2.FileStorage(text.lstrip(), cv2.FILE_STORAGE_READ | cv2.FILE_STORAGE_MEMORY)
    values = {}
    for key in storage.root().keys():  # noqa: SIM118 (a FileNode is no mapping)
        node, name = storage.getNode(key), re.sub(r"[\W_]", "", key.lower())
        if node.isMap() and not node.getNode("dt").empty():
            values[name] = node.mat().astype(float)
        elif node.isSeq():
            values[name] = np.array([node.at(index).real() for index in range(node.size())])
        elif node.isReal() or node.isInt():
            values[name] = np.array(node.real())
    return values


def _opencv_lens(values: dict[str, Array], sides: tuple[str, ...], size: list[Any]) -> dict[str, Any] | None:
    def find(stems: tuple[str, ...]) -> Array | None:
        names = [name for side in sides for stem in stems for name in (stem + side, side + stem)]
        return next((values[name] for name in names if name in values), None)

    matrix, distortion = find(_MATRIX), find(_DISTORTION)
    return (
        None
        if matrix is None
        else lens_fields(matrix, [] if distortion is None else distortion, size[0], size[1])
    )


def _ros(paths: list[Path], files: SensorFiles, needs_second: bool) -> tuple[Lens, SecondLens | None]:
    """Files of camera_calibration, or camera_info messages saved as YAML."""
    cameras: list[tuple[dict[str, Any], Any, Any]] = []
    for path in paths:
        info = {key.lower(): value for key, value in read_yaml(path).data.items()}
        if info.get("distortion_model", "plumb_bob") not in ("plumb_bob", "rational_polynomial"):
            raise InputError(
                f"{path}: the {info['distortion_model']} model is not supported. Undistort the images first."
            )
        long_names = ("camera_matrix", "distortion_coefficients", "rectification_matrix", "projection_matrix")
        k, d, r, p = (
            info[name]["data"] if name in info else info.get(short)
            for name, short in zip(long_names, "kdrp", strict=True)
        )
        if k is None:
            raise KeyError("camera_matrix")
        lens = lens_fields(
            k,
            d or [],
            info.get("image_width", info.get("width")),
            info.get("image_height", info.get("height")),
        )
        cameras.append((lens, r, p))
    if len(cameras) == 1 or not needs_second:
        return Lens(**cameras[0][0]), None
    return ros_pair(cameras, None if files.depth else files.baseline, str(paths[1]))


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


def _depthai(calibration: dict[str, Any]) -> tuple[Lens, SecondLens]:
    cameras, sockets = dict(calibration["cameraData"]), calibration["stereoRectificationData"]
    left, right = (cameras[sockets[f"{side}CameraSocket"]] for side in ("left", "right"))
    first, second = (
        lens_fields(one["intrinsicMatrix"], one["distortionCoeff"], one["width"], one["height"])
        for one in (left, right)
    )
    link = left["extrinsics"]
    if link["toCameraSocket"] != sockets["rightCameraSocket"]:
        raise ValueError("the left camera is not linked to the right")
    translation = [link["translation"][axis] * UNITS["cm"] for axis in "xyz"]
    return Lens(**first), SecondLens(**second, rotation=link["rotationMatrix"], translation=translation)
