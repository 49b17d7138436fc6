"""What a calibration reader is told, what it gives back, and the steps that the readers share."""

import logging
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from sim.common.names import bare_name
from sim.vision.lenses import Lens, LensModel, SecondLens

log = logging.getLogger("crowdtwin")

_MOST_SKEW = 0.005  # Of the focal length.
_MODELS: dict[LensModel, str] = {
    "pinhole": r"|none|pinhole|perspective|plumbbob|rationalpolynomial|radtan|radialtangential|opencv"
    r"|fullopencv|(modified|inverse)?brownconrady",  # RealSense applies all three alike.
    "fisheye": r"(opencv)?fisheye|equi(distant)?|kannalabrandt\d?|kb\d?",
}


@dataclass(frozen=True)
class Wanted:
    """What the recording says of the sensor."""

    needs_second: bool = False  # A right camera or, with depth, a colour camera.
    is_depth: bool = False
    has_colour: bool = False
    unit: str | None = None
    baseline: float | None = None  # m
    lens_model: LensModel | None = None
    aligned_to: str | None = None


@dataclass(frozen=True)
class Calibration:
    """One way to read the files. Where there are several, each has the `setting` that would choose it."""

    first: Lens
    second: SecondLens | None = None
    setting: str = ""
    baseline: float | None = None  # Of a depth camera, m.
    may_be_cropped: bool = False  # Whether images of another shape are the middle of the calibrated ones.


def model_named(name: object) -> LensModel:
    for model, spellings in _MODELS.items():
        if re.fullmatch(spellings, bare_name(name).removeprefix("distortion")):
            return model
    raise ValueError(f"its lens model, {name!s:.40}, is not supported: only pinhole and fisheye are")


def lens_fields(
    matrix: Any, distortion: Any, width: Any, height: Any, model: LensModel = "pinhole"
) -> dict[str, Any]:
    """The keys of a `Lens`. The matrix may be transposed, as MATLAB and Open3D store it."""
    matrix, distortion = np.array(matrix, float).reshape(3, 3), np.array(distortion, float).ravel()
    if matrix[2, :2].any() and not matrix[:2, 2].any():
        log.info("The camera matrix has cx and cy in its last row, as in MATLAB, and is read transposed.")
        matrix = matrix.T
    if not matrix.any():
        raise ValueError("its camera matrix is all zeros, so the camera was never calibrated")
    if matrix[2].tolist() != [0, 0, 1] or matrix[1, 0]:
        raise ValueError("its camera matrix is not [fx, 0, cx, 0, fy, cy, 0, 0, 1]")
    (fx, skew, cx), (_, fy, cy), _ = matrix.tolist()
    if abs(skew) > _MOST_SKEW * abs(fx):
        log.warning("The camera matrix has a skew of %.3g pixels, which is left out.", skew)
    if model == "fisheye" and not distortion[4:].any():
        distortion = distortion[:4]
    size = {"width": int(width), "height": int(height)} if width and height else {}
    return {"fx": fx, "fy": fy, "cx": cx, "cy": cy, "distortion": distortion.tolist(), "model": model, **size}
