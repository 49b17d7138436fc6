"""The life cycle of Nakanishi (2014): a candidate that crosses the band is a person until they leave."""

import numpy as np

from sim.common.kernels import Array
from tracker.core.coverage import Coverage, within
from tracker.core.identity import Identities
from tracker.core.tracks import FLOOR, Track
from tracker.settings.depth import ExtractionSettings


class BandRule:
    def __init__(self, settings: ExtractionSettings, coverage: Coverage, identities: Identities) -> None:
        self._area, self._separation, self._identities = coverage.followed, settings.separation, identities
        self._interior = None if self._area is None else self._area.buffer(-(settings.band or 0))

    def review(
        self, tracks: list[Track], centres: Array, margins: Array, time: float, dt: float
    ) -> list[Track]:
        positions = centres[:, FLOOR]
        present, has_crossed = within(self._area, positions), within(self._interior, positions)
        kept: list[int] = []
        for row in sorted(range(len(tracks)), key=lambda row: (not tracks[row].id, -tracks[row].score)):
            track = tracks[row]
            crowded = (np.hypot(*(positions[kept] - positions[row]).T) < self._separation).any()
            if present[row] and (track.id or not crowded):
                if not track.id and has_crossed[row]:
                    track.id = self._identities.new_id()
                kept.append(row)
        return [tracks[row] for row in sorted(kept)]
