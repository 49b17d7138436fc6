"""Jülich's runs through a corridor 1.8 m wide (Zhang, Klingsch, Schadschneider and Seyfried 2011)."""

from typing import Any

import numpy as np
import pandas as pd

from harness import real_data
from sim import ReadOptions, Trajectories, read_trajectories

# By the widths of the entrance, the corridor and the exit in centimetres: the number of people.
RUNS = {
    "050-180-180": 61,
    "070-180-180": 111,
    "100-180-180": 121,
    "145-180-180": 175,
    "180-180-180": 220,
    "180-180-120": 170,
    "180-180-095": 159,
    "180-180-070": 148,
}
_WAITING = 3.0  # people/m²
_THIN = 0.05  # m


def real_run(name: str) -> Trajectories:
    return read_trajectories(real_data() / f"juelich/uo-{name}.txt", ReadOptions("petrack", 16, "cm"))


def site_of(name: str, people: int) -> dict[str, Any]:
    """People wait in an area 5 m wide, pass an entrance at y = 8, and walk the corridor from y = 4 to -4."""
    entrance, width, exit = (int(one) / 100 for one in name.split("-"))
    middle, top = width / 2, 8.3 + people / _WAITING / 5
    walls = [
        {"path": [[middle + side * x, y] for x, y in path], "thickness": _THIN}
        for side in (-1, 1)
        for path in (
            [(2.5, 8), (entrance / 2, 8)],
            [(2.5, 4), (middle + _THIN / 2, 4), (middle + _THIN / 2, -4)],
            [(middle + _THIN, -4), (exit / 2, -4)],
        )
    ]
    zones = {"start": [[middle - 2.5, 8.2], [middle + 2.5, top]], "end": [[middle - 1, -8], [middle + 1, -7]]}
    floor, seen = ([[middle - 2.5, -8], [middle + 2.5, end]] for end in (top + 0.2, 7.9))
    return {"walkable": floor, "walls": walls, "zones": zones, "tracking_area": seen}


def figures_of(paths: pd.DataFrame) -> tuple[float, float]:
    """The exit's flow between the quartiles of people, 1/s, and the median time in the corridor, s."""
    entered, left = (paths[paths["y"] < y].groupby("id")["time"].min() for y in (4, -4))
    return len(left) / 2 / np.ptp(left.quantile([0.25, 0.75])), (left - entered).median()
