"""Waits, queues, throughput and clearance, from positions alone, so that real and simulated paths compare."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from eval.flows.paths import STEP, Paths
from eval.summary import Measure
from sim.world.site import Site, inside

Waits = tuple[pd.Series, pd.Series]  # For room to come in, s: by id, and of those still outside at the end.

MEASURES = [
    Measure("mean_wait", "Mean wait", "{:.1f} s", "The time that a person loses by standing or creeping"),
    Measure("wait_95", "95th percentile wait", "{:.1f} s", "One in twenty waits longer"),
    Measure("mean_queue", "Mean queue", "{:.1f}", "People who move at under half of their own speed"),
    Measure("longest_queue", "Longest queue", "{:.0f}", "The most of them at one time"),
    Measure("throughput", "Throughput", "{:.1f} /min", "People who leave"),
    Measure("clearance_time", "Clearance time", "{:.0f} s", "From the start until the last person has left"),
]
_OWN_SPEED = 0.8  # The quantile of someone's speeds at which they walk freely.
_LEAST_USUAL, _SLOW_WALKER = 1.1, 0.75  # A crowd's free speed is no lower, m/s; and one person's share of it.
_HELD_UP, _QUEUING = 0.75, 0.5  # Of their free speed.


@dataclass(frozen=True)
class Queues:
    waits: pd.Series  # Each person's, by id, s.
    lengths: pd.DataFrame  # By time: the `queue` in all, and those of it who are `outside`.
    is_queuing: pd.Series  # For each row of the paths.
    figures: dict[str, float]

    @classmethod
    def of(cls, paths: Paths, site: Site, outside: Waits | None = None, until: float = np.inf) -> "Queues":
        """The throughput and the mean queue are those up to `until`, s."""
        rows, times = paths.rows, np.arange(paths.first_frame, paths.last_frame + 1) * STEP
        own = rows.groupby("id")["speed"].quantile(_OWN_SPEED)
        usual = max(own.median(), _LEAST_USUAL) if own.notna().any() else _LEAST_USUAL
        pace = rows["speed"] / rows["id"].map(own.clip(lower=_SLOW_WALKER * usual))
        # Everyone is slow on stairs, and nobody waits there.
        stairs = shapely.union_all([flight.footprint() for flight in site.stairs.values()])
        pace = pace.mask(inside(stairs, rows[["x", "y"]].to_numpy(float)))
        waits = ((1 - pace).where(pace < _HELD_UP, 0) * STEP).groupby(rows["id"]).sum()
        stays, is_queuing = rows.groupby("id")["time"].agg(["min", "max"]), pace < _QUEUING
        entered, left_out = outside or (pd.Series(dtype=float),) * 2
        before = np.append(entered.reindex(waits.index, fill_value=0.0), left_out)
        admitted = np.append(stays["min"], np.full(len(left_out), times[-1]))
        came, went = (
            np.searchsorted(np.sort(one), times, "right")
            for one in (admitted - before, admitted[: len(waits)])
        )
        queue = np.bincount(rows["frame"][is_queuing].to_numpy(int) - paths.first_frame, minlength=len(times))
        lengths = pd.DataFrame(
            {"queue": queue + came - went, "outside": came - went}, pd.Index(times, name="time")
        )
        every, end = pd.Series(np.append(waits, 0 * left_out) + before), min(until, times[-1])
        has_left = stays["max"] < times[-1] - STEP / 2
        is_cleared = len(stays) and (~has_left).sum() <= 1 and left_out.empty
        figures = {
            "mean_wait": every.mean(),
            "wait_95": every.quantile(0.95),
            "mean_queue": lengths.loc[:end, "queue"].mean(),
            "longest_queue": int(lengths["queue"].max()),
            "throughput": 60 * (has_left & (stays["max"] <= end)).sum() / max(end - times[0], STEP),
            "clearance_time": stays["max"].max() - times[0] if is_cleared else np.nan,
        }
        return cls(waits + before[: len(waits)], lengths, is_queuing, figures)
