"""Checking a calibration and a pose against the floor that the camera sees."""

import numpy as np

from sim.world.camera import Camera
from sim.world.floor_fit import FloorFit

_TELLING = 0.015  # A reading is ruled out if its floor is this much worse than the best, and twice as bad, m.
_BENT, _OFF = 0.03, 0.06  # m
_BETTER = 1.15  # A fault must cost the floor this factor of its pixels.
_LEVEL = 1.0  # Degrees.
_USUAL = 1.0, 0.025  # What a careful mounting gets wrong: of tilt, degrees, and of height, as a share.


def clearly_flattest(fits: list[FloorFit | None]) -> tuple[int, int] | None:
    """Which floor is clearly flattest and nearest to z = 0, if one is, and which comes next."""
    misfits = np.array([fit.misfit if fit else np.inf for fit in fits])
    best, second = np.argsort(misfits, kind="stable")[:2].tolist()
    return (best, second) if misfits[second] > max(2 * misfits[best], misfits[best] + _TELLING) else None


def fault_in(fit: FloorFit | None, camera: Camera, unit: str, *, is_stereo: bool) -> str | None:
    """What is likely to be wrong, if the floor is not flat or not at z = 0. `unit` sets the scale."""
    if fit is None:
        return None
    floor = fit.floor
    if fit.bend > _BENT and fit.bent_share > _BETTER * floor.share:
        return (
            f"the floor is not flat: it bends by {fit.bend:.2f} m. The lens's distortion is likely to be "
            "wrong or missing, or the images are undistorted already. A fisheye needs its own model."
        )
    if fit.offset < _OFF or floor.share < _BETTER * fit.stated_share:
        return None
    tilt = np.degrees(np.arccos(np.minimum(1, floor.up @ camera.axes[:, 2])))
    cause = f"The pose is likely to be wrong. If it is right, check {unit if tilt < _LEVEL else 'fx and fy'}"
    if is_stereo:  # An offset in the disparity moves the floor too.
        cause += ", or calibrate the pair again, since one of its cameras may have turned"
    if tilt < _USUAL[0] and abs(floor.height / camera.centre[2] - 1) < _USUAL[1]:
        return None  # The tracker's self-checks correct so small an error, and say so.
    pitch, lean = floor.pitch_and_lean
    return (
        f"the floor is flat, but {fit.offset:.2f} m from z = 0 and tilted by {tilt:.1f}° under the stated "
        f"pose. In the depth the camera is {floor.height:.2f} m up, pitched {pitch:.1f}° down and leaning "
        f"{lean:.1f}°. {cause}."
    )
