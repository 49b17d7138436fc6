"""Furniture, doors and gate flaps. The floor plan that a recording states has none of them."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
import shapely
from pydantic import Field

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.common.settings import Settings
from sim.conditions.settings import Conditions
from sim.world.people import Thing
from sim.world.site import Gate, Line, Point, Site, Wall

_SIZES = {
    "bench": (1.6, 0.5, 0.85),
    "bin": (0.45, 0.45, 1.0),
    "sign": (0.75, 0.3, 1.7),
    "trolley": (1.0, 0.55, 1.1),
}
_PUSHED = 0.5  # m/s
_MOVES = (0.8, 2.0)  # m
_AISLE, _BEFORE_GATES = 0.9, 3.0  # Left free round a piece and round a lane, m.
_ATTEMPTS = 40
_MOST_PIECES = 100
_FLAP_REACH, _DOOR_REACH = (0.55, 1.0), (1.0, 2.0)  # Open with someone so near, and shut with nobody, m.


class Furniture(Settings):
    kind: Literal["bench", "bin", "sign", "trolley"] = Field(description="Gives its size and shape.")
    centre: Point = Field(description="Centre, m.")
    heading_deg: float = Field(0, description="Direction of its long side, anticlockwise from the x axis.")
    moved: float = Field(0, ge=-20, le=20, description="How far it is pushed along that direction, m.")
    moved_at: float = Field(0, description="When that begins, s.")

    def at(self, time: float, number: int) -> Thing:
        heading = math.radians(self.heading_deg)
        way = math.copysign(min(max(time - self.moved_at, 0) * _PUSHED, abs(self.moved)), self.moved)
        position = self.centre[0] + way * math.cos(heading), self.centre[1] + way * math.sin(heading)
        return Thing(number, self.kind, position, heading, _SIZES[self.kind])

    def obstacle(self) -> Wall:
        """All the floor that it ever covers, which people keep off."""
        (length, width, height), heading = _SIZES[self.kind], math.radians(self.heading_deg)
        ends = np.array([min(self.moved, 0) - length / 2, max(self.moved, 0) + length / 2])
        path = self.centre + ends[:, None] * [math.cos(heading), math.sin(heading)]
        return Wall.model_construct(path=tuple(map(tuple, path.tolist())), thickness=width, height=height)


class Door(Settings):
    line: Line = Field(description="From the hinge to the other post, m. It opens to the left of this line.")
    height: float = Field(2.1, gt=0, le=10, description="Height, m.")


def placed_furniture(
    site: Site, conditions: Conditions, duration: float, seed: int, keep_clear: shapely.Geometry
) -> list[Furniture]:
    """Pieces in the tracking area that leave an aisle all round. A piece that finds no room is left out."""
    area = site.tracked_floor()
    if not (count := min(math.ceil(conditions.furniture * area.area / 100 - 0.25), _MOST_PIECES)):
        return []
    lanes = [gate.lane().buffer(_BEFORE_GATES) for gate in site.gates.values()]
    taken = shapely.union_all([keep_clear, *lanes, *site.entrances().values()])
    free, pieces = site.free_floor().buffer(-_AISLE).intersection(area).difference(taken), []
    for number in range(count):
        rng = stream(seed, "furniture", number)
        own = {"kind": str(rng.choice(list(_SIZES))), "moved_at": round(rng.uniform(0.2, 0.7) * duration, 2)}
        own["moved"] = round(rng.uniform(*_MOVES), 2) * (rng.random() < conditions.moved_furniture)
        for centre in rng.uniform(area.bounds[:2], area.bounds[2:], (_ATTEMPTS, 2)).round(2).tolist():
            piece = Furniture.model_validate(
                own | {"centre": centre, "heading_deg": 90 * int(rng.integers(4))}
            )
            covered = shapely.LineString(piece.obstacle().path).buffer(
                _SIZES[piece.kind][1] / 2, cap_style="flat"
            )
            if free.contains(covered):
                free = free.difference(covered.buffer(_AISLE))
                pieces.append(piece)
                break
    return pieces


def with_obstacles(site: Site, furniture: Sequence[Furniture]) -> Site:
    """The site as people find it."""
    return site.model_copy(update={"walls": (*site.walls, *(piece.obstacle() for piece in furniture))})


def door_leaf(door: Door, people: Array, number: int) -> Thing:
    hinge, post = np.array(door.line)
    opened = _opening((hinge + post) / 2, people, _DOOR_REACH)
    return _leaf(number, "door", hinge, post - hinge, opened, door.height, 0.0)


def gate_flaps(gate: Gate, people: Array, number: int) -> Iterator[Thing]:
    """Two, numbered from `number`. They swing forwards."""
    across = np.array([-gate.forward[1], gate.forward[0]]) * gate.width / 2
    along, left = ((people - gate.centre) @ axis for axis in (gate.forward, across / (across @ across)))
    opened = _opening(np.zeros(1), along[np.abs(left) < 1, None], _FLAP_REACH)
    for position, side in enumerate((1, -1)):
        hinge, top = gate.centre + side * across, 0.95 * gate.machine_height
        yield _leaf(number + position, "flap", hinge, -side * across, side * opened, top, top / 2)


def _opening(position: Array, people: Array, reach: tuple[float, float]) -> float:
    """It follows from where people are, so that it does not depend on the times at which sensors look."""
    nearest = np.linalg.norm(people - position, axis=1).min(initial=np.inf)
    return float(np.interp(nearest, reach, (math.pi / 2, 0)))


def _leaf(
    number: int, kind: str, hinge: Array, span: Array, turn: float, top: float, clearance: float
) -> Thing:
    length, heading = float(np.hypot(*span)), math.atan2(span[1], span[0]) + turn
    x, y = (hinge + length / 2 * np.array([math.cos(heading), math.sin(heading)])).tolist()
    return Thing(number, kind, (x, y), heading, (length, 0.04, top), clearance=clearance)
