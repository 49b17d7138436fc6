"""What `calibrate` found."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class SensorEstimate:
    """The calibration of one sensor, or of one scanner of a laser. A standard error is None if unknown.

    Attributes:
        name: The sensor's name.
        position: Its x and y, m.
        moved: The distance from its stated position, m.
        position_se: The standard error of the position, m.
        turned_deg: The change in heading, anticlockwise, degrees.
        heading_se_deg: The standard error of the heading, degrees.
        time_offset: Its new `time_offset`, s.
        delayed: The change in that offset, s.
        time_se: The standard error of the offset, s.
        people: The number of its tracks that another sensor confirms.
        measured_from: What fixes its coordinates, in words. It is empty if the sensor shares no walkers.
        undetermined: Which of "position", "heading" and "clock" the walkers do not determine. These keep
            their stated values.
        raised: The change in a camera's height, m.
        tilted_deg: The change in its pitch and roll together, degrees.
    """

    name: str
    position: tuple[float, float]
    moved: float
    position_se: float | None
    turned_deg: float
    heading_se_deg: float | None
    time_offset: float
    delayed: float
    time_se: float | None
    people: int
    measured_from: str
    undetermined: tuple[str, ...] = ()
    raised: float = 0.0
    tilted_deg: float = 0.0


@dataclass(frozen=True)
class Calibrated:
    """What `calibrate` wrote and estimated.

    Attributes:
        file: The new YAML file.
        sensors: The estimates for each sensor.
    """

    file: Path
    sensors: tuple[SensorEstimate, ...]
