"""Real laser scanners, as simulated ones. Their errors are the changes of beams that rest on the scenery."""

from typing import Any

import numpy as np

from sim.formats.sensors.laser.files import LaserFiles
from sim.formats.sensors.laser.scans import Scans
from sim.sensors.copying import Walkers, sample_frames
from sim.world.scanners import ScannerArray

_STEADY = 0.9  # A beam that returns so often is not on an edge.
_LONGEST = 65  # m


def copy_scanners(source: Scans, files: LaserFiles, walkers: Walkers) -> dict[str, Any]:
    lasers = source.lasers
    ranges = np.concatenate([frame.ranges for frame in sample_frames(source, 300)])
    steady = ranges[:, (ranges > 0).mean(axis=0) > _STEADY]
    changes = np.abs(np.diff(steady, axis=0))[(steady[1:] > 0) & (steady[:-1] > 0)]
    rig = lasers.model_dump(include=set(ScannerArray.model_fields)) | {"type": "laser"}
    rig |= {
        "least_range": min(lasers.min_range, 10),
        "range": round(min(lasers.max_range or 30, _LONGEST), 3),
    }
    if not changes.size:
        return rig
    # Ranges come in whole steps, which a median would round to.
    still = changes[changes <= 5 * np.median(changes) + 0.01]
    noise = float(np.sqrt(np.mean(still**2) / 2))
    return rig | {"noise": round(min(noise, 1), 4), "dropout": round(float((steady == 0).mean()), 4)}
