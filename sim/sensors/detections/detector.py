"""Noisy positions of the people in an area, with misses and false detections."""

import csv
from typing import Literal

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.formats.sensors.detections.detections import DetectionFiles
from sim.sensors.lasting import Lasting
from sim.sensors.mistaken import THING_FOUND, mistakable_things
from sim.sensors.rig import Exposed, Installation, Rig, Share
from sim.world.site import Outline, Site, inside, polygon_of


class DetectionRig(Rig):
    type: Literal["detections"] = Field("detections", description="Kind of sensor.")
    area: Outline | None = Field(
        None,
        description="For `detections`, the keys from here on: its area; the tracking area if left out.",
    )
    noise: float = Field(0.1, ge=0, le=5, description="Standard deviation of a position along each axis, m.")
    missed: Share = Field(0.1, description="Share of the people who are not detected in a frame.")
    missed_for: float = Field(0.3, ge=0, description="About how long a miss lasts, s.")
    false_detections: float = Field(0.3, ge=0, le=1000, description="Their mean number in a frame.")

    def may_see(self, points: Array, site: Site) -> Array:
        return inside(polygon_of(self.area) if self.area else site.tracked_floor(), points)


class FloorDetector:
    def __init__(self, rig: DetectionRig, installation: Installation) -> None:
        name, self._rig, self._mounting = installation.name, rig, installation.mounting()
        self._rng = stream(installation.seed, "detector", name)
        self._area = polygon_of(rig.area) if rig.area else installation.site.tracked_floor()
        self._middle = complex(*self._area.centroid.coords[0])
        area = rig.area or tuple(self._area.exterior.coords[:-1])
        self.files = DetectionFiles(type="detections", detections=f"frames/{name}/detections.csv", area=area)
        (path := installation.folder / self.files.detections).parent.mkdir(parents=True, exist_ok=True)
        file = installation.truth.enter_context(path.open("w", encoding="utf-8", newline=""))
        self._table = csv.writer(file, lineterminator="\n")
        self._table.writerow(["frame", "x", "y"])
        self._draws = Lasting(rig.missed_for)

    def record(self, exposed: Exposed) -> dict[int, float]:
        rig, rng, now = self._rig, self._rng, exposed.snapshot
        things = mistakable_things(now)
        ids = [*now.ids.tolist(), *(-one.id for one in things)]
        positions = np.vstack([now.positions, np.reshape([one.position for one in things], (-1, 2))])
        draws = self._draws.at(now.time, ids, rng.standard_normal(len(ids)))
        is_in = inside(self._area, positions)
        found = positions[is_in & (ndtr(draws) < np.where(np.array(ids) < 0, THING_FOUND, 1 - rig.missed))]
        low, high = np.reshape(self._area.bounds, (2, 2))
        false = rng.uniform(
            low, high, (rng.poisson(rig.false_detections * np.prod(high - low) / self._area.area), 2)
        )
        points = np.vstack([found + rng.normal(0, rig.noise, found.shape), false[inside(self._area, false)]])
        # A wrong pose turns and shifts all that it reports.
        turn = np.radians(self._mounting.aim_error_deg - self._mounting.turn_deg_at(now.time))
        origin = self._mounting.stated_position((self._middle.real, self._middle.imag))
        stated = np.sort((points @ [1, 1j] - self._middle) * np.exp(1j * turn) + complex(*origin)).round(3)
        if not exposed.is_lost:
            self._table.writerows([exposed.frame, one.real, one.imag] for one in stated.tolist())
        return dict(zip(ids, is_in.astype(float).tolist(), strict=True))
