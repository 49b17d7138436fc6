"""One run of a crowd with no sensor, measured over its whole floor until everyone has left."""

import logging
from typing import Any

import numpy as np

from eval.flows.grids import Grid, cell_sides
from eval.flows.paths import STEP, Paths
from eval.flows.queues import MEASURES, Queues
from eval.flows.service import LEVELS, Service
from eval.summary import Measure
from sim.common.errors import InputError
from sim.scenario.schema import Scenario
from sim.simulation.walking import walk

log = logging.getLogger("crowdtwin")

AT_LEVELS = [
    Measure(f"time_at_{level}", f"Time at level {level}", "{:.1f} s") for level in LEVELS
]  # A person.
QUEUE_MEASURES = [*MEASURES, *AT_LEVELS]
_LEAST_OVERTIME = 600.0  # s
_MOST_POINTS, _MOST_PICTURES = 600, 360  # Of the queue's length, and of the animation.


def check_has_flows(scenario: Scenario) -> None:
    if not scenario.crowd.flows:
        raise InputError(
            f"{scenario.name}: has no crowd.flows, so nobody comes and nothing can be measured. Add some."
        )


def queue_run(scenario: Scenario, picture_interval: float | None) -> dict[str, Any]:
    """Plain JSON: the `measures`, the `queue` over time, a `map` of where it is, and any `pictures`."""
    site = scenario.site.model_copy(update={"tracking_area": None})
    done = walk(scenario, STEP, overtime := max(_LEAST_OVERTIME, scenario.duration))
    paths = Paths.of(done.paths, site, (0.0, done.end))
    queues, rows = Queues.of(paths, site, done.waits, scenario.duration), paths.rows
    seconds = Service.of(paths, site).by_level()["person_seconds"] / max(len(queues.waits), 1)
    measures = queues.figures | {one.key: own for one, own in zip(AT_LEVELS, seconds, strict=True)}
    if not done.is_cleared:
        del measures["clearance_time"]
        log.warning(
            "%s: people are still there %g s after the last could come, so their waits are cut short. %s",
            scenario.name,
            overtime,
            done.warning or "",
        )
    grid, every = Grid(site, cell_sides(site)[0]), max(4, round(scenario.duration / STEP / _MOST_POINTS))
    standing = np.bincount(grid.cells_of(rows), queues.is_queuing, len(grid.centres)) * STEP
    result = {
        "measures": {name: float(value) for name, value in measures.items() if np.isfinite(value)},
        "queue": queues.lengths["queue"].iloc[::every].reset_index().to_numpy().tolist(),
        "map": np.column_stack([grid.centres, standing])[standing > 0].tolist(),
    }
    if picture_interval:
        shown = rows.assign(
            picture=rows["frame"] / round(picture_interval / STEP), queues=queues.is_queuing * 1
        )
        shown = shown[(shown["picture"] % 1 == 0) & (shown["picture"] < 2 * _MOST_PICTURES)]
        result["pictures"] = shown[["picture", "x", "y", "queues"]].to_numpy(float).round(2).tolist()
    return result


def picture_interval_for(duration: float) -> float:
    """Between the pictures of an animation, s."""
    return STEP * np.ceil(duration / STEP / _MOST_PICTURES)
