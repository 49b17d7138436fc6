"""A line of gates has no holes. Where a gate is taken out, a fence takes its place."""

import numpy as np
import shapely

from sim.world.site import Site, Wall, polygon_of
from sim.world.walls import BODY_RADIUS

_TO_A_GATE, _TO_A_WALL = (
    2.7,
    1.0,
)  # The widest holes that three gates in a line, and one at its end, leave, m.
_FENCE = {"thickness": 0.08, "height": 1.1}


def fences_for(site: Site) -> list[Wall]:
    """Across each gap beside a gate's machines that is about as wide as missing gates."""
    solids, fences = site.solids(), list[Wall]()
    edge, lanes = polygon_of(site.walkable).boundary, [gate.lane() for gate in site.gates.values()]
    for gate in site.gates.values():
        for side in np.array([[-1, 1], [1, -1]]) * gate.forward[::-1]:
            start = gate.centre + side * (gate.width / 2 + gate.machine_width - 1e-3)
            ray = shapely.LineString([start + 2e-3 * side, start + side * _TO_A_GATE])
            shapes = [
                edge,
                *(one.footprint for one in solids),
                *(shapely.LineString(one.path).buffer(0.01) for one in fences),
                *lanes,
            ]
            gaps = np.nan_to_num(
                shapely.distance(shapely.Point(start), shapely.intersection(ray, shapes)), nan=np.inf
            )
            is_gate = 0 < gaps.argmin() <= len(solids) and solids[gaps.argmin() - 1].kind == "machine"
            if 2 * BODY_RADIUS < gaps.min() <= (_TO_A_GATE if is_gate else _TO_A_WALL):
                ends = np.round([start - 0.01 * side, start + (gaps.min() + 0.01) * side], 3)
                fences.append(Wall.model_validate({"path": ends.tolist(), **_FENCE}))
    return fences
