"""Counts through lines."""

import numpy as np
import pandas as pd

from eval.flows.paths import STEP, Paths
from sim.world.site import Line, Site

DIRECTIONS = ["forward", "backward"]
_MARGIN = 0.15  # A crossing counts once someone is this far beyond the line, so that noise on it does not, m.


def lines_of(site: Site) -> dict[str, Line]:
    """The site's lines, and one across each gate. Forward is rightwards, seen from a line's first end."""
    lines = {}
    for name, gate in site.gates.items():
        left = np.array([-gate.forward[1], gate.forward[0]]) * (gate.width + gate.machine_width) / 2
        (ax, ay), (bx, by) = gate.centre - left, gate.centre + left
        lines[f"gate {name}"] = (ax, ay), (bx, by)
    return lines | site.lines


def crossings(paths: Paths, lines: dict[str, Line]) -> pd.DataFrame:
    """One row a crossing: `line`, `time`, `id` and `direction`."""
    rows, found = (
        paths.rows,
        [pd.DataFrame(columns=["line", "time", "id", "direction"]).astype({"time": float, "id": np.int64})],
    )
    position, times, ids = (
        rows["x"].to_numpy(float) + 1j * rows["y"].to_numpy(float),
        rows["time"].to_numpy(float),
        rows["id"].to_numpy(),
    )
    # Nobody is seen to cross a line while they are away.
    visits = ((rows["id"].diff() != 0) | (rows["frame"].diff() != 1)).to_numpy().cumsum()
    for name, (one, other) in lines.items():
        way = complex(*other) - complex(*one)
        seen = (position - complex(*one)) * np.conj(way) / abs(way)
        clear = np.flatnonzero(np.abs(seen.imag) > _MARGIN)
        turns = (visits[clear[1:]] == visits[clear[:-1]]) & (seen.imag[clear[1:]] * seen.imag[clear[:-1]] < 0)
        before, after = clear[:-1][turns], clear[1:][turns]
        share = seen.imag[before] / (seen.imag[before] - seen.imag[after])
        along = seen.real[before] + share * (seen.real[after] - seen.real[before])
        when, direction = (
            times[before] + share * (times[after] - times[before]),
            np.where(seen.imag[before] > 0, *DIRECTIONS),
        )
        found.append(
            pd.DataFrame({"line": name, "time": when, "id": ids[before], "direction": direction})[
                (along >= 0) & (along <= abs(way))
            ]
        )
    return pd.concat(found, ignore_index=True).sort_values(["line", "time"], ignore_index=True)


def counts_over_time(
    crossed: pd.DataFrame, lines: dict[str, Line], paths: Paths, interval: float
) -> pd.DataFrame:
    """By line and the `start` of each interval, the people in each direction."""
    bins = np.arange(paths.first_frame * STEP // interval, paths.last_frame * STEP // interval + 1)
    counts = crossed.groupby(["line", crossed["time"] // interval, "direction"]).size()
    whole = (
        counts.reindex(pd.MultiIndex.from_product([list(lines), bins, DIRECTIONS]), fill_value=0)
        .to_numpy()
        .reshape(-1, 2)
    )
    return pd.DataFrame(
        whole, pd.MultiIndex.from_product([list(lines), bins * interval], names=["line", "start"]), DIRECTIONS
    )
