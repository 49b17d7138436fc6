"""Calibrations saved from OpenCV, which fixes no names. The usual ones are known, and no other is ignored."""

import logging
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.common.names import bare_name
from sim.formats.calibration.result import Calibration, Wanted, lens_fields, model_named
from sim.formats.trajectories.table import UNITS
from sim.vision.lenses import LENGTHS_OF_DISTORTION, Lens, LensModel, SecondLens

log = logging.getLogger("crowdtwin")

# Names are compared without case or punctuation. A side may stand before or after the rest.
_FIRST, _SECOND = "1|left|l|depth|ir", "2|right|r|rgb|colou?r"
_MATRIX = r"m|k|cm|mtx|(camera|cam|intrinsic)(mat|matrix|intrinsics)|intrinsics?"
_DISTORTION = r"d|kc|dc|(camera|lens)?dist(ortion)?s?(coef+(icient)?s?|param(eter)?s|vec(tor)?|matrix)?"
_ROTATION, _TRANSLATION = r"r|rot|rotation(matrix)?", r"t|trans|translation(vector)?"
_MODEL = r"(camera|distortion|lens)?(model|type)|modeltype"
_FISHEYE = r"(is|use)?fisheye(model)?"
_SCALARS = ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6")
_SUSPECT = re.compile(r"dist(?!ance)|coef|radial|tangential|fisheye|omni|(^|camera)(xi|[kpd]\d)$")
_HARMLESS = re.compile(r"error|rms|std|dev|flag|fix|zero|roi|count|size")
_MOST_TANGENTIAL = 0.005  # Beyond which the last two of four coefficients are likelier a fisheye's.


class _Values:
    """One or more files' values by name, and which of them have been used."""

    def __init__(self, *files: dict[str, Any]) -> None:
        self._values: dict[str, Any] = {}
        self._spelled: dict[str, str] = {}
        self.clashes: list[str] = []
        for key, value in (pair for data in files for pair in _flattened(data, "")):
            if not np.array_equal(self._values.setdefault(bare_name(key), value), value):
                self.clashes.append(bare_name(key))
            self._spelled[bare_name(key)] = key

    def take(self, stems: str, sides: str = "", *, is_text: bool = False) -> Any:
        """The value with such a name, or None."""
        pattern = f"(camera|cam)?(({stems})({sides})|({sides})(camera|cam)?({stems}))"
        for name, value in self._values.items():
            if isinstance(value, str) == is_text and re.fullmatch(pattern, name):
                if name in self.clashes:
                    raise ValueError(f"it has two values for {self._spelled.get(name, name)}")
                self._spelled.pop(name, None)
                return value
        return None

    def suspects(self, *, by_shape: bool) -> list[str]:
        """Unused keys that may be distortion: by their name, or by being a few small numbers."""
        return [
            key
            for name, key in self._spelled.items()
            if not isinstance(value := self._values[name], str)
            and value.any()
            and not _HARMLESS.search(name)
            and np.abs(value).max() < 1000
            and (
                (_SUSPECT.search(name) and (value.size == 1 or not re.search(r"[kp]\d$", name)))
                or (by_shape and value.size in LENGTHS_OF_DISTORTION and np.abs(value).max() < 5)
            )
        ]


def _flattened(data: dict[str, Any], prefix: str) -> Iterator[tuple[str, Array | str]]:
    for key, value in data.items():
        value = value.get("data", value) if isinstance(value, dict) else value
        if isinstance(value, dict):
            # A group that names no camera, such as `distortion_parameters`, only gathers its keys.
            yield from _flattened(
                value, f"{prefix}{key}." if re.search(r"(?i)\d|left|right|depth|rgb|colo", key) else prefix
            )
        elif value is not None:
            try:
                yield prefix + key, np.array(value, float)
            except (ValueError, TypeError):
                yield prefix + key, str(value)


def read_named_values(files: list[dict[str, Any]], paths: list[Path], wanted: Wanted) -> list[Calibration]:
    where, values = ", ".join(map(str, paths)), _Values(*files)
    own = [one for one in map(_Values, files) if one.take(_MATRIX) is not None or one.take("fx") is not None]
    if len(own) > 2:
        raise ValueError(f"they are of {len(own)} cameras, but a sensor has two at most")
    # Files that each hold one camera use the same names.
    sources = own if len(own) == 2 else [values]
    lenses = [_lens(one, "") for one in own] if len(own) == 2 else _both(values)
    if lenses[0] is None:
        raise KeyError("M1, K1 or camera_matrix")
    found = [lens for lens in lenses if lens]
    is_bare = not all(len(lens["distortion"]) for lens in found)
    stated = [_model(one) for one in sources]
    if suspects := [key for one in sources for key in one.suspects(by_shape=is_bare)]:
        if is_bare:
            raise InputError(
                f"{where}: {', '.join(suspects):.200} may be distortion, but the name is not known. Call it "
                "distortion_coefficients (D1 and D2 for a pair), in OpenCV's order. If it is not, remove it."
            )
        log.warning("%s: %.200s may describe the lens, and is not used.", where, ", ".join(suspects))
    placement = None
    if wanted.needs_second and len(found) == 2:
        placement = _placement(values, wanted, where)

    def read_as(model: LensModel | None) -> Calibration:
        first, *others = (
            lens_fields(**lens, model=model or stated[index % len(stated)] or "pinhole")
            for index, lens in enumerate(found)
        )
        return Calibration(Lens(**first), SecondLens(**others[0], **placement) if placement else None)

    distortion = np.ravel(found[0]["distortion"])
    if wanted.lens_model or stated[0] or len(distortion) != 4 or not distortion.any():
        return [read_as(wanted.lens_model)]
    models: list[LensModel] = ["pinhole", "fisheye"]
    step = -1 if np.abs(distortion[2:]).max() > _MOST_TANGENTIAL else 1
    return [replace(read_as(model), setting=f"lens_model: {model}") for model in models[::step]]


def _both(values: _Values) -> list[dict[str, Any] | None]:
    return [_lens(values, _FIRST) or _lens(values, ""), _lens(values, _SECOND)]


def _lens(values: _Values, sides: str) -> dict[str, Any] | None:
    matrix = None if (given := values.take(_MATRIX, sides)) is None or given.size == 1 else given
    if matrix is None:
        if (fx := values.take("fx", sides)) is None:
            return None
        matrix = [fx, values.take("fy", sides), values.take("cx|ppx", sides), values.take("cy|ppy", sides)]
        if any(one is None for one in matrix):
            raise KeyError("fy, cx or cy")
    if np.size(matrix) == 4:
        fx, fy, cx, cy = np.ravel(matrix)
        matrix = [fx, 0, cx, 0, fy, cy, 0, 0, 1]
    width, height = (
        next((one for one in (values.take(name, sides), values.take(name)) if one is not None), None)
        for name in ("(image|img)?width", "(image|img)?height")
    )
    for size in (values.take("(image|img)size|resolution|dim", one) for one in ("", sides)):
        with suppress(TypeError, ValueError):
            width, height = size.ravel() if size is not None else (width, height)
    return {"matrix": matrix, "distortion": _distortion(values, sides), "width": width, "height": height}


def _distortion(values: _Values, sides: str) -> Any:
    if (whole := values.take(_DISTORTION + "|coeffs", sides)) is not None:
        return whole.ravel()
    radial, tangential = (values.take(f"{kind}(distortion)?", sides) for kind in ("radial", "tangential"))
    if radial is not None:  # MATLAB's two lists.
        return [
            *radial.ravel()[:2],
            *((0, 0) if tangential is None else tangential.ravel()),
            *radial.ravel()[2:],
        ]
    # K1 and P1 are also the names of matrices.
    given = {
        name: one.item()
        for name in _SCALARS
        if np.size(one := values.take(name, sides)) == 1 and one is not None
    }
    if set(given) == {"k1", "k2", "k3", "k4"}:
        return list(given.values())
    return (
        [given.get(name, 0.0) for name in _SCALARS[: 8 if set(given) & set(_SCALARS[5:]) else 5]]
        if given
        else []
    )


def _model(values: _Values) -> LensModel | None:
    if (flag := values.take(_FISHEYE)) is not None:
        return "fisheye" if flag.any() else "pinhole"
    names = values.take("distortion(model|type)", is_text=True), values.take(_MODEL, is_text=True)
    if (
        names[0] is None
        and names[1] is not None
        and not re.search("(?i)omni|mei|scaramuzza|eucm|sphere", names[1])
    ):
        with suppress(ValueError):  # A plain `model` may be the product's name.
            return model_named(names[1])
        return None
    return next((model_named(name) for name in names if name is not None), None)


def _placement(values: _Values, wanted: Wanted, where: str) -> dict[str, Any]:
    rotation, translation = values.take(_ROTATION), values.take(_TRANSLATION)
    if rotation is None and translation is None and wanted.is_depth:
        log.warning(
            "%s: no R and T place the colour camera, so it is taken to be where the depth camera is.", where
        )
        return {"translation": (0, 0, 0)}
    if rotation is None or translation is None:
        raise KeyError("R and T, which place the second camera")
    if wanted.unit:
        translation = translation * UNITS[wanted.unit]
    elif wanted.baseline and not wanted.is_depth:  # With depth, it is not the distance to the colour camera.
        translation = translation * wanted.baseline / np.linalg.norm(translation)
    else:
        raise InputError(
            f"{where}: T is {np.linalg.norm(translation):.4g} long, in the calibration board's unit. "
            "Add calibration_unit (m, cm or mm) to the sensor"
            + ("." if wanted.is_depth else ", or its baseline in metres.")
        )
    rotation = cv2.Rodrigues(rotation)[0] if rotation.size == 3 else rotation.reshape(3, 3)
    return {"rotation": rotation.tolist(), "translation": translation.ravel().tolist()}
