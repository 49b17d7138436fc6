"""Trips as a scenario's flows: as rates that a person can edit, or as the very arrivals that were seen."""

from typing import Any

import numpy as np
import pandas as pd

from sim.common.kernels import Array
from sim.common.seeds import stream

_MOST_BINS, _SHORTEST_BIN = 400, 2.0  # s
_CHANGE = 4.0  # The log-likelihood that a change of rate must gain (Scargle and others 2013).
_KEYS = ["from", "to", "via"]


def steady_flows(trips: pd.DataFrame, duration: float, warm_up: float) -> list[dict[str, Any]]:
    """Each has its mean `rate`, which also holds in the warm-up. An entrance has one `profile`."""
    flows, arrivals = [], trips.dropna(subset="time")
    for _, own in arrivals.groupby("from"):
        # Those who set out before the start stand for those who are not in view yet at the end.
        profile = profile_of(own["time"].to_numpy() % duration, own["weight"].to_numpy(), duration)
        profile = [[-warm_up, 1.0]] * (warm_up > 0 and len(profile) > 1) + profile
        for _, alike in sorted(own.groupby(_KEYS), key=lambda pair: -pair[1]["weight"].sum()):
            rate = {"rate": float(f"{alike['weight'].sum() / duration:.3g}")}
            flows.append(_way(alike, own) | rate | ({"profile": profile} if len(profile) > 1 else {}))
    return flows


def replayed_flows(
    trips: pd.DataFrame, start: float, end: float, warm_up: float, is_busy: bool
) -> list[dict[str, Any]]:
    """With `times` from `start`, s. If the recording began busy, a sample of all arrivals warms it up."""
    arrivals = trips.dropna(subset="time").sort_values("time")
    arrivals = arrivals[np.diff(arrivals["weight"].cumsum().round(), prepend=0) > 0]
    if is_busy:
        first, share = min(arrivals["time"].min(), 0), warm_up / max(np.ptp(arrivals["time"]), warm_up)
        earlier = arrivals.sample(frac=share, random_state=stream(0, "warm-up"))
        times = np.linspace(first - warm_up, first, len(earlier), endpoint=False)
        arrivals = pd.concat([earlier.assign(time=times), arrivals])
    arrivals = arrivals[arrivals["time"].between(start - warm_up, end)]
    return [
        _way(alike, trips[trips["from"] == key[0]]) | {"times": (alike["time"] - start).round(2).tolist()}
        for key, alike in arrivals.groupby(_KEYS)
    ]


def _way(alike: pd.DataFrame, from_there: pd.DataFrame) -> dict[str, Any]:
    trip, way = alike.iloc[0], dict[str, Any]()
    if trip["via"]:
        way = {"via": trip["via"], "wait": round(float(trip["wait"]), 1)}
    if len(gates := from_there.loc[(from_there["to"] == trip["to"]) & (from_there["gate"] != ""), "gate"]):
        way["gates"] = gates.value_counts(normalize=True).round(2).to_dict()
    return {"from": trip["from"], "to": trip["to"]} | way


def profile_of(times: Array, weights: Array, duration: float) -> list[list[float]]:
    """Pairs of a time, s, and a factor on the mean rate: the best steps, by dynamic programming."""
    edges = np.linspace(0, duration, int(np.clip(duration // _SHORTEST_BIN, 1, _MOST_BINS)) + 1)
    counts = np.append(0, np.histogram(times, edges, weights=weights)[0].cumsum())
    best, previous = np.zeros(len(edges)), np.zeros(len(edges), int)
    for end in range(1, len(edges)):
        inside = counts[end] - counts[:end]
        gains = best[:end] + inside * np.log(np.maximum(inside, 1e-9) / (edges[end] - edges[:end])) - _CHANGE
        best[end], previous[end] = gains.max(), gains.argmax()
    cuts = [len(edges) - 1]
    while cuts[0]:
        cuts.insert(0, previous[cuts[0]])
    factors = np.diff(counts[cuts]) / np.diff(edges[cuts]) * duration / counts[-1]
    return np.column_stack([edges[cuts[:-1]].round(1), factors.round(3)]).tolist()
