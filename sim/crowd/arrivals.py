"""Who comes, and when."""

import numpy as np

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.scenario.schema import CrowdSettings, Flow, Spread
from sim.world.people import Traveller


def schedule(crowd: CrowdSettings, end: float, seed: int) -> list[tuple[float, Traveller]]:
    """Every arrival before `end`, in order. A longer run begins with the same ones."""
    arrivals = []
    for index, flow in enumerate(crowd.flows):
        traits = stream(seed, "people", index)
        for time in _times(flow, crowd.demand, -crowd.warm_up, end, seed, index):
            arrivals.append((float(time), draw_traveller(flow, crowd, traits)))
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
