"""The joint constraints: objects do not overlap, and leave no gap inside an interval."""

import numpy as np

from sim.common.kernels import Array, kernel

_GOLDEN = (5**0.5 - 1) / 2


@kernel
def overlap(dx: float, dy: float, first: float, second: float, long: float, short: float) -> bool:
    """Of two equal ellipses with these orientations, by the contact function of Perram and Wertheim (1985)."""
    squared = dx * dx + dy * dy
    if squared >= 4 * long * long or squared < 4 * short * short:
        return squared < 4 * short * short
    mean, swing = (long * long + short * short) / 2, (long * long - short * short) / 2
    leans, skews = (np.cos(2 * first), np.cos(2 * second)), (np.sin(2 * first), np.sin(2 * second))
    # Most pairs are parted by the line between their centres.
    cosine, sine = swing * (dx * dx - dy * dy) / squared, swing * 2 * dx * dy / squared
    reaches = mean + cosine * leans[0] + sine * skews[0], mean + cosine * leans[1] + sine * skews[1]
    if np.sqrt(reaches[0]) + np.sqrt(reaches[1]) < np.sqrt(squared):
        return False
    low, high = 0.0, 1.0
    for _ in range(12):
        lower, upper, values = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low), (0.0, 0.0)
        for mix in (lower, upper):
            lean, skew = (
                swing * ((1 - mix) * leans[0] + mix * leans[1]),
                swing * ((1 - mix) * skews[0] + mix * skews[1]),
            )
            form = (mean - lean) * dx * dx - 2 * skew * dx * dy + (mean + lean) * dy * dy
            values = (values[1], mix * (1 - mix) * form / (mean * mean - lean * lean - skew * skew))
        if max(values) >= 1:
            return False
        low, high = (lower, high) if values[0] < values[1] else (low, upper)
    return True


@kernel
def allowed(particles: Array, tangents: Array, objects: Array, drawn: Array, middles: Array, long: float, short: float) -> Array:
    """Which joint states keep both constraints. State s takes the particle `drawn[i, s]` of `objects[i]`.

    `middles` (objects, views) is the bearing of the interval that each lies in.
    """
    count, states = drawn.shape
    fine, spans, members = np.ones(states, np.bool_), np.empty((count, 2)), np.empty(count, np.int64)
    for view in range(middles.shape[1]):
        for first in range(count):
            size, middle = 0, middles[first, view]
            for one in range(count):
                if middles[one, view] == middle:
                    members[size], size = one, size + 1
            for state in range(states if size > 1 and members[0] == first else 0):
                if not fine[state]:
                    continue
                for place in range(size):
                    one = members[place]
                    start, end = tangents[objects[one], view, 0, drawn[one, state]], tangents[objects[one], view, 1, drawn[one, state]]
                    shift = 2 * np.pi * np.rint((start - middle) / (2 * np.pi))
                    spans[place, 0], spans[place, 1] = start - shift, end - shift
                for place in range(size):
                    # There is a gap if others end farther on, and none of them takes over at this one's end.
                    has_more, is_continued = False, False
                    for other in range(size):
                        has_more |= spans[other, 1] > spans[place, 1]
                        is_continued |= (spans[other, 0] <= spans[place, 1]) & (spans[place, 1] < spans[other, 1])
                    fine[state] &= is_continued or not has_more
    for one in range(count):
        for other in range(one):
            a, b = particles[objects[one]], particles[objects[other]]
            for state in range(states):
                i, j = drawn[one, state], drawn[other, state]
                dx, dy = a[i, 0] - b[j, 0], a[i, 1] - b[j, 1]
                if dx * dx + dy * dy < 4 * long * long and fine[state]:
                    fine[state] = not overlap(dx, dy, a[i, 2], b[j, 2], long, short)
    return fine
