"""The settings of what floors and walls are made of."""

from typing import Annotated, Literal

from pydantic import Field

from sim.common.settings import Settings

Pattern = Literal["tiles", "panels", "planks", "bricks", "chequer", "concrete", "carpet", "posters"]
Level = Annotated[float, Field(ge=0, le=1)]


class Material(Settings):
    pattern: Pattern = Field(description="Its texture.")
    colour: tuple[Level, Level, Level] | None = Field(
        None, description="Its mean red, green and blue, from 0 to 1; a light grey if left out."
    )
    scale: float = Field(1, ge=0.1, le=10, description="A factor on the size of the pattern.")
    turn_deg: float = Field(0, description="The pattern's turn, anticlockwise.")


class Materials(Settings):
    floor: Material = Field(Material(pattern="tiles"), description="Of the floor.")
    walls: Material = Field(Material(pattern="panels"), description="Of the walls and the pillars.")
