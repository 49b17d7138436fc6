"""A point of a floor plan, as a setting."""

from typing import Annotated

from pydantic import Field

MAX_COORDINATE = 10_000

Coordinate = Annotated[float, Field(ge=-MAX_COORDINATE, le=MAX_COORDINATE)]
Point = tuple[Coordinate, Coordinate]
