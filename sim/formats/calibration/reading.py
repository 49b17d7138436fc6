"""Calibration files of any known form. One that leaves something open gives a result for each reading."""

import logging
from pathlib import Path

import cv2
from pydantic import ValidationError

from sim.common.errors import InputError
from sim.formats.calibration.depthai import is_depthai, read_depthai
from sim.formats.calibration.kalibr import is_kalibr, read_kalibr
from sim.formats.calibration.named_values import read_named_values
from sim.formats.calibration.parsing import read_data
from sim.formats.calibration.result import Calibration, Wanted
from sim.formats.calibration.ros import is_ros, read_ros

log = logging.getLogger("crowdtwin")

_FAULTS = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError, SystemError)


def read_calibration(paths: list[Path], wanted: Wanted) -> list[Calibration]:
    """The likeliest reading comes first."""
    try:
        files = [read_data(path) for path in paths]
        for is_such, read in ((is_depthai, read_depthai), (is_kalibr, read_kalibr)):
            if any(map(is_such, files)):
                if len(files) > 1:
                    raise ValueError("one of them holds every camera, and goes with no other")
                return read(files, paths, wanted)
        return (read_ros if all(map(is_ros, files)) else read_named_values)(files, paths, wanted)
    except InputError:
        raise
    except (cv2.error, *_FAULTS) as error:
        raise InputError(
            f"{', '.join(map(str, paths))}: cannot be used as an OpenCV, ROS, Kalibr or DepthAI calibration "
            f"({_reason(error)}). Correct it, or write the numbers under `camera`."
        ) from None


def assumed(readings: list[Calibration], where: str) -> Calibration:
    """The likeliest, with a warning if there are others."""
    if len(readings) > 1:
        log.warning(
            "%s: the calibration can be read in two ways, and the images do not show which is right. "
            "`%s` is assumed. Add that to the sensor, or `%s`.",
            *(where, readings[0].setting, readings[1].setting),
        )
    return readings[0]


def _reason(error: BaseException) -> str:
    if isinstance(error, ValidationError):
        return ": ".join([*map(str, error.errors()[0]["loc"][:1]), error.errors()[0]["msg"]])
    if isinstance(error, KeyError):
        return f"it lacks {error}"
    # OpenCV puts the place in its own sources first, and the cause last.
    return str(error.__cause__ or error).strip().split("error: ")[-1][:160]
