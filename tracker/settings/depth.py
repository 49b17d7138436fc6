"""Settings of the model of depth cameras."""

from typing import Literal

from pydantic import Field

from sim.common.settings import Settings


class BackgroundSettings(Settings):
    samples: int = Field(
        60, ge=1, le=500, description="Frames to learn it from. Online, at most 24 past ones are used."
    )
    memory: float = Field(20, gt=0, description="Time over which it follows changes, s.")
    trust_site: bool = Field(
        True,
        description="Whether a tall thing on the site's free floor is a person, even if it never moves.",
    )
    follow_exposure: bool = Field(True, description="Whether to undo changes in the camera's gain.")


class ExtractionSettings(Settings):
    method: Literal["network", "scores"] = Field(
        "network", description="Judge the map's peaks by the network, or by `occupancy` and `height`."
    )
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
    threshold: float = Field(0.7, gt=0, lt=1, description="Least score or probability of a candidate.")
    separation: float = Field(0.35, gt=0, description="Least distance to a track or a better candidate, m.")
    size: tuple[float, float, float] = Field(
        (0.42, 0.42, 1.68), description="A new track's width, depth, height, m."
    )
    size_spread: tuple[float, float, float] = Field((0, 0, 0.09), description="Their standard deviations, m.")
    floor_spread: float = Field(0.15, ge=0, description="Standard deviation of a new track's position, m.")
    centre_height: tuple[float, float] = Field(
        (1.0, 0.25), description="Mean and deviation of the centre's height, for a body that may float, m."
    )
    likelihoods: tuple[str, ...] | None = Field(
        None, description="For the update of a candidate at once; those of tracking if left out."
    )


class SilhouetteSettings(Settings):
    sharpness: float = Field(28, gt=0, description="Log-likelihood of a perfect fit of a whole body.")
    rays: int = Field(90, ge=10, le=1000, description="Pixels sampled on a body.")
    shape_noise: float = Field(
        0.17, gt=0, description="How far a real body's surface is from the model's, m."
    )
    miss: float = Field(0.8, ge=0, description="Cost of seeing through the body, against 1 for a match.")
    colour: float = Field(1.6, ge=0, description="Exponent of the match to the person's own colours.")
    stature: float = Field(
        0.15, gt=0, description="How far from 1.7 m a body's height may go at little cost, m."
    )
    shortness: float = Field(1.0, ge=0, description="The most that being shorter costs, as a log-likelihood.")
    colour_memory: float = Field(6.0, gt=0, description="Time over which those colours are learned, s.")


class DepthSettings(Settings):
    likelihoods: tuple[str, ...] = Field(
        ("silhouette", "exclusion"),
        min_length=1,
        description="Likelihoods to multiply, by name or as plug-ins.",
    )
    passes: int = Field(
        2, ge=1, le=10, description="Rounds of weighing, as people's estimates inform each other."
    )
    depth_bias: float = Field(
        0.25,
        ge=0,
        description="Share of the depth noise that a whole body has in common, added to its uncertainty.",
    )
    body_error: float = Field(
        0.028, ge=0, description="Error from a body not being the model's shape, added too, m."
    )
    network: str | None = Field(None, description="An ONNX file, in place of the bundled network for depth.")
    screening: bool = Field(True, description="Whether a candidate must look or walk like a person.")
    background: BackgroundSettings = BackgroundSettings()
    extraction: ExtractionSettings = ExtractionSettings()
    silhouette: SilhouetteSettings = SilhouetteSettings()
