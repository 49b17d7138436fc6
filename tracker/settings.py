"""Every setting of the trackers. The presets are two sets of values for them."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator

from sim.common.errors import InputError, no_such
from sim.common.settings import Settings
from sim.dynamics.catalogue import MODELS
from sim.formats.model_file import is_model_file, read_model_file
from sim.formats.yaml_files import Document

MAX_PARTICLES = 100_000


SemiAxis = Annotated[float, Field(ge=0.02, le=10)]


class BackgroundSettings(Settings):
    samples: int = Field(60, ge=1, le=500, description="Frames, spread over the recording, to learn it from.")
    memory: float = Field(20, gt=0, description="Time over which it follows changes, s.")
    trust_site: bool = Field(
        True,
        description="Whether a tall thing on the site's free floor is a person, even if it never moves.",
    )
    follow_exposure: bool = Field(True, description="Whether to undo changes in the camera's gain.")


class DriftSettings(Settings):
    """Noise added to the motion model. Each is a standard deviation after one second."""

    position: float = Field(0.09, ge=0, description="Position on the floor, m.")
    velocity: float = Field(0.45, ge=0, description="Velocity, m/s.")
    centre_height: float = Field(
        0, ge=0, description="Height of the centre, m. At 0 the body stands on the floor."
    )
    size: tuple[float, float, float] = Field((0, 0, 0.03), description="Width, depth and height, m.")
    manoeuvres: float = Field(0.8, ge=0, description="Sudden stops, starts and turns a second.")
    first_velocity: float = Field(0.9, ge=0, description="Spread of a newcomer's unknown velocity, m/s.")


class ExtractionSettings(Settings):
    source: Literal["unexplained", "all"] = Field(
        "unexplained", description="Map the foreground that no track explains, or every point."
    )
    band: float | None = Field(
        None,
        gt=0,
        description="Width of the band along the area's edge where people are found, m; or anywhere.",
    )
    cell: float = Field(0.05, ge=0.01, description="Side of a floor cell, m.")
    blur: float = Field(0.15, ge=0, description="Smoothing of the maps, m.")
    occupancy: tuple[float, float] = Field(
        (0.0009, 0.0003), description="Middle and width of the step in a cell's score, as surface seen, m²."
    )
    height: tuple[float, float] = Field(
        (1.6, 0.4), description="Middle and width of the bell in its score, m."
    )
    top: float = Field(2.2, gt=0, description="Points above this are ignored, m.")
    threshold: float = Field(0.2, gt=0, lt=1, description="Least score of a candidate.")
    separation: float = Field(0.35, gt=0, description="Least distance to a track or a better candidate, m.")
    size: tuple[float, float, float] = Field(
        (0.42, 0.42, 1.68), description="A newcomer's width, depth, height, m."
    )
    size_spread: tuple[float, float, float] = Field((0, 0, 0.09), description="Their standard deviations, m.")
    floor_spread: float = Field(0.15, ge=0, description="Standard deviation of a newcomer's position, m.")
    centre_height: tuple[float, float] = Field(
        (1.0, 0.25), description="Mean and deviation of the centre's height, for a body that may float, m."
    )
    likelihoods: tuple[str, ...] | None = Field(
        None, description="For the update of a candidate at once; those of tracking if left out."
    )


class SilhouetteSettings(Settings):
    sharpness: float = Field(28, gt=0, description="Log-likelihood that a perfect fit of a whole body earns.")
    rays: int = Field(90, ge=10, le=1000, description="Pixels sampled on a body.")
    shape_noise: float = Field(
        0.17, gt=0, description="How far a real body's surface is from the model's, m."
    )
    miss: float = Field(0.8, ge=0, description="Cost of seeing through the body, against 1 for a match.")
    colour: float = Field(1.0, ge=0, description="Exponent of the match to the person's own colours.")
    stature: float = Field(
        0.15, gt=0, description="How far from 1.7 m a body's height may go at little cost, m."
    )
    colour_memory: float = Field(3.0, gt=0, description="Time over which those colours are learned, s.")


class LifeCycleSettings(Settings):
    rule: Literal["evidence", "band"] = Field(
        "evidence",
        description="Confirm and end tracks by their evidence, or on leaving the band and the area.",
    )
    margin: float = Field(1.5, ge=0, description="How far beyond the tracking area people are followed, m.")
    confirm: float = Field(0.25, gt=0, description="Seconds in full view, or their equivalent, to confirm.")
    coast: float = Field(3.5, gt=0, description="Longest that a hidden person is carried along, s.")
    rejoin: float = Field(
        4.0, ge=0, description="Longest gap over which a lost person gets their id back, s."
    )
    drop_echoes: bool = Field(
        True,
        description="Whether hindsight drops a weak track that came from nowhere and only shadowed another.",
    )
    smoothing: float | None = Field(
        1.0, gt=0, description="Acceleration noise for smoothing finished paths, m/s^1.5; or no smoothing."
    )


class PointSettings(Settings):
    """For a file of floor detections."""

    noise: float = Field(0.12, gt=0, description="Standard deviation of a detection along each axis, m.")
    detected: float = Field(0.85, gt=0, lt=1, description="Chance that a person is detected in a frame.")
    clutter: float = Field(0.1, gt=0, description="False and first detections in a frame, for each m².")
    hits: int = Field(3, ge=1, description="Detections, less misses, that confirm a track.")
    confirm: float = Field(0.25, ge=0, description="Least age of a confirmed track, s.")
    coast: float = Field(1.5, gt=0, description="Longest that a track lasts without a detection, s.")


class LaserSettings(Settings):
    """For laser scans. `filters` also uses the settings under `points`."""

    method: Literal["filters", "clustering"] = Field(
        "filters", description="Particle filters, or clusters that inherit ids."
    )
    margin: float = Field(0.15, gt=0, description="How much nearer than the background a reading must be, m.")
    distance: float = Field(0.18, gt=0, le=5, description="Clustering: points this near belong together, m.")
    thinning: float = Field(0.5, gt=0, description="Clustering: time between the rows of the table, s.")
    shortest: float = Field(1.0, ge=0, description="Clustering: briefer tracks are dropped, s.")


class MultiviewSettings(Settings):
    """For visual angles."""

    method: Literal["gaussians", "particles"] = Field(
        "gaussians", description="What stands for an object under a hypothesis."
    )
    hypotheses: int = Field(400, ge=1, le=10_000, description="Most hypotheses to keep.")
    least_probability: float = Field(1e-7, gt=0, lt=1, description="Less probable hypotheses are dropped.")
    restart: bool = Field(True, description="Whether to find objects again after losing them.")
    rejoin: float = Field(2.0, ge=0, description="Longest gap over which a lost object gets its id back, s.")
    semi_axes: tuple[SemiAxis, SemiAxis] | None = Field(None, description="Long and short, m; or estimated.")
    noise: float = Field(
        1.5,
        gt=0,
        le=100,
        description="Standard deviation of the velocity after one second, m/s. `gaussians` then learns it.",
    )
    spin_deg: float = Field(45, gt=0, le=10_000, description="The same of the turning rate, a second.")
    particles: int = Field(5000, ge=1, le=MAX_PARTICLES, description="`particles`: how many an object.")
    assignments: int = Field(
        10, ge=1, le=1000, description="`particles`: successors kept of each hypothesis."
    )
    staying: float = Field(0.6, gt=0, lt=1, description="`particles`: chance that an edge keeps its object.")
    contact_deg: float = Field(
        2, gt=0, le=30, description="`particles`: how near an edge an outline counts as touching."
    )

    @field_validator("semi_axes")
    @classmethod
    def _long_first(cls, axes: tuple[float, float] | None) -> tuple[float, float] | None:
        return axes and (max(axes), min(axes))


AdaptiveModel = Literal["random-walk", "constant-velocity", "logit"]


class AdaptiveSettings(Settings):
    """For `--motion adaptive`."""

    switching: Literal["soft", "best"] = Field(
        "soft", description="Particles mix the models, or after a change all try each and the best wins."
    )
    switch_rate: float = Field(
        0.2, ge=0, description="How often a particle draws its model anew, a second, if soft."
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
        None, gt=0, description="Of bare trajectories, along each axis, m; or estimated."
    )


class TrackerSettings(Settings):
    motion: str = Field(
        "constant-velocity",
        description="Motion model, `adaptive`, a fitted model's file, or `package.module:Name`.",
    )
    motion_parameters: dict[str, Any] = Field({}, description="Parameters of the motion model.")
    decide_every_frame: bool = Field(False, description="Whether a logit walker chooses anew in each frame.")
    particles: int = Field(1000, ge=1, le=MAX_PARTICLES, description="Particles a person.")
    every: int = Field(1, ge=1, le=1000, description="Use every n-th frame alone.")
    children: int = Field(1, ge=1, description="Particles drawn from each one that is resampled.")
    likelihoods: tuple[str, ...] = Field(
        ("silhouette", "exclusion"),
        min_length=1,
        description="Likelihoods to multiply, by name or as plug-ins.",
    )
    passes: int = Field(
        2, ge=1, le=10, description="Rounds of weighing, as people's estimates inform each other."
    )
    walls: bool = Field(True, description="Whether the site's walls and machines stop particles.")
    depth_bias: float = Field(
        0.25,
        ge=0,
        description="Share of the depth noise that a whole body has in common, added to its uncertainty.",
    )
    body_error: float = Field(
        0.028, ge=0, description="Error from a body not being the model's shape, added too, m."
    )
    background: BackgroundSettings = BackgroundSettings()
    drift: DriftSettings = DriftSettings()
    extraction: ExtractionSettings = ExtractionSettings()
    silhouette: SilhouetteSettings = SilhouetteSettings()
    life_cycle: LifeCycleSettings = LifeCycleSettings()
    points: PointSettings = PointSettings()
    laser: LaserSettings = LaserSettings()
    multiview: MultiviewSettings = MultiviewSettings()
    adaptive: AdaptiveSettings = AdaptiveSettings()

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


# The thesis gives its noise for each frame, and its occupancy in pixels × m², of its own camera.
_FRAMES_A_SECOND, _FOCAL_LENGTH = 7.5, 1783
_PUBLISHED: dict[str, Any] = {
    "motion": "logit",
    "decide_every_frame": True,
    "children": 10,
    "likelihoods": ["colour", "range"],
    "passes": 1,
    "walls": False,
    "depth_bias": 0,
    "body_error": 0,
    "background": {"follow_exposure": False, "trust_site": False},
    "drift": {
        "position": 0,
        "velocity": 0,
        "centre_height": 0.02 * _FRAMES_A_SECOND**0.5,
        "size": [0.001 * _FRAMES_A_SECOND**0.5] * 3,
        "manoeuvres": 0,
        "first_velocity": 0.1 * _FRAMES_A_SECOND,
    },
    "extraction": {
        "source": "all",
        "band": 1.5,
        "blur": 0,
        "occupancy": [7500 / _FOCAL_LENGTH**2, 1000 / _FOCAL_LENGTH**2],
        "height": [1.5, 0.5],
        "top": 2.0,
        "separation": 0.5,
        "size": [0.4, 0.4, 1.6],
        "size_spread": [0.01, 0.01, 0.025],
        "floor_spread": 0.05,
        "likelihoods": ["background-contrast", "range"],
    },
    "life_cycle": {"rule": "band", "margin": 0, "rejoin": 0, "drop_echoes": False, "smoothing": None},
    "laser": {"method": "clustering"},
    # Otsuka and Mukawa give their noise for a step of 0.02.
    "multiview": {
        "method": "particles",
        "hypotheses": 6,
        "least_probability": 0.001,
        "restart": False,
        "semi_axes": [0.5, 0.25],
        "noise": 1.0 / 0.02**0.5,
        "spin_deg": 4.5 / 0.02**0.5,
    },
    "adaptive": {"switching": "best", "fall": -math.log(0.7), "walk": 0.01},
}
PRESETS: dict[str, dict[str, Any]] = {"default": {}, "published": _PUBLISHED}


def tracker_settings(
    preset: str = "default",
    *,
    motion: str | None = None,
    particles: int | None = None,
    likelihoods: Iterable[str] = (),
    overrides: Iterable[str] = (),
) -> TrackerSettings:
    """A preset with changes. Each override is written "a.b=value"."""
    if preset not in PRESETS:
        raise InputError(f"--preset: {no_such('preset', preset, PRESETS)}")
    options = {"motion": motion, "particles": particles, "likelihoods": list(likelihoods) or None}
    given = {key: value for key, value in options.items() if value is not None}
    if particles is not None:
        given["multiview"] = PRESETS[preset].get("multiview", {}) | {"particles": particles}
    document = Document(
        PRESETS[preset] | given, {(): f"preset {preset}"} | {(key,): f"--{key}" for key in given}
    )
    for assignment in overrides:
        document = document.assigned(assignment, keep_null=True)
    return document.validated(TrackerSettings)
