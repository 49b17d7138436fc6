"""Kalibr's camera chains (Furgale, Rehder and Siegwart 2013)."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from sim.common.names import bare_name
from sim.formats.calibration.result import Calibration, Wanted, lens_fields, model_named
from sim.vision.lenses import Lens, SecondLens

log = logging.getLogger("crowdtwin")


def is_kalibr(data: dict[str, Any]) -> bool:
    return isinstance(data.get("cam0"), dict) and "intrinsics" in data["cam0"]


def read_kalibr(files: list[dict[str, Any]], paths: list[Path], wanted: Wanted) -> list[Calibration]:
    chain = files[0]
    used = ["cam0", "cam1"][: 1 + (wanted.needs_second and "cam1" in chain)]
    if unused := [name for name in chain if name.startswith("cam") and name not in used]:
        log.warning(
            "%s: has cameras that are not used: %.100s. The first is cam0.", paths[0], ", ".join(unused)
        )
    first, *others = (_lens(chain[name]) for name in used)
    if not others:
        return [Calibration(Lens(**first))]
    move = np.array(chain["cam1"]["T_cn_cnm1"], float).reshape(4, 4)  # From cam0 to cam1, m.
    placement = {"rotation": move[:3, :3].tolist(), "translation": move[:3, 3].tolist()}
    return [Calibration(Lens(**first), SecondLens(**others[0] | placement))]


def _lens(camera: dict[str, Any]) -> dict[str, Any]:
    if bare_name(projection := camera.get("camera_model", "pinhole")) != "pinhole":
        raise ValueError(
            f"its camera_model is {projection!s:.40}. Calibrate as pinhole-equi or pinhole-radtan"
        )
    (fx, fy, cx, cy), (width, height) = camera["intrinsics"], camera["resolution"]
    model = model_named(camera["distortion_model"])
    distortion = camera.get("distortion_coeffs", camera.get("distortion_coefficients"))
    if distortion is None and camera["distortion_model"] != "none":
        raise KeyError("distortion_coeffs")
    return lens_fields([fx, 0, cx, 0, fy, cy, 0, 0, 1], distortion or [], width, height, model)
