"""The simulated crowd beside the Jülich experiments, and in tests 1, 6 and 12 of the RiMEA guideline."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from harness import (
    Bench,
    Table,
    Tables,
)
from recordings import SITES, real_paths
from sim import Scenario
from sim.crowd.crowd import Crowd
from sim.world import Site
from sim.world.site import inside

RATE = 3.0  # Frames a second.
AREAS = {
    "Jülich corridor": shapely.box(-2, 0, 2, 5),
    "Jülich narrow corridor": shapely.box(0, -2, 1.8, 2),
    "Jülich bottleneck": shapely.box(-0.8, 0.5, 0.8, 2.1),
}


def walked(site: Site, flow: dict[str, Any], duration: float, seed: int, **crowd: Any) -> pd.DataFrame:
    """The paths of one flow from the zone `in` to the zone `out`."""
    settings = crowd | {"flows": [{"from": "in", "to": "out"} | flow]}
    people = Crowd(
        Scenario.model_validate({"seed": seed, "duration": duration, "site": site, "crowd": settings})
    )
    moments = [people.at(frame / RATE) for frame in range(int(duration * RATE))]
    rows = [np.column_stack([np.full(len(now.ids), now.time), now.ids, now.positions]) for now in moments]
    return pd.DataFrame(np.concatenate(rows), columns=["time", "id", "x", "y"])


def measured(paths: pd.DataFrame, area: shapely.Geometry, span: tuple[float, float]) -> tuple[float, float]:
    """Mean density in an area, people/m², and the mean speed there over about 2 s, m/s."""
    interval = float(np.median(np.diff(np.unique(paths["time"]))))
    own, reach = paths.groupby("id")[["time", "x", "y"]], round(1 / interval)
    change = own.shift(-reach) - own.shift(reach)
    counted = paths["time"].between(*span) & inside(area, paths[["x", "y"]].to_numpy())
    speed = (np.hypot(change["x"], change["y"]) / change["time"])[counted].mean()
    return counted.sum() * interval / (span[1] - span[0]) / area.area, speed


def outflow(paths: pd.DataFrame, beyond: pd.Series) -> float:
    """People a second who first get `beyond`, between the first and the last tenth of them."""
    times = paths[beyond].groupby("id")["time"].min()
    return 0.8 * len(times) / (times.quantile(0.9) - times.quantile(0.1))


def juelich(name: str, seeds: range, **crowd: Any) -> dict[str, list[float]]:
    """The same site and inflow, and the default people. Density, speed and flow."""
    real, site, span = real_paths(name).table, SITES[name], (15.0, 45.0)
    people, everywhere = real["id"].nunique(), real["time"] >= 0
    flow = {"count": people} if "bottleneck" in name else {"rate": outflow(real, everywhere)}

    def figures(paths: pd.DataFrame) -> list[float]:
        passed = (
            paths["y"] < -1.1 if "bottleneck" in name else inside(AREAS[name], paths[["x", "y"]].to_numpy())
        )
        return [*measured(paths, AREAS[name], span), outflow(paths, passed)]

    simulated = [figures(walked(site, flow, 150 if "count" in flow else 60, seed, **crowd)) for seed in seeds]
    return {"real": figures(real), "simulated": np.mean(simulated, axis=0).tolist()}


def corridor_time(seed: int, **crowd: Any) -> float:
    """Test 1: one person with a preferred speed of 1.33 m/s walks 40 m of a corridor 2 m wide, s."""
    site = Site(walkable=((-3, 0), (43, 2)), zones={"in": ((-2, 0.8), (-1, 1.2)), "out": ((42, 0), (43, 2))})
    path = walked(site, {"count": 1}, 60, seed, groups={"one": {"speed": 1.33}}, **crowd)
    return path["x"].between(0, 40).sum() / RATE


def corner(seed: int, **crowd: Any) -> tuple[int, float]:
    """Test 6: of 20 people, those who get round a corner to the left; and how near any comes to a wall, m."""
    outline = ((0, 0), (12, 0), (12, 12), (10, 12), (10, 2), (0, 2))
    site = Site(walkable=outline, zones={"in": ((0, 0), (6, 2)), "out": ((10, 11.5), (12, 12))})
    paths = walked(site, {"count": 20}, 60, seed, **crowd)
    lines = [shapely.LineString(rows[["x", "y"]]) for _, rows in paths.groupby("id")]
    return paths.loc[paths["y"] > 11, "id"].nunique(), shapely.distance(
        site.free_floor().boundary, lines
    ).min()


def two_bottlenecks(seed: int, **crowd: Any) -> tuple[int, float, float]:
    """Test 12: of 150 people, those who get out; and the density before the first and the second door."""
    half = [
        (0, 5),
        (10, 5),
        (10, 0.5),
        (15, 0.5),
        (15, 5),
        (25, 5),
        (25, 0.5),
        (25.5, 0.5),
        (25.5, 3),
        (29, 3),
    ]
    outline = (*half, *((x, -y) for x, y in reversed(half)))
    site = Site(walkable=outline, zones={"in": ((0, -5), (5, 5)), "out": ((28, -1), (29, 1))})
    paths = walked(site, {"count": 150}, 330, seed, **crowd)
    first, second = (measured(paths, shapely.box(door - 2, -1, door, 1), (40, 80))[0] for door in (10, 25))
    return paths.loc[paths["x"] > 26, "id"].nunique(), first, second


def tables(bench: Bench) -> Tables:
    seeds, rows = bench.seeds(5), []
    for name in AREAS:
        own = juelich(name, seeds)
        rows.append([name, *(f"{real:.2f}, {ours:.2f}" for real, ours in zip(*own.values(), strict=True))])
    yield Table("crowds", ["Site", "Density, people/m²", "Speed, m/s", "Flow, people/s"], rows)
    times = [corridor_time(seed) for seed in seeds]
    people, clearance = np.min([corner(seed) for seed in seeds], axis=0)
    out, first, second = np.transpose([two_bottlenecks(seed) for seed in seeds])
    rows = [
        ["1", "Walking 40 m at 1.33 m/s takes 26–34 s.", f"{min(times):.1f}–{max(times):.1f} s"],
        [
            "6",
            "20 people walk round a corner.",
            f"{people:.0f} do, at least {clearance:.2f} m from the walls",
        ],
        [
            "12",
            "150 people jam at the first of two doors, and not at the second.",
            f"{first.mean():.1f} and {second.mean():.1f} people/m² at the doors, and {out.min():.0f} get out",
        ],
    ]
    yield Table("rimea", ["RiMEA test", "Requirement", "Result"], rows)
