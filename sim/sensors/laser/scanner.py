"""Laser scanners at ankle height. Each beam stops at the first leg, wall, pillar or thing."""

from typing import Literal

import numpy as np
from pydantic import Field

from sim.common.kernels import Array, kernel
from sim.common.seeds import stream
from sim.formats.images import write_image
from sim.formats.sensors.laser.files import LaserFiles
from sim.sensors.laser.edges import EdgeFaults
from sim.sensors.laser.legs import Walk
from sim.sensors.laser.obstacles import Obstacles
from sim.sensors.rig import Exposed, Installation, Rig, Share, check_in_the_open
from sim.world.scanners import Scanner, ScannerArray
from sim.world.site import Point, Site
from sim.world.walls import Walls, ranges_to


class LaserRig(ScannerArray, Rig):
    type: Literal["laser"] = Field("laser", description="Kind of sensor.")
    height: float = Field(0.2, gt=0, le=0.5, description="Height of the beams above the floor, m.")
    range: float = Field(30, gt=0, le=65, description="Farthest reading, m.")
    least_range: float = Field(0, ge=0, le=10, description="Nearest reading, m.")
    bias: float = Field(0, ge=0, le=1, description="Each scanner's ranges are out by up to this, m.")
    noise: float = Field(0.015, ge=0, le=1, description="Standard deviation of a range, m.")
    dropout: Share = Field(0.02, description="Share of the beams that bring nothing back.")

    @property
    def positions(self) -> list[Point]:
        return [one.position for one in self.scanners]

    def check_place(self, site: Site) -> None:
        check_in_the_open("scanners", self.positions, site)


class Laser:
    def __init__(self, rig: LaserRig, installation: Installation) -> None:
        name, seed, self._own = installation.name, installation.seed, installation
        self._rig, self._rng = rig, stream(seed, "range noise", name)
        self._walk, self._things = Walk(installation.travellers, rig.height, seed), Obstacles(rig.height)
        self._mountings = [installation.mounting(view) for view in range(len(rig.scanners))]
        stated = [
            Scanner.model_validate(mounting.stated_place(one.position, one.yaw_deg))
            for one, mounting in zip(rig.scanners, self._mountings, strict=True)
        ]
        self.files = LaserFiles(
            **rig.model_dump(include=set(ScannerArray.model_fields)) | {"scanners": stated},
            type="laser",
            ranges=f"frames/{name}/scans/%06d.png",
        )
        self._walls = Walls(installation.site.solid_floor(above=rig.height)).segments
        self._biases = stream(seed, "range bias", name).uniform(-rig.bias, rig.bias, (len(stated), 1))
        self._edges = EdgeFaults(installation.conditions, rig.angles.shape, stream(seed, "edges", name))
        self._turns: list[float] = []

    def record(self, exposed: Exposed) -> dict[int, float]:
        """Write one frame. Returns, for each person, the share of the beams at them that reach them."""
        rig, snapshot = self._rig, exposed.snapshot
        self._aim(snapshot.time)
        legs = self._walk.legs(snapshot, rig.scans)
        scenery = self._things.ranges(snapshot.things, rig.origins, self._angles, self._scenery, rig.scans)
        # Less than half of a beam on a leg is not enough for a return.
        spread = np.radians(self._own.conditions.beam_width_deg) / 4
        ranges, reached, aimed = cast(
            rig.origins, self._angles, scenery, legs.centres, legs.radii, rig.range, spread
        )
        ranges = self._edges.perturbed(np.where(ranges < rig.range, ranges, np.inf), scenery)
        returns = (
            (ranges > rig.least_range)
            & (ranges < rig.range)
            & (self._rng.random(ranges.shape) >= rig.dropout)
        )
        measured = np.where(returns, ranges + self._biases + self._rng.normal(0, rig.noise, ranges.shape), 0)
        levels = np.clip(np.rint(measured / self.files.range_unit), 0, 2**16 - 1).astype(np.uint16)
        if not exposed.is_lost:
            file = self._own.folder / (str(self.files.ranges) % exposed.frame)
            write_image(file, levels.reshape(-1, levels.shape[-1]))
        return dict(zip(snapshot.ids.tolist(), (reached / np.maximum(aimed, 1)).tolist(), strict=True))

    def _aim(self, time: float) -> None:
        if (turns := [mounting.turn_deg_at(time) for mounting in self._mountings]) == self._turns:
            return
        self._turns, self._angles = turns, self._rig.angles + np.radians(turns)[:, None]
        self._scenery = ranges_to(self._walls, self._rig.origins, self._angles)
        for view, (one, turn) in enumerate(zip(self._rig.scanners, turns, strict=True)):
            self._own.truth.note_pose(
                self._own.name, view, time, position=one.position, yaw_deg=one.yaw_deg + turn
            )


@kernel
def cast(
    origins: Array,
    angles: Array,
    scenery: Array,
    centres: Array,
    radii: Array,
    reach: float,
    spread: float = 0.0,
) -> tuple[Array, Array, Array]:
    """Ranges (scans, scanners, beams); and the beams that reach each person, and that are aimed at them.

    `scenery` has the shape of the ranges. A beam also returns from a leg within `spread` radians of it.
    """
    scans, people, beams = centres.shape[0], centres.shape[1], angles.shape[1]
    ranges, reached, aimed = np.empty((scans, len(origins), beams)), np.zeros(people), np.zeros(people)
    hit, last_aimed_at = np.empty(beams, np.int64), np.empty(beams, np.int64)
    step = angles[0, 1] - angles[0, 0] if beams > 1 else 1.0
    for scan in range(scans):
        for scanner in range(len(origins)):
            own = ranges[scan, scanner]
            own[:], hit[:], last_aimed_at[:] = scenery[scan, scanner], -1, -1
            for leg in range(2 * people):
                person = leg // 2
                x = centres[scan, person, leg % 2, 0] - origins[scanner, 0]
                y = centres[scan, person, leg % 2, 1] - origins[scanner, 1]
                distance, radius = np.sqrt(x * x + y * y), radii[person]
                if not radius < distance < reach + radius:
                    continue
                half, bearing = (
                    np.arcsin(radius / distance) + spread,
                    (np.arctan2(y, x) - angles[scanner, 0]) % (2 * np.pi),
                )
                for turned in (bearing - 2 * np.pi, bearing, bearing + 2 * np.pi):
                    first, last = int(np.ceil((turned - half) / step)), int(np.floor((turned + half) / step))
                    for beam in range(max(first, 0), min(last + 1, beams)):
                        off = beam * step - turned
                        depth = distance * np.cos(off) - np.sqrt(
                            max(radius**2 - (distance * np.sin(off)) ** 2, 0.0)
                        )
                        aimed[person] += last_aimed_at[beam] != person
                        last_aimed_at[beam] = person
                        if depth < own[beam]:
                            own[beam], hit[beam] = depth, person
            for beam in range(beams):
                if hit[beam] >= 0:
                    reached[hit[beam]] += 1
    return ranges, reached, aimed
