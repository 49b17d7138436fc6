"""A scenario's crowd with no sensor and no files, as experiments on queues need it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sim.crowd.crowd import Crowd
from sim.formats.trajectories.table import Trajectories
from sim.scenario.schema import Scenario


class Walked(NamedTuple):
    paths: Trajectories
    waits: tuple[
        pd.Series, pd.Series
    ]  # For room to come in, s: by id, and of those still outside at the end.
    end: float  # s
    is_cleared: bool  # Whether everyone has left by then.
    warning: str | None


def walk(scenario: Scenario, interval: float, overtime: float = 0.0) -> Walked:
    """Everyone's positions at an `interval`, s. After the last arrival it goes on for at most `overtime`."""
    crowd, rows, frame = Crowd(scenario), [np.empty((0, 4))], 0
    while True:
        now = crowd.at(time := frame * interval)
        rows.append(np.column_stack([np.full(len(now.ids), frame), now.ids, now.positions]))
        is_cleared = time >= scenario.duration and not len(now.ids) and not crowd.is_expecting
        if is_cleared or time >= scenario.duration + overtime:
            break
        frame += 1
    table = pd.DataFrame(np.vstack(rows), columns=["frame", "id", "x", "y"]).astype({"frame": int, "id": int})
    table.insert(1, "time", table["frame"] * interval)
    entered = pd.Series({person: one.waited for person, one in crowd.travellers.items()}, dtype=float)
    outside = pd.Series([one.waited for one in crowd.outside_at(time)], dtype=float)
    warning = None if is_cleared else crowd.gridlock.warning(len(crowd.travellers))
    return Walked(Trajectories(table, 1 / interval), (entered, outside), time, is_cleared, warning)
