"""A scenario with the sensors and the site of a real recording."""

import logging
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sim.common.kernels import Array
from sim.formats.bags.bag import is_bag
from sim.formats.memory import as_path
from sim.formats.recording import open_recording
from sim.formats.run_folder import RECORDING
from sim.formats.yaml_files import read_yaml
from sim.sensors.copying import Walkers
from sim.sensors.registry import KINDS
from sim.world.people import Snapshot, Traveller
from sim.world.site import Site, site_around

log = logging.getLogger("crowdtwin")

_KEYS_OF_FILES = {"bag", "boxes", "calibration", "camera", "detections", "intervals", "left", "ranges"}
_GEOMETRY = {
    *(
        "type",
        "position",
        "yaw_deg",
        "pitch_deg",
        "roll_deg",
        "resolution",
        "fov_deg",
        "pixel_aspect",
        "video",
    ),
    *(
        "principal_point",
        "distortion",
        "lens_model",
        "scanners",
        "viewpoints",
        "cameras",
        "area",
        "span_deg",
        "step_deg",
    ),
}
_ROUND_THE_PATHS = 3.0  # m


def is_recording(name: str | Path) -> bool:
    """As opposed to a scenario. Its sensors name files."""
    path = as_path(name)
    if path.name == RECORDING or (path / RECORDING).is_file() or is_bag(path):
        return True
    sensors = read_yaml(path).data.get("sensors") if path.is_file() else None
    return isinstance(sensors, dict) and any(
        isinstance(keys, dict) and _KEYS_OF_FILES & set(keys) for keys in sensors.values()
    )


def copied_installation(
    name: str | Path,
    positions: Array,
    walked: Callable[[Site, float], tuple[list[Snapshot], Mapping[int, Traveller]]],
) -> dict[str, Any]:
    """The keys of that scenario, for paths with these `positions`. `walked` gives them at a frame rate."""
    recording = open_recording(name)
    sources, stated = recording.sources(), recording.description.site
    site = stated or site_around(np.vstack([positions - _ROUND_THE_PATHS, positions + _ROUND_THE_PATHS]))
    rate, first, sensors = recording.clock(sources).frame_rate, min(one.start for one in sources), {}
    for source in sources:
        copy = next(kind.copy for kind in KINDS.values() if kind.source == source.kind)
        keys = copy(
            source, recording.description.sensors[source.name], Walkers(site, lambda own: walked(site, own))
        )
        found = ", ".join(
            f"{key} {len(value) if key == 'obscured' else value}"
            for key, value in keys.items()
            if key not in _GEOMETRY
        )
        log.info("%s is copied with: %s.", source.name, found)
        if abs(source.frame_rate / rate - 1) > 1e-3:
            keys["frame_rate"] = round(source.frame_rate, 4)
        keys["start"] = round((source.start - first) % (1 / source.frame_rate), 4)
        sensors[source.name.strip("/").replace("/", "_")] = keys
    return {
        "frame_rate": round(rate, 4),
        "site": site.model_dump(),
        "floor_plan": bool(stated),
        "sensors": sensors,
    }
