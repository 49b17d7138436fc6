"""A site: what a floor plan shows, and nothing about the people in it."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
import shapely
from pydantic import AfterValidator, Field, model_validator

from sim.common.errors import SettingError, no_such
from sim.common.kernels import Array
from sim.common.settings import Settings
from sim.world.points import Point as Point
from sim.world.stairs import Stairs

_MANY_COORDINATES = 100_000
_BALUSTRADE = 1.1  # Its height, m.
MAX_CORNERS = 2_000


def polygon_of(outline: tuple[Point, ...]) -> shapely.Polygon:
    """Two points are opposite corners of a rectangle; more are a polygon."""
    if len(outline) == 2:
        return shapely.box(*np.min(outline, axis=0), *np.max(outline, axis=0))
    return shapely.Polygon(outline)


def _check_outline(outline: tuple[Point, ...]) -> tuple[Point, ...]:
    polygon = polygon_of(outline)
    if polygon.convex_hull.area == 0:
        raise ValueError("the outline has no area. Give two opposite corners, or three or more in order.")
    if not polygon.is_valid:
        raise ValueError("the outline crosses itself. List its corners in order round the edge.")
    return outline


def _check_line(line: tuple[Point, Point]) -> tuple[Point, Point]:
    if line[0] == line[1]:
        raise ValueError("the line has no length. Give its two ends.")
    return line


Line = Annotated[tuple[Point, Point], AfterValidator(_check_line)]
Polyline = Annotated[tuple[Point, ...], Field(min_length=2, max_length=MAX_CORNERS)]
Outline = Annotated[Polyline, AfterValidator(_check_outline)]


class Wall(Settings):
    path: Polyline = Field(description="Points along the wall's middle, m.")
    thickness: float = Field(0.2, ge=0.01, description="Thickness, m.")
    height: float = Field(3.0, gt=0, description="Height, m.")


class Pillar(Settings):
    centre: Point = Field(description="Centre, m.")
    radius: float = Field(0.4, ge=0.01, description="Radius, m.")
    height: float = Field(3.0, gt=0, description="Height, m.")


Direction = Literal["forward", "backward", "both", "closed"]


class GateChange(Settings):
    at: float = Field(description="From this time on, s.")
    direction: Direction = Field(description="Which way people may pass.")


class Gate(Settings):
    centre: Point = Field(description="Middle of the lane, m.")
    heading_deg: float = Field(90, description="The lane's forward direction, anticlockwise from the x axis.")
    direction: Direction = Field(
        "forward", description="Which way people may pass. `both` serves one way at a time."
    )
    changes: tuple[GateChange, ...] = Field((), max_length=500, description="Changes of direction over time.")
    width: float = Field(0.6, ge=0.45, description="Clear width of the lane, m.")
    length: float = Field(1.8, ge=0.2, description="Length of the lane and its machines, m.")
    service_time: float = Field(0.9, ge=0, description="Least time between two people entering the lane, s.")
    machine_width: float = Field(0.25, ge=0.01, description="Width of the machine on each side, m.")
    machine_height: float = Field(1.0, gt=0, description="Height of the machines, m.")

    @property
    def forward(self) -> Array:
        heading = np.radians(self.heading_deg)
        return np.array([np.cos(heading), np.sin(heading)])

    def opening_times(self, way: str) -> tuple[tuple[float, float], ...]:
        """From when until when people may pass "forward" or "backward", s."""
        changes = sorted(self.changes, key=lambda one: one.at)
        times = [-np.inf, *(one.at for one in changes), np.inf]
        states = [self.direction, *(one.direction for one in changes)]
        return tuple(span for span, own in zip(pairwise(times), states, strict=True) if own in (way, "both"))

    def lane(self) -> shapely.Polygon:
        return self._strip(-self.width / 2, self.width / 2)

    def machines(self) -> list[shapely.Polygon]:
        inner, outer = self.width / 2, self.width / 2 + self.machine_width
        return [self._strip(-outer, -inner), self._strip(inner, outer)]

    def _strip(self, from_left: float, to_left: float) -> shapely.Polygon:
        along, left = self.forward * self.length / 2, np.array([-self.forward[1], self.forward[0]])
        corners = [(-1, from_left), (1, from_left), (1, to_left), (-1, to_left)]
        # Rounding makes the machine that two neighbouring gates share one and the same.
        return shapely.Polygon([(self.centre + end * along + side * left).round(6) for end, side in corners])


@dataclass(frozen=True)
class Solid:
    """An upright prism standing on the floor."""

    kind: Literal["wall", "pillar", "machine"]
    footprint: shapely.Polygon
    height: float


class Site(Settings):
    """A floor plan, in metres. The settings reference lists its fields under `site`."""

    walkable: Outline = Field(description="Outline of the floor, m. Its edge stops people but is not drawn.")
    walls: tuple[Wall, ...] = Field((), max_length=MAX_CORNERS, description="Walls and fences.")
    pillars: tuple[Pillar, ...] = Field((), max_length=MAX_CORNERS, description="Round pillars.")
    gates: dict[str, Gate] = Field({}, max_length=200, description="Ticket gates, by name.")
    stairs: dict[str, Stairs] = Field({}, max_length=50, description="Stairs and escalators, by name.")
    zones: dict[str, Outline] = Field({}, max_length=200, description="Entrances and other areas, by name.")
    areas: tuple[str, ...] = Field(
        (), description="The zones that are no entrance or exit, for `stitch` and `flow`."
    )
    queues: tuple[str, ...] = Field(
        (),
        description="The zones that are meant for waiting. `flow` grades them on Fruin's scale for queues.",
    )
    lines: dict[str, Line] = Field({}, max_length=200, description="Lines to count people through, by name.")
    tracking_area: Outline | None = Field(
        None, description="Where people are tracked and scored; the whole floor if left out."
    )
    exclusion_areas: tuple[Outline, ...] = Field(
        (), max_length=200, description="Where no track is confirmed, as around a door or a plant."
    )

    @model_validator(mode="after")
    def _check_areas(self) -> Self:
        for key in ("areas", "queues"):
            for index, name in enumerate(getattr(self, key)):
                if name not in self.zones:
                    raise SettingError((key, index), no_such("zone", name, self.zones))
        return self

    def zone(self, name: str) -> shapely.Polygon:
        """Look up a zone.

        Args:
            name: The zone's name.

        Returns:
            Its outline, m.
        """
        return polygon_of(self.zones[name])

    def entrances(self) -> dict[str, shapely.Polygon]:
        """List the zones in which people enter and leave.

        Returns:
            Their outlines by name, m.
        """
        return {name: self.zone(name) for name in self.zones if name not in (*self.areas, *self.queues)}

    def tracked_floor(self) -> shapely.Polygon:
        """Give the floor on which people are tracked and scored.

        Returns:
            Its outline, m.
        """
        return polygon_of(self.tracking_area or self.walkable)

    def excluded_floor(self) -> shapely.Geometry:
        """Give the floor on which no track is confirmed.

        Returns:
            The union of the exclusion areas, m.
        """
        return shapely.union_all([polygon_of(outline) for outline in self.exclusion_areas])

    def solids(self) -> list[Solid]:
        """List the walls, pillars and gate machines.

        Returns:
            Each one's footprint and height, m.
        """
        return list(_solids_of(self._built))

    @property
    def _built(self) -> "_Built":
        return tuple(self.walls), tuple(self.pillars), tuple(self.gates.values()), tuple(self.stairs.values())

    def solid_floor(self, above: float = 0.0) -> shapely.Geometry:
        """Give the floor that solids stand on.

        Args:
            above: Only solids taller than this count, m.

        Returns:
            The union of their footprints, m.
        """
        return _solid_floor_of(self._built, above)

    def free_floor(self, *, gates_open: bool = True) -> shapely.Geometry:
        """Give the floor on which people can walk.

        Args:
            gates_open: Whether the lanes of the gates, and the stairs, are part of it.

        Returns:
            The floor without everything that stands on it, m.
        """
        blocked = [solid.footprint for solid in self.solids()]
        if not gates_open:
            blocked += [gate.lane().buffer(1e-4, join_style="mitre") for gate in self.gates.values()]
            blocked += [flight.footprint(1e-3) for flight in self.stairs.values()]
        return polygon_of(self.walkable).difference(shapely.union_all(blocked)).simplify(1e-3)


def site_around(positions: Array) -> Site:
    """An open floor that holds these positions, for paths that come without a plan."""
    low, high = np.floor(positions.min(axis=0) - 0.1), np.ceil(positions.max(axis=0) + 0.1)
    # Map coordinates may be beyond what a scenario accepts.
    return Site.model_construct(walkable=(tuple(low.tolist()), tuple(high.tolist())))


def inside(area: shapely.Geometry, positions: Array) -> Array:
    """Whether floor positions (..., 2) lie in an area, its edge included."""
    if positions.size > _MANY_COORDINATES and area.equals(area.envelope):
        (left, bottom, right, top), x, y = area.bounds, positions[..., 0], positions[..., 1]
        return (left <= x) & (x <= right) & (bottom <= y) & (y <= top)
    shapely.prepare(area)
    return np.asarray(shapely.intersects_xy(area, positions[..., 0], positions[..., 1]))


_Built = tuple[tuple[Any, ...], ...]  # A site's walls, pillars, gates and stairs.


@lru_cache(maxsize=8)  # A tracker asks for them in every frame.
def _solids_of(built: _Built) -> list[Solid]:
    walls, pillars, gates, stairs = built
    solids = []
    for wall in walls:
        line = shapely.LineString(wall.path)
        footprint = line.buffer(wall.thickness / 2, cap_style="flat", join_style="mitre")
        solids += [Solid("wall", part, wall.height) for part in shapely.get_parts(footprint)]
    for pillar in pillars:
        footprint = shapely.Point(pillar.centre).buffer(pillar.radius, quad_segs=4)
        solids.append(Solid("pillar", footprint, pillar.height))
    for gate in gates:
        solids += [Solid("machine", part.normalize(), gate.machine_height) for part in gate.machines()]
    solids += [Solid("wall", side, _BALUSTRADE) for flight in stairs for side in flight.sides()]
    return [solid for solid in dict.fromkeys(solids) if not solid.footprint.is_empty]


@lru_cache(maxsize=32)
def _solid_floor_of(built: _Built, above: float) -> shapely.Geometry:
    return shapely.union_all([solid.footprint for solid in _solids_of(built) if solid.height > above])
