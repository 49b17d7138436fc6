"""The size of every effect, and the presets. docs/reference/conditions.md gives their sources."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from sim.common.errors import SettingError, no_such
from sim.common.settings import Settings

Share = Annotated[float, Field(ge=0, le=1)]

# Typical, and harsh.
_SIZES: dict[str, tuple[float, float]] = {
    "grouped": (0.35, 0.6),
    "children": (0.06, 0.15),
    "wheelchairs": (0.01, 0.03),
    "prams": (0.015, 0.04),
    "cases": (0.08, 0.2),
    "stopping": (0.1, 0.25),
    "turning_back": (0.02, 0.05),
    "running": (0.03, 0.08),
    "hats": (0.1, 0.25),
    "long_coats": (0.2, 0.4),
    "black_hair": (0.5, 0.9),
    "gate_flaps": (True, True),
    "furniture": (2, 4),
    "moved_furniture": (0.3, 0.6),
    "sun": (0.1, 0.3),
    "light_changes": (0.15, 0.5),
    "brightness": (1, 0.6),
    "gloss": (0.1, 0.3),
    "position_error": (0.03, 0.1),
    "aim_error_deg": (0.5, 1.5),
    "lens_error": (0.003, 0.01),
    "distortion": (0.003, 0.01),
    "stereo_offset": (0.3, 1.0),
    "stereo_tilt": (0.2, 0.8),
    "stereo_drift": (0.02, 1.3),
    "aim_drift_deg": (0.01, 0.5),
    "knock_deg": (0, 1.0),
    "shake_deg": (0.01, 0.1),
    "stereo_lag": (0.00002, 0.017),
    "clock_offset": (0.02, 0.1),
    "jitter": (0.002, 0.01),
    "dropped_frames": (0.005, 0.03),
    "exposure_time": (0.008, 0.025),
    "beam_width_deg": (0.3, 0.8),
    "mixed_readings": (0.05, 0.1),
    "flicker": (0.5, 0.8),
}
PRESETS: dict[str, dict[str, float]] = {
    "clean": {},
    "typical": {name: sizes[0] for name, sizes in _SIZES.items()},
    "harsh": {name: sizes[1] for name, sizes in _SIZES.items()},
}


class Conditions(Settings):
    """A preset's name alone stands for its values. An error has the size given, in a random direction."""

    preset: Literal["clean", "typical", "harsh"] = Field(
        "clean", description="Gives the keys that are left out."
    )

    grouped: Share = Field(0, description="Share of the people who walk in groups of two to four.")
    children: float = Field(0, ge=0, le=0.5, description="Share who are children. Each walks with an adult.")
    wheelchairs: Share = Field(0, description="Share of the adults who use a wheelchair.")
    prams: Share = Field(0, description="Share of the other adults who push a pram.")
    cases: Share = Field(0, description="Share of the remaining adults who pull a wheeled case.")
    stopping: Share = Field(0, description="Share who stop once on the way, and stand for a while.")
    turning_back: Share = Field(0, description="Share who turn and go back to where they came from.")
    running: Share = Field(0, description="Share of the lone walkers without a load who run.")
    hats: Share = Field(0, description="Share who wear a hat.")
    long_coats: Share = Field(0, description="Share who wear a coat that reaches below the knee.")
    black_hair: Share = Field(0, description="Share whose hair returns nothing to a time-of-flight camera.")

    gate_flaps: bool = Field(False, description="Whether ticket gates have flaps that open for each person.")
    furniture: float = Field(
        0, ge=0, le=20, description="Benches, bins, signs and trolleys for each 100 m² of the tracking area."
    )
    moved_furniture: Share = Field(0, description="Share of that furniture which is moved once.")
    sun: Share = Field(0, description="Share of the floor in patches of sun, where shadows are hard.")
    light_changes: float = Field(
        0, ge=0, le=0.95, description="Share of the light that goes off and on, about every 30 s."
    )
    brightness: float = Field(1, ge=0.02, le=4, description="Factor on all light.")
    gloss: Share = Field(0, description="How strongly the floor mirrors people and lamps.")

    position_error: float = Field(0, ge=0, le=5, description="Error of a sensor's stated position, m.")
    aim_error_deg: float = Field(0, ge=0, le=45, description="Error of its stated orientation.")
    lens_error: float = Field(
        0, ge=0, le=0.2, description="Relative error of the stated focal length and principal point."
    )
    distortion: float = Field(
        0,
        ge=0,
        le=0.2,
        description="Distortion that the calibration omits: a corner's shift, as a share of its radius.",
    )
    stereo_offset: float = Field(0, ge=0, le=20, description="Sideways shift of the right image, pixels.")
    stereo_tilt: float = Field(0, ge=0, le=20, description="Vertical shift of the right image, pixels.")
    stereo_drift: float = Field(
        0, ge=0, le=1000, description="Growth of that sideways shift, pixels per hour."
    )
    aim_drift_deg: float = Field(0, ge=0, le=360, description="Slow turn of each sensor in an hour.")
    knock_deg: float = Field(0, ge=0, le=45, description="Sudden turn of the first sensor, near the middle.")
    shake_deg: float = Field(
        0, ge=0, le=2, description="Standard deviation of a camera's aim between frames."
    )
    stereo_lag: float = Field(0, ge=0, le=0.5, description="The right image is taken so much later, s.")
    clock_offset: float = Field(
        0, ge=0, le=10, description="Offset of each sensor's clock from the first's, s."
    )
    jitter: float = Field(0, ge=0, le=1, description="Root mean square error of a frame's time, s.")
    dropped_frames: float = Field(0, ge=0, le=0.9, description="Share of the frames that are lost.")
    exposure_time: float = Field(0, ge=0, le=0.2, description="Exposure time, which blurs motion, s.")
    beam_width_deg: float = Field(
        0, ge=0, le=5, description="Width of a laser beam. It makes legs look thicker."
    )
    mixed_readings: Share = Field(0, description="Share of a laser's edges that give a range in between.")
    flicker: Share = Field(0, description="Share of a laser's beams on fixed edges that flicker.")

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, given: Any) -> Any:
        given = {"preset": given} if isinstance(given, str) else given
        if not isinstance(given, dict):
            return given
        if not isinstance(name := given.get("preset", "clean"), str) or name not in PRESETS:
            raise SettingError(("preset",), no_such("conditions", name, PRESETS))
        return PRESETS[name] | given
