"""The figures on which a simulated crowd is set against a real one."""

from typing import Any

import numpy as np

from eval.flows.paths import STEP, Paths
from eval.flows.queues import Queues
from eval.flows.service import Service
from eval.learning.walkers import are_typical, free_speeds
from eval.summary import Measure
from sim.formats.trajectories.table import Trajectories
from sim.scenario.schema import Scenario
from sim.simulation.walking import walk
from sim.world.site import Site

FIGURES = [
    Measure("people", "People in view", "{:.1f}"),
    Measure("flow", "People who leave", "{:.2f} /s"),
    Measure("stay", "Time in view", "{:.1f} s"),
    Measure("speed", "Mean speed", "{:.2f} m/s"),
    Measure("free_speed", "Free speed", "{:.2f} m/s"),
    Measure("density", "Median local density", "{:.2f} /m²"),
    Measure("wait", "Mean wait", "{:.1f} s"),
]


def figures_of(paths: Paths, site: Site) -> dict[str, float]:
    """The flow is that between the quartiles of those who leave, and the time in view is by Little's law."""
    rows = paths.rows
    queues, speeds, each = Queues.of(paths, site), free_speeds(rows), rows.groupby("id")["frame"]
    lasts = each.max()[each.max() < paths.last_frame]
    came, went = (each.min() > paths.first_frame).sum(), len(lasts)
    return {
        "people": len(rows) / paths.frame_count,
        "flow": went / 2 / max(np.ptp(lasts.quantile([0.25, 0.75])) * STEP, STEP) if went else np.nan,
        "stay": len(rows) * STEP / max((came + went) / 2, 1),
        "speed": rows["speed"].mean(),
        "free_speed": speeds.mean() if are_typical(speeds, each.ngroups) else np.nan,
        "density": (1 / Service.of(paths, site).rows["area"]).median(),
        "wait": queues.figures["mean_wait"],
    }


def part_of(paths: Paths, start: float, end: float) -> Paths:
    """With times that count from `start`, s."""
    first, last = round(start / STEP), min(round(end / STEP), paths.last_frame)
    rows = paths.rows[paths.rows["frame"].between(first, last)].reset_index(drop=True)
    return Paths(rows.assign(frame=rows["frame"] - first, time=rows["time"] - first * STEP), 0, last - first)


def simulated(keys: dict[str, Any]) -> Paths:
    """The paths of the scenario with these keys, in its tracking area."""
    scenario = Scenario.model_validate(keys)
    paths: Trajectories = walk(scenario, STEP).paths
    return Paths.of(paths, scenario.site, (0.0, scenario.duration))


def simulated_figures(keys: dict[str, Any]) -> dict[str, float]:
    return figures_of(simulated(keys), Site.model_validate(keys["site"]))
