"""Settings of the particle filters, whichever sensors weigh them."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, model_validator

from sim.common.settings import Settings
from sim.dynamics.catalogue import MODELS
from sim.formats.model_file import is_model_file, read_model_file

MAX_PARTICLES = 100_000
SEARCHING, GUIDED = 1000, 200  # Particles that must find a person in an image, and that detections guide.

AdaptiveModel = Literal["random-walk", "constant-velocity", "logit"]


class ProcessNoiseSettings(Settings):
    """Noise added to the motion model. Each is a standard deviation after one second."""

    position: float = Field(0.09, ge=0, description="Position on the floor, m.")
    velocity: float = Field(0.45, ge=0, description="Velocity, m/s.")
    centre_height: float = Field(
        0, ge=0, description="Height of the centre, m. At 0 the body stands on the floor."
    )
    size: tuple[float, float, float] = Field((0, 0, 0.03), description="Width, depth and height, m.")
    manoeuvres: float = Field(0.8, ge=0, description="Sudden stops, starts and turns per second.")
    learn: bool = Field(
        True, description="Whether to scale those to the recording, for floor points and boxes."
    )
    first_velocity: float | None = Field(
        None, ge=0, description="Spread of a new track's velocity, m/s; or learned for each place."
    )
    first_body: tuple[float, float] | None = Field(
        None, description="Spread of the centre's height and of each size in a new track's first step, m."
    )
    velocity_from_means: bool = Field(
        False, description="Whether all particles take their first velocity from the first two estimates."
    )


class AdaptiveSettings(Settings):
    """For `--motion adaptive`."""

    switching: Literal["soft", "best"] = Field(
        "soft", description="Particles mix the models, or after a change all try each and the best wins."
    )
    switch_rate: float = Field(
        0.2, ge=0, description="How often a particle draws its model anew, per second, if soft."
    )
    fall: float = Field(3.0, gt=0, description="Fall in predictive log likelihood that counts as a change.")
    walk: float = Field(
        0.0005, ge=0, le=1, description="Variance of a parameter's change in 2/3 s, as a share of its size."
    )
    zones: dict[str, AdaptiveModel] = Field({}, description="The model that people start with, by zone.")
    elsewhere: AdaptiveModel | None = Field(
        None, description="The same outside those zones; or all are tried."
    )
    path_noise: float | None = Field(
        None, gt=0, description="Noise of given paths along each axis, m; or estimated."
    )


class FilterSettings(Settings):
    motion: str = Field(
        "constant-velocity",
        description="Motion model, `adaptive`, a fitted model's file, or `package.module:Name`.",
    )
    motion_parameters: dict[str, Any] = Field({}, description="Parameters of the motion model.")
    decide_every_frame: bool = Field(
        False, description="Whether the motion model takes each frame as a step of its own."
    )
    step_noise: float | None = Field(
        None, gt=0, description="The `noise` of `random-walk` and `constant-velocity`, in place of their own."
    )
    particles: int | None = Field(
        None,
        ge=1,
        le=MAX_PARTICLES,
        description="Particles per person; or 1,000 with depth, 500 with boxes, and otherwise 200.",
    )
    children: int = Field(1, ge=1, description="Particles drawn from each one that is resampled.")
    walls: bool = Field(True, description="Whether the site's walls and machines stop particles.")
    drift: ProcessNoiseSettings = ProcessNoiseSettings()
    adaptive: AdaptiveSettings = AdaptiveSettings()

    @property
    def parents(self) -> int:
        """How many particles are resampled."""
        return max(1, (self.particles or SEARCHING) // self.children)

    @property
    def offspring(self) -> int:
        """How many are drawn from each of those."""
        return min(self.children, self.particles or SEARCHING)

    @model_validator(mode="before")
    @classmethod
    def _read_fitted_model(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not is_model_file(str(given.get("motion"))):
            return given
        name, fitted = read_model_file(Path(given["motion"]), MODELS)
        changes = given.get("motion_parameters", {})
        # Whether to decide in every frame is the preset's business.
        values = {key: value for key, value in fitted.data.items() if key != "decide_every_frame"}
        return given | {
            "motion": name,
            "motion_parameters": values | changes if isinstance(changes, dict) else changes,
        }
