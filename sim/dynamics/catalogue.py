"""Motion models by name."""

from typing import Any

from pydantic import Field, field_validator, model_validator

from sim.common.errors import no_such
from sim.common.settings import Settings
from sim.dynamics.cross_nested import CrossNested
from sim.dynamics.destination import Destination
from sim.dynamics.floor_field import FloorField
from sim.dynamics.gaussian import ConstantVelocity, RandomWalk
from sim.dynamics.logit import Logit, LogitExtended
from sim.dynamics.model import MotionModel

MODELS: dict[str, type[RandomWalk | ConstantVelocity | Logit | CrossNested | FloorField]] = {
    "random-walk": RandomWalk,
    "constant-velocity": ConstantVelocity,
    "destination": Destination,
    "logit": Logit,
    "logit-extended": LogitExtended,
    "cross-nested": CrossNested,
    "floor-field": FloorField,
}


class Dynamics(Settings):
    """A motion model's name and parameters. The name alone stands for its default parameters."""

    model: str = Field("logit-extended", description=f"One of {', '.join(MODELS)}.")
    parameters: dict[str, Any] = Field({}, validate_default=True, description="The model's parameters.")

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        return {"model": given} if isinstance(given, str) else given

    @field_validator("model")
    @classmethod
    def _check_name(cls, name: str) -> str:
        if name not in MODELS:
            raise ValueError(no_such("motion model", name, MODELS))
        return name

    @field_validator("parameters")
    @classmethod
    def _resolve_parameters(cls, parameters: dict[str, Any], info: Any) -> dict[str, Any]:
        # Spelling out every value keeps a stored scenario true when a default changes.
        if "model" not in info.data:
            return parameters
        return MODELS[info.data["model"]].model_validate(parameters).model_dump()

    @classmethod
    def of(cls, model: Settings, **changes: float) -> "Dynamics":
        name = next(name for name, kind in MODELS.items() if type(model) is kind)
        return cls(model=name, parameters=model.model_dump() | changes)

    def build(self) -> MotionModel:
        return MODELS[self.model].model_validate(self.parameters)
