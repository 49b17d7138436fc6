"""Stairs and escalators, as they lie on a floor plan."""

import math
from typing import Literal, Self

import numpy as np
import shapely
from pydantic import Field, model_validator

from sim.common.errors import SettingError
from sim.common.kernels import Array
from sim.common.settings import Settings
from sim.world.points import Point

# Weidmann (1993), up and down: the speed over the plan, m/s, and the flow for each metre of width, 1/s.
_WALKING, _FLOWS = {"up": 0.61, "down": 0.694}, {"up": 0.85, "down": 0.98}
# EN 115-1, annex H: the people an hour on an escalator, by the speed of its belt, m/s, and its width, m.
_BELTS, _WIDTHS = (0.5, 0.65, 0.75), (0.6, 0.8, 1.0)
_HOURLY = ((3600, 4800, 6000), (4400, 5900, 7300), (4900, 6600, 8200))
_INCLINE = math.radians(30)
_FILE, _BALUSTRADE = 0.5, 0.1  # The widths of one file of people, and of the sides, m.


class Stairs(Settings):
    type: Literal["stairs", "escalator"] = Field("stairs", description="On an escalator, people stand.")
    foot: Point = Field(description="Middle of the lower end, m.")
    head: Point = Field(description="Middle of the upper end, m.")
    width: float = Field(1.0, ge=0.6, le=20, description="Clear width, m.")
    direction: Literal["up", "down", "both", "closed"] | None = Field(
        None, description="Which way people may go; or both ways on stairs, and up on an escalator."
    )
    belt_speed: float = Field(0.5, ge=0.5, le=0.75, description="Of an escalator, along its incline, m/s.")
    capacity: float | None = Field(
        None,
        gt=0,
        description="People a second; or Weidmann's figure for stairs, and EN 115's for an escalator.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if math.dist(self.foot, self.head) < 1:
            raise SettingError(
                ("head",), "is under 1 m from the foot. Give both ends as they lie on the plan."
            )
        if self.type == "escalator" and self.direction == "both":
            raise SettingError(("direction",), "an escalator runs one way. Give up or down.")
        if self.type == "escalator" and self.width > _WIDTHS[-1] + 0.1:
            raise SettingError(
                ("width",), "an escalator is 0.6 to 1.1 m wide. Give each of several by itself."
            )
        return self

    @property
    def ways(self) -> tuple[str, ...]:
        """Those of "up" and "down" that are open."""
        direction = self.direction or ("both" if self.type == "stairs" else "up")
        return {"both": ("up", "down"), "closed": ()}.get(direction, (direction,))

    def speed(self, way: str) -> float:
        """Over the plan, m/s. On stairs it is that of a usual walker."""
        return _WALKING[way] if self.type == "stairs" else self.belt_speed * math.cos(_INCLINE)

    def flow(self, way: str) -> float:
        """The most people a second."""
        hourly = np.interp(self.belt_speed, _BELTS, [np.interp(self.width, _WIDTHS, row) for row in _HOURLY])
        return self.capacity or (_FLOWS[way] * self.width if self.type == "stairs" else float(hourly) / 3600)

    def files(self) -> Array:
        """(n, 2, 2): the lower and the upper end of each file that people go in, m."""
        count, way = max(1, round(self.width / _FILE)), np.subtract(self.head, self.foot)
        left = np.array([-way[1], way[0]]) / np.hypot(*way)
        return (
            np.array([self.foot, self.head])
            + ((np.arange(count) + 0.5) / count - 0.5)[:, None, None] * self.width * left
        )

    def footprint(self, margin: float = 0.0) -> shapely.Polygon:
        """The floor that it takes, with a margin at each side, m."""
        return shapely.LineString([self.foot, self.head]).buffer(self.width / 2 + margin, cap_style="flat")

    def sides(self) -> list[shapely.Polygon]:
        middle, offset = shapely.LineString([self.foot, self.head]), (self.width + _BALUSTRADE) / 2
        return [
            middle.offset_curve(side * offset).buffer(_BALUSTRADE / 2, cap_style="flat") for side in (-1, 1)
        ]
