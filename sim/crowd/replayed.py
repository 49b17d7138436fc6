"""A crowd that walks recorded paths."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sim.common.seeds import stream
from sim.conditions.population import varied
from sim.crowd.arrivals import draw_traveller
from sim.scenario.schema import Flow, Scenario
from sim.world.people import Snapshot, Traveller
from sim.world.site import inside

_HEADING_SPAN = 0.8  # Recorded heads sway, so a body faces along its path over this long, s.
_STANDING = 0.1  # Slower than this, it keeps facing as it did, m/s.
_HEIGHTS = (1.1, 2.3)  # A z column outside these is not the top of a head, m.


class ReplayedCrowd:
    def __init__(self, table: pd.DataFrame, scenario: Scenario, density: float = 1.0) -> None:
        """`table` is in order, with ids that fit a mask.

        It has rows at every time that will be asked for, of which there are `density` for each frame.
        """
        self._table = _with_motion(table, scenario.frame_rate * density, scenario.seed)
        self.travellers = {
            person: _traveller(person, rows, scenario) for person, rows in self._table.groupby("id")
        }
        self.gates_used: dict[int, str] = {}
        positions, entries = table[["x", "y"]].to_numpy(), []
        for name, gate in scenario.site.gates.items():
            entries.append(table[inside(gate.lane(), positions)].assign(gate=name))
        if entries:
            self.gates_used = pd.concat(entries).sort_values("frame").groupby("id")["gate"].first().to_dict()

    def at(self, time: float) -> Snapshot:
        rows = self._table.iloc[slice(*self._table["time"].searchsorted([time - 1e-8, time + 1e-8]))]
        motion = rows[["x", "y"]].to_numpy(), rows["heading"].to_numpy(), rows["speed"].to_numpy()
        models, forced, open_steps, aims = (
            np.full(len(rows), value) for value in ("replay", False, 0, np.nan)
        )
        return Snapshot(time, rows["id"].to_numpy(), *motion, models, forced, open_steps, aims)


def _with_motion(table: pd.DataFrame, rate: float, seed: int) -> pd.DataFrame:
    own, span = table[["time", "x", "y"]], max(1, round(_HEADING_SPAN * rate / 2))
    paths = own.groupby(table["id"])
    change = paths.shift(-span).fillna(paths.transform("last")) - paths.shift(span).fillna(
        paths.transform("first")
    )
    speed = (np.hypot(change["x"], change["y"]) / change["time"]).fillna(0)
    heading = np.arctan2(change["y"], change["x"]).where(speed > _STANDING)
    heading = heading.groupby(table["id"]).ffill().groupby(table["id"]).bfill()
    any_way = {
        person: stream(seed, "facing", person).uniform(-np.pi, np.pi)
        for person in table["id"].unique().tolist()
    }
    return table.assign(speed=speed, heading=heading.fillna(table["id"].map(any_way)))


def _traveller(person: int, rows: pd.DataFrame, scenario: Scenario) -> Traveller:
    site, ends = scenario.site, rows[["x", "y"]].to_numpy()[[0, -1]]
    origin, to = (next((name for name in site.zones if inside(site.zone(name), end)), "") for end in ends)
    drawn = draw_traveller(
        Flow(origin=origin, to=to), scenario.crowd, stream(scenario.seed, "replayed people", person)
    )
    height = rows.get("height", rows.get("z", pd.Series([np.nan]))).median()
    is_known, conditions = _HEIGHTS[0] < height < _HEIGHTS[1], scenario.conditions
    if is_known:  # Nobody whose height was measured is shrunk or seated.
        conditions = conditions.model_copy(update={"children": 0, "wheelchairs": 0})
    drawn = varied(drawn, conditions, stream(scenario.seed, "variety", person), conditions.children)
    height = height if is_known else drawn.height
    return replace(drawn, height=float(height), preferred_speed=float(rows["speed"].median()))
