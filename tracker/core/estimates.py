"""What the core says of one frame: the online estimates, and what the sensors have shown since the last."""

from dataclasses import dataclass

import numpy as np

from sim.common.kernels import Array
from tracker.core.tracks import Track
from tracker.scene.samples import Samples

# Columns of a row. Its label names the component, and `PERSON` is the probability that it is no object.
FRAME, TIME, X, Y, HEIGHT, VAR_X, VAR_Y, COV_XY, EXISTENCE, PERSON, SEATED, SENSOR, LABEL, ID = range(14)
DESTINATION, DESTINATION_SHARE, PREFERRED_SPEED = range(14, 17)  # The first is an index, or -1.
# Then the sums of the sensors' `Evidence`, with the measured position in information form.
VISIBLE, GAIN, DOUBT, CLUTTER, STRONG, STATURE = range(17, 23)
PRECISION, PULL, COLOURS = slice(23, 27), slice(27, 29), slice(29, 37)
WIDTH = 37  # Under adaptive tracking the summary of the motion modes follows.
POSITION, EVIDENCE = slice(X, Y + 1), slice(VISIBLE, WIDTH)

NEAR = 0.5  # A row is its person's while they are within this distance of it, m.


@dataclass(frozen=True)
class Estimates:
    frame: int
    time: float
    tracks: list[Track]  # Candidates too, whose id is 0.
    rows: Array  # One for each track.
    is_shown: Array  # Whether each is reported.


def measured(rows: Array) -> tuple[Array, Array]:
    """The measured positions (n, 2) of rows that a sensor saw, and their precisions (n, 2, 2)."""
    precisions = rows[:, PRECISION].reshape(-1, 2, 2)
    return rows[:, POSITION] + np.linalg.solve(precisions, rows[:, PULL, None])[..., 0], precisions


def samples_of(rows: Array, interval: float) -> Samples:
    """Of rows that a sensor saw, in order of label and time. Frames come at an `interval`, s."""
    return Samples.of(rows[:, LABEL], rows[:, TIME], *measured(rows), interval)


def verdicts(rows: Array) -> tuple[Array, Array]:
    """For rows in order of label and time: their component's highest existence, and its class in the end."""
    firsts = np.flatnonzero(np.diff(rows[:, LABEL], prepend=np.nan) != 0)
    sizes = np.diff(firsts, append=len(rows))
    # The latest rows know the most. But a class holds only if the component exists, so one that fades at the
    # end, as when it has slipped off its person, is judged by the time before.
    weights = (np.arange(len(rows)) - np.repeat(firsts, sizes) + 1.0) ** 2 * (rows[:, EXISTENCE] + 1e-12)
    # Squared, so that lasting doubt counts against a person.
    person = np.add.reduceat(weights * rows[:, PERSON] ** 2, firsts) / np.add.reduceat(weights, firsts)
    return np.repeat(np.maximum.reduceat(rows[:, EXISTENCE], firsts), sizes), np.repeat(person, sizes)
