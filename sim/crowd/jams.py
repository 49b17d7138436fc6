"""How a jam comes loose.

Walkers who only ever take free steps lock solid in opposing flows. So those who are held up shuffle
together: each wishes for a short step, and the wishes are projected onto the steps that keep everyone
apart. Whoever has been on the site longest has right of way, and people in their path back off.
"""

import numpy as np

from sim.common.kernels import Array, kernel
from sim.common.strips import pairs_within, strips
from sim.crowd.state import (
    INSISTS_AFTER,
    PATIENCE,
    ROOM,
    SQUEEZE,
    commit,
    load_offsets,
    positions_at,
    queue_table,
)
from sim.dynamics.model import unit_vectors
from sim.world.network import APRON, Network
from sim.world.walls import BODY_RADIUS

_RANGE = 2.0  # Of someone's right of way, m.
_PATH_WIDTH = 0.6  # To each side, m.
_IN_LINE = 0.5  # m
_SHUFFLE_SPEED = 0.4  # m/s
_MARGIN = 0.01  # Room for what the solver leaves unsolved, m.
_SWEEPS = 60


def who_gives_way(people: Array, time: float) -> Array:
    """For each person, the direction (n, 2) in which they make room; zero for those who need not."""
    insisting, positions = np.flatnonzero(people["delay"] > INSISTS_AFTER), positions_at(people, time)
    # Someone in a gate cannot turn back, so they go first.
    insisting = insisting[np.argsort(~people["passing"][insisting], kind="stable")]
    nearby = strips(positions[insisting], positions, _RANGE + _PATH_WIDTH)
    aims, exits = unit_vectors(people["aim"]), people["exit"].copy()
    return _give_way(insisting, *nearby, positions, aims, exits, people["passing"].copy())


@kernel
def _give_way(
    insisting: Array, order: Array, ranges: Array, positions: Array, aims: Array, exits: Array, settled: Array
) -> Array:
    away = np.zeros(positions.shape)
    for turn, row in enumerate(insisting):
        ax, ay = aims[row, 0], aims[row, 1]
        for other in order[ranges[turn, 0] : ranges[turn, 1] * (away[row, 0] == away[row, 1] == 0)]:
            x, y = positions[other, 0] - positions[row, 0], positions[other, 1] - positions[row, 1]
            ahead, aside, agreement = (
                x * ax + y * ay,
                y * ax - x * ay,
                aims[other, 0] * ax + aims[other, 1] * ay,
            )
            # People who converge on one door face each other too, but theirs is a queue and no stand-off.
            is_opposed = agreement < 0 and exits[other] != exits[row]
            if is_opposed and not settled[other] and 0 < ahead < _RANGE and abs(aside) < _PATH_WIDTH:
                side, settled[other] = -1 if aside < 0 else 1, True
                away[other, 0], away[other, 1] = (ax - side * ay) / np.sqrt(2), (ay + side * ax) / np.sqrt(2)
            settled[other] |= agreement > 0 and x * x + y * y < (_RANGE / 2) ** 2
    return away


def shuffle(
    people: Array, rows: Array, away: Array, content: Array, network: Network, time: float, until: float
) -> None:
    """Move `rows`, who are all standing, by short steps. The `content` move only when pushed."""
    aims = unit_vectors(people["aim"])
    yields, impatient = np.hypot(*away[rows].T) > 0, people["delay"][rows] > PATIENCE
    if not (yields | impatient).any():
        return
    starts, ends = positions_at(people, time), positions_at(people, np.inf)

    reach = ROOM + 2 * _SHUFFLE_SPEED + np.hypot(*(ends - starts).T).max()
    one, other, apart = pairs_within(starts[rows], starts, reach)
    # In a queue only the foremost pushes. Pressure from behind would build an arch across the door.
    queue, in_line = queue_table(people), apart < _IN_LINE
    own, theirs = queue[rows[one[in_line]]], queue[other[in_line]]
    follows = (own[:, 0] == theirs[:, 0]) & (own[:, 1] > theirs[:, 1])
    pushes = impatient & ~content[rows] & (np.bincount(one[in_line], follows, len(rows)) == 0)
    wishes = np.where(yields[:, None], away[rows], aims[rows] * pushes[:, None])
    wishes *= _SHUFFLE_SPEED * min(until - time, 1.0)
    give = np.where(yields | people["passing"][rows] | pushes & (people["passage"][rows] < 0), 0.1, 1.0)
    slot = np.full(len(people), -1)
    slot[rows] = np.arange(len(rows))
    keep = slot[other] < one
    one, other = one[keep], other[keep]
    room = np.where(np.einsum("ij,ij->i", aims.take(rows[one], 0), aims.take(other, 0)) > 0.5, ROOM, SQUEEZE)
    # Walls are obstacles like the others' steps: segments to keep away from.
    # Gates are shut to all but those already in them, so that no shove takes anyone in before their time.
    walls = np.concatenate([network.routes.walls.segments, network.open_walls.segments])
    of_open_gates = np.arange(len(walls)) >= len(network.routes.walls.segments)
    by_wall, wall = np.nonzero((people["passing"] & (people["to_go"] < -APRON))[rows, None] == of_open_gates)
    loads = load_offsets(people)
    laden = np.flatnonzero(loads.any(axis=1))
    by_load, load, _ = pairs_within(starts[rows], (starts + loads)[laden], reach)
    is_minded = (rows[by_load] != laden[load]) & ~yields[by_load] & ~people["passing"][rows[by_load]]
    by_load, load = by_load[is_minded], laden[load[is_minded]]
    paths = np.hstack([starts, ends])
    steps = _project(
        starts[rows],
        wishes,
        give,
        np.concatenate([one, by_wall, by_load]),
        np.concatenate([slot[other], np.full(len(wall) + len(load), -1)]),
        np.concatenate([paths.take(other, 0), walls[wall], paths[load] + np.tile(loads[load], 2)]),
        np.concatenate([room, np.full(len(wall), BODY_RADIUS), np.full(len(load), SQUEEZE)]),
    )
    moved = np.hypot(*steps.T) > 0
    commit(people, rows[moved], steps[moved] / (until - time), time, until)
    people["heading"][rows] = people["aim"][rows]


@kernel
def _project(
    starts: Array, wishes: Array, give: Array, one: Array, other: Array, segments: Array, room: Array
) -> Array:
    """The steps nearest the wishes that close no gap below its room, by Hildreth's method.

    A gap is measured along its present normal, which makes it hold throughout the step.
    """
    normal, slack = np.empty((len(one), 2)), np.empty(len(one))
    for pair in range(len(one)):
        ax, ay, bx, by = segments[pair]
        x, y, dx, dy = starts[one[pair], 0] - ax, starts[one[pair], 1] - ay, bx - ax, by - ay
        share = min(1.0, max(0.0, (x * dx + y * dy) / (dx * dx + dy * dy + 1e-300)))
        gap = max(np.hypot(x - share * dx, y - share * dy), 1e-9)
        normal[pair, 0], normal[pair, 1] = (x - share * dx) / gap, (y - share * dy) / gap
        slack[pair] = max(0.0, gap - room[pair])
    live = np.flatnonzero(slack < 1.0)
    # The extra row, which index -1 reaches, is every obstacle that does not move.
    steps, give = np.vstack((wishes, np.zeros((1, 2)))), np.append(give, 0.0)
    push = np.zeros(len(one))
    for _ in range(_SWEEPS):
        for c in live:
            i, j = one[c], other[c]
            excess = _closing(steps, i, j, normal[c, 0], normal[c, 1]) - (slack[c] - _MARGIN)
            if excess <= 0 and not push[c]:
                continue
            change = max(-push[c], excess / (give[i] + give[j]))
            push[c] += change
            for axis in range(2):
                steps[i, axis] += give[i] * change * normal[c, axis]
                steps[j, axis] -= give[j] * change * normal[c, axis]
    # Standing is always safe, so whoever would still come too close does that.
    for i in range(len(wishes)):
        if not 0.01 < np.hypot(steps[i, 0], steps[i, 1]) < _SHUFFLE_SPEED:
            steps[i] = 0.0
    unsafe = True
    while unsafe:
        unsafe = False
        for c in live:
            if _closing(steps, one[c], other[c], normal[c, 0], normal[c, 1]) > slack[c]:
                steps[one[c]], steps[other[c]], unsafe = 0.0, 0.0, True
    return steps[:-1]


@kernel
def _closing(steps: Array, i: int, j: int, nx: float, ny: float) -> float:
    return (steps[j, 0] - steps[i, 0]) * nx + (steps[j, 1] - steps[i, 1]) * ny
