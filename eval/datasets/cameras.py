"""A random camera, which looks at the origin."""

import math
from typing import Any

import numpy as np

from eval.datasets.recipe import Recipe
from sim.sensors.devices import DEVICES
from sim.sensors.rig import focal_length

_CHEST = 1.1  # The camera aims at this level, m.
_OVERHEAD, _NEAREST = 2.5, 2.5  # A camera lower than the first keeps the second from where it aims, m.
_DISPARITIES, _MOST_DISPARITY = (1 / 60, 1 / 14), 1 / 7  # In the middle, and of a head; in image widths.
_WIDE = 70  # Only a wider lens has the whole barrel distortion, degrees.
_USEFUL = 0.6  # Of a device's range.


def drawn(weights: dict[str, float], rng: np.random.Generator) -> str:
    shares = np.array(list(weights.values()))
    return list(weights)[rng.choice(len(shares), p=shares / shares.sum())]


def random_camera(recipe: Recipe, device: str, rng: np.random.Generator) -> tuple[dict[str, Any], float]:
    """The keys of a sensor, and the width of its view at the origin, m."""
    product = DEVICES.get(device, {})
    fov = product.get("fov_deg") or rng.uniform(*recipe.fov_deg)
    spread = 2 * math.tan(math.radians(fov) / 2)
    pitch = math.asin(rng.uniform(*np.sin(np.radians(recipe.pitch_deg))))  # Every direction is as likely.
    if rng.random() < recipe.overhead:
        pitch = math.radians(recipe.pitch_deg[1])
    distance = math.exp(rng.uniform(*np.log(recipe.view_width))) / spread
    distance = min(distance, _USEFUL * product.get("range", (0, 60))[1])
    lowest, highest = recipe.camera_height
    if _CHEST + distance * math.sin(pitch) > max(highest, _OVERHEAD):
        distance = (max(highest, _OVERHEAD) - _CHEST) / math.sin(pitch)
    away, height = distance * math.cos(pitch), max(_CHEST + distance * math.sin(pitch), lowest)
    height = min(max(height, _OVERHEAD * (away < _NEAREST)), highest)
    away, yaw = max(away, _NEAREST * (height < _OVERHEAD)), rng.uniform(-math.pi, math.pi)
    distance, width = math.hypot(away, height - _CHEST), recipe.resolution[0]
    noise = {"blur": rng.uniform(*recipe.blur), "read": rng.uniform(*recipe.noise)}
    keys: dict[str, Any] = {
        "position": [-away * math.cos(yaw), -away * math.sin(yaw), height],
        "yaw_deg": math.degrees(yaw),
        "pitch_deg": math.degrees(pitch),
        "roll_deg": rng.uniform(*recipe.roll_deg),
        "resolution": list(recipe.resolution),
        "fov_deg": fov,
        "pixel_aspect": 1,
        "principal_point": rng.uniform(0.48, 0.52, 2).tolist(),
        "noise": noise | ({} if device == "camera" else {"holes": rng.uniform(*recipe.holes)}),
    }
    if product:
        keys |= {"device": device, "pair": product.get("depth") != "time-of-flight"}
    elif device == "camera":
        barrel = rng.uniform(*recipe.barrel) * min(1.0, (fov / _WIDE) ** 2)
        keys |= {"depth": "exact", "pair": False, "barrel": barrel}
    elif device == "time-of-flight":
        keys |= {"depth": device, "pair": False}
        keys["noise"]["range"] = rng.uniform(0.0005, 0.003)
    else:
        steepest = min(pitch + math.atan(spread / 2 * recipe.resolution[1] / width), math.pi / 2)
        nearest = max(height - 1.9, 1.0) / math.sin(steepest)
        times_depth = min(distance * rng.uniform(*_DISPARITIES), nearest * _MOST_DISPARITY)
        baseline = times_depth * width / focal_length(width, fov)
        keys |= {"baseline": baseline, "projector": device == "active-stereo"}
    return keys, distance * spread
