"""A crowd with no rendering, beside JuPedSim's collision-free speed model from the same start.

That is another model, and it steps every 0.01 s where ours decides every 2/3 s. Neither writes a file.
"""

from time import perf_counter

import numpy as np

from harness import Bench
from peers import peer
from sim import Scenario
from sim.crowd.crowd import Crowd
from speed.timing import Rows

_DURATION = 20.0  # s


def hall(people: int, seed: int, duration: float = _DURATION) -> Scenario:
    """Two crowds that walk through each other, at 0.5 people/m². More people make it wider."""
    width = people / 30
    zones = {"south": (0, 1), "from_south": (2, 32), "from_north": (32, 62), "north": (63, 64)}
    site = {
        "walkable": [[0, 0], [width, 64]],
        "zones": {name: [[0, low], [width, high]] for name, (low, high) in zones.items()},
    }
    flows = [
        {"from": f"from_{start}", "to": end, "count": people // 2}
        for start, end in (("south", "north"), ("north", "south"))
    ]
    return Scenario.model_validate(
        {"seed": seed, "duration": duration, "site": site, "crowd": {"flows": flows}}
    )


def walk(scenario: Scenario) -> tuple[float, float]:
    """Seconds that it takes once everyone is placed, and the person-seconds in that."""
    crowd, started = Crowd(scenario), perf_counter()
    present = sum(len(crowd.at(frame / scenario.frame_rate).ids) for frame in range(scenario.frame_count))
    return perf_counter() - started, present / scenario.frame_rate


def rows(bench: Bench) -> Rows:
    scenario = hall(1000, bench.seed)
    crowd, exits = Crowd(scenario), ["south", "north"]
    people = [
        (*position, traveller.preferred_speed, exits.index(traveller.destination))
        for position, traveller in zip(crowd.at(0).positions.tolist(), crowd.travellers.values(), strict=True)
    ]
    ours = np.median([walked / seconds for seconds, walked in (walk(scenario) for _ in range(5))])
    geometry = {
        "floor": scenario.site.free_floor().wkt,
        "exits": [scenario.site.zone(name).wkt for name in exits],
    }
    seconds, walked = peer("jupedsim_crowd", **geometry, people=people, duration=_DURATION)
    yield (
        "Simulating 1,000 people, in person-seconds a second. Our step is 67 times longer",
        f"{ours:,.0f}",
        f"JuPedSim: {walked / seconds:,.0f}",
        f"{ours * seconds / walked:.1f}",
        "≥ 20",
    )
