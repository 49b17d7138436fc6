"""Real products, as their makers describe them. docs/reference/devices.md marks the assumed figures."""

import math
from typing import Any

from sim.common.errors import SettingError, no_such


def _camera(
    across_deg: float, down_deg: float | None, size: tuple[int, int], **others: Any
) -> dict[str, Any]:
    across, down = (math.tan(math.radians(angle or 0) / 2) for angle in (across_deg, down_deg))
    aspect = round(size[1] / size[0] * across / down, 4) if down else 1
    return {"type": "stereo", "fov_deg": across_deg, "resolution": size, "pixel_aspect": aspect} | others


_AZURE = {"depth": "time-of-flight", "baseline": 0.032, "noise": {"range": 0.0017}}
_KINECT = {"depth": "time-of-flight", "baseline": 0.052}
_LASER = {"type": "laser", "span_deg": 270, "scans": 5}
DEVICES: dict[str, dict[str, Any]] = {
    "realsense-d435": _camera(87, 58, (848, 480), baseline=0.05, projector=True, range=(0.28, 10)),
    "realsense-d455": _camera(87, 58, (848, 480), baseline=0.095, projector=True, range=(0.52, 20)),
    "oak-d": _camera(72, 49, (1280, 800), baseline=0.075, range=(0.7, 12)),
    "oak-d-w": _camera(97, 70, (1280, 800), baseline=0.075, range=(0.37, 10)),
    "zed-2i": _camera(101, 68, (1280, 720), baseline=0.12, range=(0.3, 20)),
    "bumblebee-xb3": _camera(66, None, (1280, 960), baseline=0.24),
    # Its projector and camera act as a pair.
    "kinect-v1": _camera(57, 43, (640, 480), baseline=0.075, projector=True, range=(0.4, 4.5)),
    "kinect-v2": _camera(70.6, 60, (512, 424), range=(0.5, 4.5), **_KINECT),
    "azure-kinect": _camera(75, 65, (640, 576), range=(0.5, 3.86), **_AZURE),
    "azure-kinect-binned": _camera(75, 65, (320, 288), range=(0.5, 5.46), **_AZURE),
    "azure-kinect-wide": _camera(120, 120, (512, 512), range=(0.25, 2.88), **_AZURE),
    "hokuyo-utm-30lx": _LASER
    | {"step_deg": 0.25, "frame_rate": 8, "least_range": 0.1, "range": 30, "noise": 0.01},
    "sick-lms111": _LASER
    | {"step_deg": 0.5, "frame_rate": 10, "least_range": 0.5, "range": 20, "noise": 0.012, "bias": 0.03},
}


def with_device(given: Any) -> Any:
    """A sensor's settings, with those of its `device` where it gives none. One scanner needs no list."""
    if not isinstance(given, dict) or (name := given.get("device")) is None:
        return given
    if not isinstance(name, str) or name not in DEVICES:
        raise SettingError(("device",), no_such("device", name, DEVICES))
    figures = DEVICES[name]
    if given.get("type", figures["type"]) != figures["type"]:
        raise SettingError(("type",), f"a {name} is of the type {figures['type']}. Leave this out.")
    merged = figures | given
    if isinstance(figures.get("noise"), dict) and isinstance(given.get("noise"), dict):
        merged["noise"] = figures["noise"] | given["noise"]
    if (
        figures["type"] == "laser"
        and "scanners" not in given
        and isinstance(given.get("position"), list | tuple)
    ):
        position = merged.pop("position")
        merged["scanners"] = [{"position": position[:2], "yaw_deg": merged.pop("yaw_deg", 90)}]
        merged = ({"height": position[2]} if len(position) > 2 else {}) | merged
    return merged
