"""The people now present, one row each.

Each has committed to a straight step from `origin` at time `began` until `until`, and is taken to stand
at its end afterwards. A new step must keep clear of all those commitments, so standing still is always safe.
"""

import numpy as np

from sim.common.kernels import Array, kernel
from sim.dynamics.model import ROOM, Walkers, unit_vectors

SQUEEZE = 0.32  # People who have been held up for a while accept this in place of ROOM, m.
# Those behind in a queue leave this much free ahead of a person, or else two would wedge in a door, m.
CLAIM = 0.2
PATIENCE = 1.0  # s
INSISTS_AFTER = 2.5  # Others then make way, s.
_LONGEST_GRUDGE = 10.0  # s

STATE = np.dtype(
    [
        ("id", np.int64),
        ("origin", np.float64, 2),
        ("velocity", np.float64, 2),
        ("began", np.float64),
        ("until", np.float64),
        ("heading", np.float64),
        ("preferred_speed", np.float64),
        ("model", np.int64),
        ("own_model", np.int64),  # Outside any zone that sets one.
        ("exit", np.int64),  # Index of the zone.
        ("destination", np.int64),  # A goal in that zone.
        ("goal", np.int64),  # The destination, or the gate on the way.
        ("passage", np.int64),  # -1 with no gate ahead.
        ("to_go", np.float64),  # Walking distance to the goal; negative beyond the point before a gate.
        ("claims", np.bool_),  # Holds a two-way gate for their direction.
        ("passing", np.bool_),  # Guided into and through the lane.
        ("forced", np.bool_),  # The present step was not the motion model's choice.
        ("open_steps", np.int64),  # Bit i is set if the model's alternative i was open to them.
        ("roams", np.bool_),  # Follows a model with no goal, and is not steered.
        ("newcomer", np.bool_),  # Has yet to take a step.
        ("aim", np.float64),  # Direction of the route.
        ("delay", np.float64),  # Grows while they make no headway, and wears off when they do, s.
    ]
)


def positions_at(people: Array, time: float) -> Array:
    elapsed = np.minimum(time, people["until"]) - people["began"]
    return people["origin"] + people["velocity"] * elapsed[:, None]


def walkers_at(people: Array, time: float) -> Walkers:
    return Walkers(
        person=people["id"].copy(),
        position=positions_at(people, time),
        heading=people["heading"].copy(),
        speed=np.hypot(*people["velocity"].T),
        preferred_speed=people["preferred_speed"].copy(),
        goal=people["goal"].copy(),
    )


def commit(people: Array, rows: Array, velocity: Array, time: float, until: float) -> None:
    moving = velocity.any(axis=1)
    people["origin"][rows] = positions_at(people[rows], time)
    people["velocity"][rows] = velocity
    people["began"][rows], people["until"][rows] = time, until
    people["heading"][rows[moving]] = np.arctan2(velocity[moving, 1], velocity[moving, 0])


def note_delays(people: Array, rows: Array) -> None:
    """Account for the steps that `rows` have just committed to. For roamers, any step is headway."""
    movers = people[rows]
    headway = (movers["velocity"] * unit_vectors(movers["aim"])).sum(axis=1) / movers["preferred_speed"]
    headway = np.where(movers["roams"], movers["velocity"].any(axis=1), headway)
    change = (movers["until"] - movers["began"]) * np.clip(1 - 4 * headway, -3, 1)
    people["delay"][rows] = np.clip(movers["delay"] + change, 0, _LONGEST_GRUDGE)


def queue_table(people: Array) -> Array:
    """Each one's queue, their place in it, and the stretch of floor ahead that they claim."""
    queue = np.where((people["passage"] >= 0) | people["roams"], -people["id"], people["exit"])
    return np.column_stack([queue, people["to_go"], CLAIM * unit_vectors(people["aim"])])


def first_clear_steps(
    people: Array,
    rows: Array,
    velocity: Array,
    rank: Array,
    time: float,
    until: float,
    ignored: Array | None = None,
) -> tuple[Array, Array]:
    """Give each of `rows` in turn their step of lowest finite rank that hits nobody, or else a wait.

    Returns those steps, and which of each one's steps were open.
    `velocity` is (rows, k, 2) and `rank` (rows, k). `ignored` marks people who need not be avoided.
    """
    paths = np.column_stack(
        [positions_at(people, time), people["velocity"], np.maximum(people["until"] - time, 0)]
    )
    room = np.where(people["delay"][rows] >= PATIENCE, SQUEEZE, ROOM)
    avoided = np.ones(len(people), bool) if ignored is None else ~ignored
    return _take_turns(
        paths, queue_table(people), avoided, rows, np.ascontiguousarray(velocity), rank, room, until - time
    )


@kernel
def _take_turns(
    paths: Array,
    queue: Array,
    avoided: Array,
    rows: Array,
    velocity: Array,
    rank: Array,
    room: Array,
    dt: float,
) -> tuple[Array, Array]:
    taken, is_open = np.zeros((len(rows), 2)), np.zeros(rank.shape, np.bool_)
    near = np.empty(len(paths), np.int64)
    for turn, row in enumerate(rows):
        reach, count = room[turn] + 1.5 * np.abs(velocity[turn]).max() * dt, 0
        for other in range(len(paths)):
            apart = max(abs(paths[other, 0] - paths[row, 0]), abs(paths[other, 1] - paths[row, 1]))
            theirs = (abs(paths[other, 2]) + abs(paths[other, 3])) * paths[other, 4]
            if apart < reach + theirs + CLAIM and other != row and avoided[other]:
                near[count] = other
                count += 1
        best = np.inf
        for option in range(rank.shape[1]):
            if rank[turn, option] < np.inf:
                paths[row, 2], paths[row, 3] = velocity[turn, option]
                paths[row, 4] = dt
                for other in near[:count]:
                    if _collide(paths[row], paths[other], room[turn]) or (
                        _is_behind(queue[row], queue[other])
                        and _cuts_in(paths[row], paths[other], queue[other])
                    ):
                        break
                else:
                    is_open[turn, option] = True
                    if rank[turn, option] < best:
                        best = rank[turn, option]
                        taken[turn] = velocity[turn, option]
        paths[row, 2], paths[row, 3] = taken[turn]
    return taken, is_open


@kernel
def _collide(one: Array, other: Array, room: float) -> bool:
    """Whether two paths (x, y, vx, vy, duration) come within `room`, and nearer than they began."""
    x, y = other[0] - one[0], other[1] - one[1]
    limit = min(room * room, x * x + y * y) - 1e-9
    start = 0.0
    for end in (min(one[4], other[4]), max(one[4], other[4])):
        vx = other[2] * (other[4] > start) - one[2] * (one[4] > start)
        vy = other[3] * (other[4] > start) - one[3] * (one[4] > start)
        when = min(end - start, max(0.0, -(x * vx + y * vy) / (vx * vx + vy * vy + 1e-300)))
        if (x + vx * when) ** 2 + (y + vy * when) ** 2 < limit:
            return True
        x, y, start = x + vx * (end - start), y + vy * (end - start), end
    return False


@kernel
def _is_behind(one: Array, other: Array) -> bool:
    return one[0] == other[0] and one[1] > other[1]


@kernel
def _cuts_in(one: Array, other: Array, theirs: Array) -> bool:
    """Whether a path ends too near the far end of another's claim, and nearer than it began."""
    x = other[0] + other[2] * other[4] + theirs[2] - one[0]
    y = other[1] + other[3] * other[4] + theirs[3] - one[1]
    return (x - one[2] * one[4]) ** 2 + (y - one[3] * one[4]) ** 2 < min(SQUEEZE**2, x * x + y * y) - 1e-9
