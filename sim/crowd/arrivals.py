"""Who comes, and when."""

from dataclasses import replace
from typing import Any

import numpy as np

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.conditions.population import in_groups
from sim.conditions.settings import Conditions
from sim.scenario.schema import CrowdSettings, Flow, Spread
from sim.world.people import Traveller

_ALIGHTING = (
    1.5,
    2.5,
)  # Of a beta distribution: those by the doors come at once, and stragglers trail behind.
_REPEATED = 10.0  # s


def schedule(
    crowd: CrowdSettings, conditions: Conditions, end: float, seed: int
) -> list[tuple[float, list[Traveller]]]:
    """Every arrival of a person or a group before `end`, in order. A longer run begins with the same ones."""
    arrivals = []
    if crowd.grouped is not None:
        conditions = conditions.model_copy(update={"grouped": crowd.grouped})
    for index, flow in enumerate(crowd.flows):
        traits, times = (
            stream(seed, "people", index),
            _times(flow, crowd.demand, -crowd.warm_up, end, seed, index),
        )
        plain, first = [draw_traveller(flow, crowd, traits) for _ in times], 0
        habits = stream(seed, "habits", index)
        # A group takes the place of as many lone arrivals, so the demand stays as it is.
        for members in in_groups(plain, conditions, stream(seed, "variety", index)):
            plans = _plans(flow, habits)
            arrivals.append((float(times[first]), [replace(one, **plans) for one in members]))
            first += len(members)
    return sorted(arrivals, key=lambda arrival: arrival[0])


def _plans(flow: Flow, rng: np.random.Generator) -> dict[str, Any]:
    """Where one party calls and for how long, and which gate they favour."""
    plans: dict[str, Any] = {"via": flow.via, "stops_for": flow.wait * rng.exponential()} if flow.via else {}
    if total := sum(flow.gates.values()):
        plans["usual_gate"] = str(rng.choice(list(flow.gates), p=np.array([*flow.gates.values()]) / total))
    return plans


def _times(flow: Flow, demand: float, start: float, end: float, seed: int, index: int) -> Array:
    times = [start] * flow.count
    # A Poisson process of rate 1, on a clock that counts the expected arrivals.
    knots = np.unique(np.clip([start, *(time for time, _ in flow.profile), end], start, end))
    rng, expected = stream(seed, "steady arrivals", index), demand * flow.expected_by(knots)
    count = expected[0]
    while (count := count + rng.exponential()) < expected[-1]:
        times.append(float(np.interp(count, expected, knots)))
    rng = stream(seed, "listed arrivals", index)
    for time in flow.times:  # More demand repeats some, a moment later.
        copies, delays = int(demand + rng.random()), _REPEATED * rng.random(int(demand) + 1)
        times += [
            one for one in time + delays[:copies] - delays[0] * (np.arange(copies) == 0) if start <= one < end
        ]
    for number, listed in enumerate(flow.trains):
        delays = flow.alighting * stream(seed, "trains", index, number).beta(
            *_ALIGHTING, round(listed.people * demand)
        )
        times += [time for time in listed.at + delays if start <= time < end]
    if bursts := flow.bursts:
        rng, earliest = stream(seed, "train arrivals", index), start - bursts.spread
        for train in np.arange(earliest + (bursts.at - earliest) % bursts.every, end, bursts.every):
            delays = bursts.spread * rng.beta(*_ALIGHTING, rng.poisson(bursts.people * demand))
            times += [time for time in train + delays if start <= time < end]
    return np.sort(times)


def draw_traveller(flow: Flow, crowd: CrowdSettings, rng: np.random.Generator) -> Traveller:
    name = flow.group
    if name is None:
        shares = np.array([group.share for group in crowd.groups.values()])
        name = list(crowd.groups)[rng.choice(len(shares), p=shares / shares.sum())]
    group = crowd.groups[name]
    speed, height, width = (_draw(spread, rng) for spread in (group.speed, group.height, group.width))
    dark_coat, bag = rng.random() < group.dark_coats, rng.random() < group.bags
    return Traveller(flow.origin, flow.to, name, speed, height, width, dark_coat, bag)


def _draw(spread: Spread, rng: np.random.Generator) -> float:
    return max(spread.mean / 2, spread.mean + spread.sd * float(np.clip(rng.standard_normal(), -2.5, 2.5)))
