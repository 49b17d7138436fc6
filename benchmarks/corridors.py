"""Speed against density in simulated corridors, measured as in the Jülich experiments; and groups."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from harness import (
    Bench,
    Table,
    Tables,
    in_parallel,
)
from sim import Scenario
from sim.crowd.crowd import Crowd

DENSITIES = (1.0, 1.5, 2.0, 2.5, 3.0)  # people/m²
# From 47 runs of the Pedestrian Dynamics Data Archive, whose walkers prefer about 1.45 m/s.
JUELICH = {"One-way": (1.28, 1.04, 0.70, 0.49, 0.32), "Two-way": (1.16, 0.88, 0.68, 0.50, 0.42)}
SETTINGS = {"One-way": ("filled", "fed"), "Two-way": ("filled", "mixed", "fed")}
_WALKERS = {"walkers": {"speed": {"mean": 1.45, "sd": 0.15}}}
_INTERVAL = 0.3  # s


def paths_of(scenario: dict[str, Any]) -> pd.DataFrame:
    crowd = Crowd(Scenario.model_validate(scenario))
    moments = [crowd.at(time) for time in np.arange(0, scenario["duration"], _INTERVAL)]
    rows = [np.column_stack([np.full(len(now.ids), now.time), now.ids, now.positions]) for now in moments]
    paths = pd.DataFrame(np.concatenate(rows), columns=["time", "id", "x", "y"])
    return paths.assign(group_id=[crowd.travellers[person].group_id for person in paths["id"]])


def windows(paths: pd.DataFrame, width: float, stretches: Iterable[float], start: float) -> pd.DataFrame:
    """Density in stretches of 2 m from each x, and speed along the corridor over 0.6 s, in windows of 2 s."""
    own = paths.groupby("id")
    ahead = np.sign(own["x"].transform("last") - own["x"].transform("first"))
    paths = paths.assign(speed=ahead * (own["x"].shift(-1) - own["x"].shift(1)) / (2 * _INTERVAL))
    times = np.unique(paths.loc[paths["time"] >= start, "time"])
    frames, found = pd.Series(times // 2).value_counts(), []
    for low in stretches:
        inside = paths[paths["x"].between(low, low + 2) & (paths["time"] >= start)]
        speeds = inside.groupby(inside["time"] // 2)["speed"]
        found.append(pd.DataFrame({"density": speeds.size() / frames / (2 * width), "speed": speeds.mean()}))
    return pd.concat(found).dropna()


def filled(density: float, seed: int, *, two_way: bool, mixed: bool, width: float = 3.6) -> pd.DataFrame:
    """A long corridor that starts full, as in RiMEA's test 4. Two streams start mixed, or in lanes."""
    zones: dict[str, Any] = {"west": ((-100, 0), (-99, width)), "east": ((99, 0), (100, width))}
    lanes = {"east": (width / 2, width), "west": (0, width / 2)} if two_way else {"east": (0, width)}
    lanes = dict.fromkeys(lanes, (0, width)) if mixed else lanes
    zones |= {f"to {end}": ((-30, low), (30, high)) for end, (low, high) in lanes.items()}
    flows = [
        {"from": f"to {end}", "to": end, "count": round(60 * width * density / len(lanes))} for end in lanes
    ]
    site = {"walkable": ((-100, 0), (100, width)), "zones": zones}
    paths = paths_of(
        {"seed": seed, "duration": 20, "site": site, "crowd": {"flows": flows, "groups": _WALKERS}}
    )
    return windows(paths, width, range(-4, 6, 2), 8)


def fed(rate: float, seed: int, *, two_way: bool, width: float, door: float) -> pd.DataFrame:
    """A corridor of 8 m between two halls, with an exit of any width. `rate` is people a second, in all."""
    side = [
        (-14, 4),
        (-4, 4),
        (-4, width / 2),
        (4, width / 2),
        (4, door / 2),
        (4.3, door / 2),
        (4.3, 4),
        (14, 4),
    ]
    outline = list(dict.fromkeys([*side, *((x, -y) for x, y in reversed(side))]))
    zones = {"west": ((-14, -4), (-11, 4)), "east": ((11, -4), (14, 4))}
    ways = [("west", "east"), ("east", "west")][: 1 + two_way]
    flows = [{"from": origin, "to": to, "rate": rate / len(ways)} for origin, to in ways]
    site = {"walkable": outline, "zones": zones}
    paths = paths_of(
        {"seed": seed, "duration": 70, "site": site, "crowd": {"flows": flows, "groups": _WALKERS}}
    )
    return windows(paths, width, (-3, -1), 12)


def speeds_by_density(found: Iterable[pd.DataFrame]) -> list[float]:
    """The mean speed of the windows within 0.25 people/m² of each of DENSITIES."""
    every = pd.concat(found)
    return [every.loc[(every["density"] - density).abs() < 0.25, "speed"].mean() for density in DENSITIES]


def diagram(seeds: range, way: str, setting: str) -> list[float]:
    two_way = way == "Two-way"
    if setting != "fed":
        return speeds_by_density(
            filled(one, seed, two_way=two_way, mixed=setting == "mixed")
            for one in DENSITIES
            for seed in seeds
        )
    runs = [(rate, 3.6, 3.6) for rate in (3.5, 4.5, 5.5, 7)]
    if not two_way:
        runs = [(2.0, 1.8, 1.8), (3.0, 1.8, 1.8), (3.0, 1.8, 1.2), (3.0, 1.8, 0.7), (5.0, 3.0, 1.6)]
    return speeds_by_density(
        fed(rate, seed, two_way=two_way, width=width, door=door)
        for rate, width, door in runs
        for seed in seeds
    )


def pairs(seeds: range) -> tuple[float, float, float]:
    """In an open hall: the median distance within pairs and out of line, m, and how much slower they are."""
    zones = {"west": ((-25, -5), (-23, 5)), "east": ((23, -5), (25, 5))}
    flows = [{"from": "west", "to": "east", "rate": 0.5}, {"from": "east", "to": "west", "rate": 0.5}]
    hall = {"site": {"walkable": ((-25, -7), (25, 7)), "zones": zones}, "crowd": {"flows": flows}}
    apart, out_of_line, paired, alone = [], [], [], []
    for seed in seeds:
        paths = paths_of(hall | {"seed": seed, "duration": 120, "conditions": {"grouped": 0.5}})
        position = paths["x"] + 1j * paths["y"]
        steps = {axis: paths.groupby("id")[axis].diff(4) / (4 * _INTERVAL) for axis in "xy"}
        paths = paths.assign(position=position, velocity=steps["x"] + 1j * steps["y"]).dropna()
        sizes = paths.groupby("group_id")["id"].transform("nunique")
        paths = paths[paths["x"].abs() < 15]
        both = paths[(sizes[paths.index] == 2) & (paths["group_id"] > 0)]
        both = both.merge(both, on=["time", "group_id"]).query("id_x < id_y")
        offset, way = (
            (both["position_x"] - both["position_y"]).to_numpy(),
            (both["velocity_x"] + both["velocity_y"]).to_numpy(),
        )
        apart += np.abs(offset).tolist()
        out_of_line += np.abs((offset * np.exp(-1j * np.angle(way))).real).tolist()
        paired += both["velocity_x"].abs().tolist()
        alone += paths.loc[paths["group_id"] == 0, "velocity"].abs().tolist()
    return float(np.median(apart)), float(np.median(out_of_line)), 1 - np.mean(paired) / np.mean(alone)


def tables(bench: Bench) -> Tables:
    labels = {"filled": "starting full", "mixed": "starting full and mixed", "fed": "fed from halls"}
    cases = [(way, setting) for way in JUELICH for setting in SETTINGS[way]]
    found = in_parallel(partial(diagram, bench.seeds(3)), *zip(*cases, strict=True))
    speeds = {f"{way}, measured in Jülich": list(real) for way, real in JUELICH.items()}
    speeds |= {f"{way}, {labels[setting]}": own for (way, setting), own in zip(cases, found, strict=True)}
    rows = [[name, *(f"{speed:.2f}" for speed in speeds[name])] for name in sorted(speeds)]
    yield Table("corridors", ["People/m²", *map(str, DENSITIES)], rows)
    apart, out_of_line, slower = pairs(bench.seeds(3))
    yield Table(
        "pairs",
        ["Pairs", "Distance, m", "Out of line, m", "Slower than lone walkers"],
        [
            ["Simulated", f"{apart:.2f}", f"{out_of_line:.2f}", f"{slower:.0%}"],
            ["ETH and UCY labels", "0.7–0.9", "0.15–0.26", "2–15%"],
        ],
    )
