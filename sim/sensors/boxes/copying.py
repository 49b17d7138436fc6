"""A real camera with a detector, as a simulated one, by the method of simulated moments (McFadden 1989).

Each error level is moved until simulated boxes have the same statistic as the real ones.
"""

import logging
from typing import Any

import numpy as np

from sim.common.seeds import stream
from sim.formats.sensors.boxes.boxes import Boxes
from sim.formats.sensors.boxes.files import BoxFiles
from sim.sensors.boxes.errors import BoxErrors, within_image
from sim.sensors.boxes.outlines import outlines_in
from sim.sensors.boxes.rig import BoxRig
from sim.sensors.boxes.statistics import obscured_parts, statistics_of
from sim.sensors.camera_rig import rig_keys_of
from sim.sensors.copying import Walkers, sample_frames

log = logging.getLogger("crowdtwin")

_FRAMES, _ROUNDS, _AVERAGED = 800, 12, 4
# Each level: its statistic, the power of their ratio that it is multiplied by, what is added to both
# so that rare events do not throw it, and its bounds.
_LEVELS = {
    "error": ("roughness", 0.9, 0, (0.003, 0.15)),
    "across": ("swaying", 0.8, 0, (0.1, 4)),
    "of_width": ("pulsing", 0.8, 0, (0.05, 4)),
    "error_time": ("lasting", 2.0, 0, (0.03, 3)),
    "missed": ("ended", 1.0, 0.005, (0.002, 0.8)),
    "slow_error": ("wandering", 2.0, 0, (0.002, 0.15)),
    "half_found": ("ended_hidden", 0.5, 0.02, (0.1, 0.55)),
    "false_boxes": ("lone", 0.9, 0.02, (0.002, 50)),
    "doubles": ("overlapping", 1.2, 0.01, (0.002, 0.8)),
    "double_time": ("doubled", -0.8, 0.005, (0.05, 5)),
    "wide": ("shape", 1.0, 0, (0.5, 2.5)),
    "tall": ("height", 1.0, 0, (0.75, 1.5)),
}

_PAIRS = {"padding": ("wide", "tall"), "sideways": ("across", "of_width")}  # Keys that hold two levels.


def copy_box_detector(source: Boxes, files: BoxFiles, walkers: Walkers) -> dict[str, Any]:
    lens, interval = source.lens, 1 / source.frame_rate
    keys = rig_keys_of(lens.optic.matrix, lens.size, lens.position, lens.axes) | {"type": "boxes"}
    if lens.optic.bends:
        keys |= {"distortion": lens.optic.distortion.ravel().tolist()}
        keys |= {"lens_model": "fisheye" if lens.optic.is_fisheye else "pinhole"}
    frames = [frame.boxes for frame in sample_frames(source.without_images(), _FRAMES)]
    real = statistics_of(frames, lens, interval)
    if np.isnan(real["roughness"]):
        log.warning(
            "%s has too few boxes to estimate its errors from, so it gets the usual ones.", source.name
        )
        return keys | {"video": source.has_colour}
    keys |= {"least_size": round(0.6 * real["smallest"], 1), "fixed_boxes": 0}
    keys["obscured"] = obscured_parts(frames, lens, interval)
    snapshots, travellers = walkers.at_rate(source.frame_rate)
    true = [outlines_in(lens, walkers.site, one, travellers) for one in snapshots[:_FRAMES]]
    usual = {name: field.default for name, field in BoxRig.model_fields.items()}
    usual |= {
        name: usual[key][position] for key, names in _PAIRS.items() for position, name in enumerate(names)
    }
    levels, history = {name: usual[name] for name in _LEVELS}, []
    for turn in range(_ROUNDS):
        errors = BoxErrors(_rig(keys | levels), lens, walkers.site.tracked_floor(), stream(turn, "copying"))
        made = statistics_of([within_image(errors.detected(one), lens.size) for one in true], lens, interval)
        for name, (statistic, power, floor, bounds) in _LEVELS.items():
            if 0 < (ratio := (real[statistic] + floor) / (made[statistic] + floor + 1e-12)) < np.inf:
                levels[name] = float(np.clip(levels[name] * np.clip(ratio**power, 0.4, 2.5), *bounds))
        history.append(list(levels.values()))
    settled = dict(zip(levels, np.mean(history[-_AVERAGED:], axis=0).round(3).tolist(), strict=True))
    # People who stand make such places too, and those are in the paths.
    keys |= {"fixed_boxes": int(np.clip(real["fixed"] - made["fixed"], 0, 100)), "video": source.has_colour}
    return _rig(keys | settled).model_dump(exclude_unset=True)


def _rig(keys: dict[str, Any]) -> BoxRig:
    others = dict(keys)
    pairs = {key: tuple(map(others.pop, names)) for key, names in _PAIRS.items()}
    return BoxRig.model_validate(others | pairs)
