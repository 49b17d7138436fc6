"""The life cycle of Nakanishi (2014): a candidate that crosses the band is a person until they leave."""

from collections.abc import Iterator

import numpy as np

from sim.common.kernels import Array
from tracker.core.coverage import Coverage, within
from tracker.core.sensor_model import Setup
from tracker.core.tracks import FLOOR, Track


class BandRule:
    def __init__(self, setup: Setup, coverage: Coverage, ids: Iterator[int]) -> None:
        self._area, self._separation, self._ids = coverage.followed, setup.settings.extraction.separation, ids
        self._interior = (
            None if self._area is None else self._area.buffer(-(setup.settings.extraction.band or 0))
        )

    def review(self, tracks: list[Track], estimates: Array, time: float, dt: float) -> tuple[Array, Array]:
        positions, kept = estimates[:, FLOOR], np.zeros(len(tracks), bool)
        present, has_crossed = within(self._area, positions), within(self._interior, positions)
        for row in sorted(range(len(tracks)), key=lambda row: (not tracks[row].id, -tracks[row].score)):
            track = tracks[row]
            crowded = (np.hypot(*(positions[kept] - positions[row]).T) < self._separation).any()
            kept[row] = present[row] and (track.id or not crowded)
            if kept[row] and not track.id and has_crossed[row]:
                track.id = next(self._ids)
        return kept, np.array([track.id > 0 for track in tracks])
