"""Who comes, and when."""

import numpy as np

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.conditions.population import in_groups
from sim.conditions.settings import Conditions
from sim.scenario.schema import CrowdSettings, Flow, Spread
from sim.world.people import Traveller


def schedule(
    crowd: CrowdSettings, conditions: Conditions, end: float, seed: int
) -> list[tuple[float, list[Traveller]]]:
    """Every arrival of a person or a group before `end`, in order. A longer run begins with the same ones."""
    arrivals = []
    for index, flow in enumerate(crowd.flows):
        traits, times = (
            stream(seed, "people", index),
            _times(flow, crowd.demand, -crowd.warm_up, end, seed, index),
        )
        plain, first = [draw_traveller(flow, crowd, traits) for _ in times], 0
        # A group takes the place of as many lone arrivals, so the demand stays as it is.
        for members in in_groups(plain, conditions, stream(seed, "variety", index)):
            arrivals.append((float(times[first]), members))
            first += len(members)
    return sorted(arrivals, key=lambda arrival: arrival[0])


def _times(flow: Flow, demand: float, start: float, end: float, seed: int, index: int) -> Array:
    times = [start] * flow.count
    rng, time = stream(seed, "steady arrivals", index), start
    while flow.rate * demand > 0 and (time := time + rng.exponential(1 / (flow.rate * demand))) < end:
        times.append(time)
    if bursts := flow.bursts:
        rng, earliest = stream(seed, "train arrivals", index), start - bursts.spread
        for train in np.arange(earliest + (bursts.at - earliest) % bursts.every, end, bursts.every):
            # Those who stood by the doors come at once, and stragglers trail behind.
            delays = bursts.spread * rng.beta(1.5, 2.5, rng.poisson(bursts.people * demand))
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
