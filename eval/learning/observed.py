"""What a recording shows directly: the site, the trips and the walkers."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eval.flows.paths import STEP, Paths
from eval.learning.calibration import PARAMETERS
from eval.learning.demand import replayed_flows, steady_flows
from eval.learning.figures import part_of
from eval.learning.floor import site_for
from eval.learning.pauses import with_pauses
from eval.learning.trips import possible, trips_of
from eval.learning.walkers import are_typical, free_speeds, grouped_share, groups_of
from sim.common.errors import InputError
from sim.formats.trajectories.table import Trajectories
from sim.formats.wall_clock import DAY
from sim.world.points import MAX_COORDINATE
from sim.world.site import Site, inside, site_around
from tracker.stitching.stitching import stitched

_FEWEST_TRIPS, _SHORTEST = 10, 15.0  # And s.
FITTED = 2 / 3  # Of the recording. The rest is held out.
_LONGEST_TRIAL, _LONGEST_WARM_UP = 200.0, 200.0  # s
_MOST_PERSON_SECONDS = 12_000  # In one trial, which bounds the time of the fit.
_BUSY = 0.3  # A recording began busy if it had this share of its mean number of people.


class Observed:
    """Times count from the first row."""

    def __init__(self, tracks: Trajectories, site: Site | None, seed: int) -> None:
        table, self.notes = tracks.table, list[str]()
        self.duration = float(np.ptp(table["time"])) if len(table) else 0.0
        if table["id"].nunique() < _FEWEST_TRIPS or not _SHORTEST <= self.duration <= DAY:
            raise InputError(
                f"has {table['id'].nunique():,} people in {self.duration:,.0f} s. Learning needs at least "
                f"{_FEWEST_TRIPS} people, and from {_SHORTEST:g} s to a day."
            )
        points = table[["x", "y"]].to_numpy(float)
        if np.abs(points).max() > MAX_COORDINATE - 100:
            raise InputError(f"has positions beyond {MAX_COORDINATE:,} m. Move the origin near the place.")
        if site and inside(site.tracked_floor().buffer(0.5), points).mean() < 0.5:
            raise InputError(
                "most positions are outside the site's tracking area. Check its origin and unit."
            )
        tracks = replace(tracks, table=table.assign(time=table["time"] - table["time"].min()))
        tracks = replace(tracks, table=with_pauses(stitched(tracks, site=site, seed=seed)))
        span = 0.0, self.duration
        self.site = site_for(Paths.of(tracks, site or site_around(points), span), site)
        self.paths = Paths.of(tracks, self.site, span)
        trips, places = trips_of(self.paths, self.site, free_speeds(self.paths.rows))
        self.site = self.site.model_copy(
            update={"zones": self.site.zones | places, "areas": (*self.site.areas, *places)}
        )
        self.trips = trips[is_possible := possible(trips, self.site)]
        if self.trips["time"].count() < _FEWEST_TRIPS:
            raise InputError(
                f"shows only {self.trips['time'].count()} people who come in and have a way out, "
                f"and learning needs {_FEWEST_TRIPS}. Check the site's zones, or begin the recording earlier."
            )
        if lost := int((~is_possible).sum()):
            self.notes.append(
                f"{lost} of {len(trips):,} trips have no way through the site, and are left out."
            )
        if site is None:
            self.notes.append(
                "No site was given, so the floor is where people walked. Draw the real walls to be sure."
            )
        self._walkers(part_of(self.paths, 0, FITTED * self.duration).rows)
        self._present = np.bincount(self.paths.rows["frame"], minlength=self.paths.frame_count)
        self._is_busy = self._present[: round(1 / STEP)].max() > _BUSY * self._present.mean()
        stays = self.paths.rows.groupby("id").size() * STEP
        longest = max(stays.quantile(0.9), self.trips["wait"].max())
        self._warm_up = float(np.ceil(min(_LONGEST_WARM_UP, 2 * longest - min(self.trips["time"].min(), 0))))
        has = {"service_time": bool(self.site.gates), "wait": bool((self.trips["wait"] > 0).any())}
        self.parameters = [name for name in PARAMETERS if has.get(name, True)]

    def window(self, start: float, end: float) -> tuple[float, float]:
        """The busiest stretch between two times that is short enough to simulate often, s."""
        first, present = round(start / STEP), self._present[round(start / STEP) : round(end / STEP) + 1]
        seconds = min(_LONGEST_TRIAL, _MOST_PERSON_SECONDS / max(present.mean(), 1))
        length = min(len(present) - 1, round(max(seconds, 2 * _SHORTEST) / STEP))
        sums = np.append(0, present.cumsum())
        best = first + int((sums[length + 1 :] - sums[: -length - 1]).argmax())
        return best * STEP, (best + length) * STEP

    def trial(self, start: float, end: float) -> dict[str, Any]:
        """The keys of a scenario with the very arrivals of that stretch."""
        flows = replayed_flows(self.trips, start, end, self._warm_up, self._is_busy)
        return self._keys(end - start, self._warm_up, flows)

    def scenario(self) -> dict[str, Any]:
        warm_up = self._warm_up * bool(self._is_busy)
        return self._keys(
            float(np.ceil(self.duration)), warm_up, steady_flows(self.trips, self.duration, warm_up)
        )

    def _keys(self, duration: float, warm_up: float, flows: list[dict[str, Any]]) -> dict[str, Any]:
        site = self.site.model_dump(mode="json", exclude_defaults=True)
        for name, gate in self.site.gates.items():
            site["gates"][name]["service_time"] = gate.service_time
        return {
            "duration": duration,
            "site": site,
            "crowd": {"warm_up": float(warm_up), **self._crowd, "flows": flows},
        }

    def _walkers(self, rows: pd.DataFrame) -> None:
        speeds, grouped, people = free_speeds(rows), grouped_share(rows), rows["id"].nunique()
        self._crowd: dict[str, Any] = {
            "groups": groups_of(speeds, people),
            "grouped": round(min(grouped or 0.0, 1), 2),
        }
        if not are_typical(speeds, people):
            self.notes.append(
                f"Only {len(speeds)} people walk freely, so the preferred speed leans on the usual one."
            )
        if grouped is None:
            self.notes.append(
                "Too few people walk outside a crowd to tell who keeps company, so all walk alone."
            )
