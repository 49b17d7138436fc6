"""The width of the surface that each beam meets. Furniture and luggage are wider than a pair of legs."""

import numpy as np

from sim.common.kernels import Array, kernel

WIDE = 0.34  # m
_JOINED = 0.1  # The largest step in range between neighbouring beams on a surface that faces them, m.
_SLANT = 3.0  # On a slanted surface, the step may be so many times the beams' distance apart.
_SAME = 0.06  # m
_STILL = 0.6  # A reading that has lasted this long is on something that stands still, s.


@kernel
def widths_of(ranges: Array, step: float) -> Array:
    """For ranges (scanners, beams) that are `step` radians apart, m. A range of 0 is on no surface."""
    widths = np.zeros(ranges.shape)
    for scanner in range(len(ranges)):
        own, first = ranges[scanner], -1
        last = -1
        for beam in range(len(own) + 1):
            if beam < len(own) and not own[beam]:
                continue
            # One beam may bring nothing back.
            is_joined = beam < len(own) and first >= 0 and beam - last <= 2
            if is_joined:
                apart = own[beam] * step * (beam - last)
                is_joined = abs(own[beam] - own[last]) < max(_JOINED, _SLANT * apart)
                is_joined &= beam - last == 1 or own[beam] * step < _JOINED / 2
            if not is_joined:
                if first >= 0:
                    across = (own[first] + own[last]) / 2 * step * (last - first)
                    widths[scanner, first : last + 1] = np.hypot(across, own[last] - own[first])
                first = beam
            last = beam
    return widths


class StillSurfaces:
    """What stands still in front of the background, such as a bench that was moved."""

    def __init__(self, shape: tuple[int, int], step: float) -> None:
        """`shape` is (scanners, beams), and `step` the angle between beams, rad."""
        self._ranges, self._ages, self._step = np.zeros(shape), np.zeros(shape), step

    def are_wide(self, ranges: Array, is_new: Array, dt: float) -> Array:
        """Which of the readings (scans, scanners, beams) are on a wide one. Together they last `dt`."""
        for scan, new in zip(ranges, is_new, strict=True):
            _hold(scan, new, self._ranges, self._ages, dt / len(ranges))
        is_wide = widths_of(np.where(self._ages > _STILL, self._ranges, 0), self._step) > WIDE
        return is_wide & (np.abs(ranges - self._ranges) < 2 * _SAME)


@kernel
def _hold(scan: Array, is_new: Array, held: Array, ages: Array, dt: float) -> None:
    """A nearer reading may be a passer-by, so it only wears the held one down."""
    for s in range(scan.shape[0]):
        for b in range(scan.shape[1]):
            reading = scan[s, b]
            if not reading:
                continue
            if is_new[s, b] and abs(reading - held[s, b]) < _SAME:
                ages[s, b] = min(ages[s, b] + dt, 5 * _STILL)
                continue
            ages[s, b] -= dt if reading < held[s, b] else 3 * dt
            if ages[s, b] <= 0:
                held[s, b], ages[s, b] = reading * is_new[s, b], 0
