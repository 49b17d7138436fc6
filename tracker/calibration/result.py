"""What `calibrate` found."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class SensorEstimate:
    """Of one sensor, or of one scanner of a laser. Each `_se` is a standard error, or None if unknown.

    Whatever the walkers do not determine is named in `undetermined`, and stays as the recording stated it.
    """

    name: str
    position: tuple[float, float]  # On the floor, m.
    moved: float  # From where it was stated, m.
    position_se: float | None
    turned_deg: float  # Anticlockwise.
    heading_se_deg: float | None
    time_offset: float  # Its new `time_offset`, s.
    delayed: float  # The change in that, s.
    time_se: float | None
    people: int  # Its tracks that another sensor confirms.
    measured_from: str  # What fixes the coordinates, in words; empty if it shares no walkers.
    undetermined: tuple[str, ...] = ()  # Of "position", "heading" and "clock".
    raised: float = 0.0  # The change in a camera's height, m.
    tilted_deg: float = 0.0  # And in its pitch and roll together.


@dataclass(frozen=True)
class Calibrated:
    """The file that `calibrate` wrote, and its estimates."""

    file: Path
    sensors: tuple[SensorEstimate, ...]
