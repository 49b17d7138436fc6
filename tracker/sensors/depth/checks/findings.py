"""What the checks of a depth camera found, in words and in numbers."""

import numpy as np

from tracker.core.health import Health
from tracker.sensors.depth.checks.correction import DISTORTION, OFFSET, SHIFT, TURN, Correction

# Each estimate's words, and the least that is worth saying.
_PHRASES = {
    "pitch_deg": ("the pitch by {:+.2f}°", 0.05),
    "roll_deg": ("the roll by {:+.2f}°", 0.05),
    "heading_deg": ("the heading by {:+.2f}°", 0.05),
    "height": ("the height by {:+.2f} m", 0.015),
    "position": ("the position by {:.2f} m", 0.015),
    "disparity_offset": ("the disparity by {:+.2f} px", 0.05),
    "distortion_percent": ("{:+.1f}% of lens distortion", 0.15),
}
_GUESSED = {"position": 0.2, "heading_deg": 3.0}  # Beyond these, the fit to the site may have missed.


def note_correction(health: Health, stated: Correction, found: Correction, focal_baseline: float) -> None:
    """Pitch is downwards, roll is clockwise and the heading is anticlockwise, as in a pose."""
    step, right = found.since(stated), stated.camera.axes[0] * [1, 1, 0]
    right /= max(float(np.linalg.norm(right)), 1e-9)
    turn, shift = np.degrees(step[TURN]), step[SHIFT]
    values = (
        -turn @ right,
        turn @ np.cross([0, 0, 1], right),
        turn[2],
        shift[2],
        np.hypot(*shift[:2]),
        step[OFFSET] * focal_baseline,
        100 * step[DISTORTION],
    )
    for (name, (phrase, least)), value in zip(_PHRASES.items(), values, strict=True):
        health.estimates[name] = round(float(value), 4)
        health.corrections.pop(name, None)
        if abs(value) >= least:
            health.corrections[name] = phrase.format(value)
    health.faults.pop("guess", None)
    if any(abs(health.estimates[name]) > most for name, most in _GUESSED.items()):
        health.faults["guess"] = (
            "Its stated position or heading is far off, so the correction may be incomplete. Measure them "
            "again, or run `crowdtwin calibrate`."
        )
