"""A scenario's `plan` section: which sensors may be bought, where they may go, and what they are for."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from sim.common.errors import SettingError
from sim.common.settings import Settings
from sim.world.site import Outline, Point, Polyline

MAX_SENSORS = 64

Height = Annotated[float, Field(gt=0, le=100)]
# A bare name is a real product's.
DeviceKeys = Annotated[
    dict[str, Any], BeforeValidator(lambda given: {"device": given} if isinstance(given, str) else given)
]


class Mount(Settings):
    """One of `area`, `wall` and `point`."""

    area: Outline | None = Field(None, description="A ceiling, anywhere under which a sensor may hang, m.")
    wall: Polyline | None = Field(None, description="Or a line along a wall or a beam, m.")
    point: Point | None = Field(
        None, description="Or one place, such as a pole, m. A third number is its height."
    )
    height: tuple[Height, Height] | Height = Field(
        description="Above the floor, m: one number, or the lowest and the highest."
    )

    @model_validator(mode="before")
    @classmethod
    def _split_point(cls, given: Any) -> Any:
        point = given.get("point") if isinstance(given, dict) else None
        if isinstance(point, list | tuple) and len(point) == 3:
            return {"height": point[2]} | given | {"point": point[:2]}
        return given

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if sum(shape is not None for shape in (self.area, self.wall, self.point)) != 1:
            raise ValueError("give one of area, wall and point.")
        return self

    @property
    def heights(self) -> tuple[float, float]:
        ends = self.height if isinstance(self.height, tuple) else (self.height,)
        return min(ends), max(ends)


class Target(Settings):
    """One of these."""

    idf1: float | None = Field(None, gt=0, le=1, description="The least IDF1.")
    od_accuracy: float | None = Field(
        None, gt=0, le=1, description="The least share of people whose origin and destination are right."
    )
    counting_error: float | None = Field(
        None,
        ge=0,
        lt=1,
        description="The most crossings of lines and gates that are missed or extra, as a share.",
    )

    @model_validator(mode="after")
    def _check_one(self) -> Self:
        if len(self.model_dump(exclude_none=True)) != 1:
            raise ValueError("give one of idf1, od_accuracy and counting_error.")
        return self

    @property
    def measure(self) -> str:
        return next(iter(self.model_dump(exclude_none=True)))

    @property
    def value(self) -> float:
        return float(getattr(self, self.measure))


class PlanSettings(Settings):
    devices: tuple[DeviceKeys, ...] = Field(
        min_length=1,
        max_length=20,
        description="What may be bought: a product's name, or a sensor's keys without its pose. "
        "A `name` and a `price` may be added.",
    )
    mounts: tuple[Mount, ...] = Field(min_length=1, max_length=200, description="Where sensors may go.")
    count: int | None = Field(
        None, ge=1, le=MAX_SENSORS, description="How many to add. With a target or a budget, the most."
    )
    budget: float | None = Field(None, gt=0, description="The most that the new sensors may cost.")
    target: Target | None = Field(None, description="The score to reach with the fewest or cheapest sensors.")
    finalists: int = Field(3, ge=1, le=20, description="How many layouts the real tracker is run on.")
    choosing_seeds: int = Field(2, ge=1, le=20, description="How many crowds it chooses among them on.")
    fresh_seeds: int = Field(
        4, ge=1, le=50, description="How many other crowds the winner is then scored on."
    )
    duration: float | None = Field(
        None,
        gt=0,
        le=86_400,
        description="Length of those runs, s. By default the scenario's, or less for depth.",
    )

    @model_validator(mode="after")
    def _check_aim(self) -> Self:
        if not (self.count or self.budget or self.target):
            raise SettingError((), "give a count, a budget or a target.")
        return self
