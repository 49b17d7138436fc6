"""The joint constraints, and a search for poses that keep them: objects neither overlap nor leave a gap."""

import numpy as np

from sim.common.kernels import Array, kernel

_GOLDEN = (5**0.5 - 1) / 2
BINS = 3600  # Of a full turn. Misfits, prices and temperatures are counted in these.
_PRICE = 8.0  # An object has to fill this much to be worth having.
_CROWDING = 5.0  # Offsets the number of poses in a block, against the one way to leave a place empty, nats.
_LARGEST_GUMBEL = 12.0  # Gumbel noise is hardly ever larger.
_BLOCK = 2000  # Poses that are tried for a place at a time.


@kernel
def overlap(dx: float, dy: float, first: float, second: float, long: float, short: float) -> bool:
    """Of two equal ellipses so turned, by the contact function of Perram and Wertheim (1985)."""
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
def allowed(
    particles: Array,
    tangents: Array,
    objects: Array,
    drawn: Array,
    middles: Array,
    long: float,
    short: float,
    slack: float = 0.0,
) -> Array:
    """Which joint states keep both constraints. State s takes the particle `drawn[i, s]` of `objects[i]`.

    `middles` (objects, views) is the bearing of the interval that each lies in. Outlines that are at most
    `slack` radians apart leave no gap.
    """
    count, states = drawn.shape
    fine, outlines = np.ones(states, np.bool_), np.empty((count, 2, states), np.float32)
    has_more, is_continued = np.empty(states, np.bool_), np.empty(states, np.bool_)
    for view in range(middles.shape[1]):
        for one in range(count):
            own, rows, middle = tangents[objects[one], view], drawn[one], middles[one, view]
            for state in range(states):
                shift = 2 * np.pi * np.floor((own[0, rows[state]] - middle) / (2 * np.pi) + 0.5)
                outlines[one, 0, state], outlines[one, 1, state] = (
                    own[0, rows[state]] - shift,
                    own[1, rows[state]] - shift,
                )
        for one in range(count):
            # There is a gap if others end farther on, and none of them takes over at this one's end.
            has_more[:], is_continued[:], end = False, False, outlines[one, 1]
            for other in range(count):
                first, last = outlines[other, 0], outlines[other, 1]
                for state in range(
                    states if other != one and middles[other, view] == middles[one, view] else 0
                ):
                    has_more[state] |= last[state] > end[state]
                    is_continued[state] |= (first[state] <= end[state] + slack) & (last[state] > end[state])
            for state in range(states):
                fine[state] &= is_continued[state] | ~has_more[state]
    for one in range(count):
        for other in range(one):
            a, b = particles[objects[one]], particles[objects[other]]
            for state in range(states):
                i, j = drawn[one, state], drawn[other, state]
                dx, dy = a[i, 0] - b[j, 0], a[i, 1] - b[j, 1]
                if dx * dx + dy * dy < 4 * long * long and fine[state]:
                    fine[state] = not overlap(dx, dy, a[i, 2], b[j, 2], long, short)
    return fine


@kernel
def _cover(counts: Array, spans: Array, change: int) -> None:
    for view in range(len(spans)):
        for index in range(spans[view, 0], spans[view, 1]):
            counts[view, index % BINS] += change


@kernel
def _is_free(poses: Array, pose: int, chosen: Array, long: float, short: float) -> bool:
    x, y, turn = poses[pose]
    for other in chosen:
        if other >= 0 and overlap(
            x - poses[other, 0], y - poses[other, 1], turn, poses[other, 2], long, short
        ):
            return False
    return True


@kernel
def anneal(
    filled: Array,
    poses: Array,
    spans: Array,
    overshoots: Array,
    temperatures: Array,
    uniforms: Array,
    long: float,
    short: float,
) -> tuple[Array, float]:
    """The best poses met, with -1 for an empty place, and their cost: the misfit and the objects' prices.

    Each place in turn is drawn anew given the others, from its own pose, a block of others, and nobody.
    """
    views, size = len(filled), min(_BLOCK, len(poses))
    chosen, counts = np.full(uniforms.shape[1], -1), np.zeros(filled.shape, np.int16)
    best, least, cost = chosen.copy(), 0.0, 0.0
    open_before, gains = np.zeros((views, 2 * BINS + 1), np.int32), np.zeros(size + 1)
    for sweep, temperature in enumerate(temperatures):
        for position in range(len(chosen)):
            own, chosen[position] = chosen[position], -1
            if own >= 0:
                _cover(counts, spans[own], -1)
            for view in range(views):
                for index in range(BINS):
                    is_open = filled[view, index] & (counts[view, index] == 0)
                    open_before[view, index + 1] = open_before[view, index] + is_open
                open_before[view, BINS:] = open_before[view, : BINS + 1] + open_before[view, BINS]
            first = int(uniforms[sweep, position, 0] * (len(poses) - size + 1))
            for entry in range(size + 1):
                pose = first + entry if entry < size else max(own, 0)
                gain = -_PRICE - overshoots[pose]
                for view in range(views):
                    gain += open_before[view, spans[pose, view, 1]] - open_before[view, spans[pose, view, 0]]
                gains[entry] = gain
            cost += gains[size] * (own >= 0)
            # The Gumbel-max trick, in which only a new leader is tested for overlap.
            record, noise = -np.log(-np.log(uniforms[sweep, position, 1])), uniforms[sweep, position, 2]
            won = 0.0
            for entry in range(size + (own >= 0)):
                noise = (noise + _GOLDEN) % 1.0
                score = gains[entry] / temperature - _CROWDING
                if score + _LARGEST_GUMBEL > record and (score := score - np.log(-np.log(noise))) > record:
                    pose = first + entry if entry < size else own
                    if _is_free(poses, pose, chosen[:position], long, short) and _is_free(
                        poses, pose, chosen[position + 1 :], long, short
                    ):
                        record, chosen[position], won = score, pose, gains[entry]
            if chosen[position] >= 0:
                _cover(counts, spans[chosen[position]], 1)
            cost -= won
            if cost < least:
                best, least = chosen.copy(), cost
    return best, least
