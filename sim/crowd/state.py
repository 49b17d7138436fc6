"""The people now present, one row each.

Each has committed to a straight step from `step_start` at time `began` until `until`, and is taken to stand
at its end afterwards. A new step must keep clear of all those commitments, so standing still is always safe.
"""

import numpy as np

from sim.common.kernels import Array, kernel
from sim.common.strips import strips
from sim.dynamics.model import Walkers, unit_vectors

ROOM = 0.42  # A step that would bring two centres nearer than this is not open, m.
SQUEEZE = 0.32  # People who have been held up for a while accept this in place of ROOM, m.
# Those behind in a queue leave this much free ahead of a person, or else two would wedge in a door, m.
CLAIM = 0.2
PATIENCE = 1.0  # s
INSISTS_AFTER = 2.5  # Others then make way, s.
_MINDS_LOADS = 6.0  # s
_LONGEST_GRUDGE = 10.0  # s
_PUSHED_AHEAD = 0.4  # A load farther ahead than this must itself be steered clear of people, m.

STATE = np.dtype(
    [
        ("id", np.int64),
        ("step_start", np.float64, 2),
        ("velocity", np.float64, 2),
        ("began", np.float64),
        ("until", np.float64),
        ("phase", np.float64),  # They decide at this time, and whole steps before and after it.
        ("heading", np.float64),
        ("last_heading", np.float64),  # Before the present step.
        ("free_speed", np.float64),  # What they would keep to alone.
        ("preferred_speed", np.float64),  # What they wish for now, in this crowd and company.
        ("model", np.int64),
        ("own_model", np.int64),  # Outside any zone that sets one.
        ("exit", np.int64),  # Index of the zone.
        ("last_goal", np.int64),  # A goal in that zone.
        ("onward", np.int64),  # The zone that they go on to from that one, or -1.
        ("usual_passage", np.int64),  # Of the gate that they favour, or -1.
        ("goal", np.int64),  # That one, or the gate on the way.
        ("passage", np.int64),  # -1 with no gate ahead.
        ("to_go", np.float64),  # Walking distance to the goal; negative beyond the point before a gate.
        ("claims", np.bool_),  # Holds a two-way gate for their direction.
        ("passing", np.bool_),  # Guided into and through the lane.
        ("forced", np.bool_),  # The present step was not the motion model's choice.
        ("open_steps", np.int64),  # Bit i is set if the model's alternative i was open to them.
        ("roams", np.bool_),  # Follows a model with no goal, and is not steered.
        ("is_new", np.bool_),  # Has yet to take a step.
        ("aim", np.float64),  # Direction of the route.
        ("group_id", np.int64),
        ("load", np.float64, 2),  # Where the middle of a case, pram or wheelchair is: ahead, and to the left.
        ("stop_at", np.float64),  # When they mean to stop, s; or -inf, where they were sent to.
        ("stops_for", np.float64),  # How long they have yet to stand, s.
        ("turn_at", np.float64),  # When they mean to turn back, s.
        ("waited", np.float64),  # For companions, s.
        ("is_barred", np.bool_),  # It is not yet their turn at the door ahead.
        ("rests", np.bool_),  # Stands of their own accord.
        ("delay", np.float64),  # Grows while they make no headway, and wears off when they do, s.
    ],
    align=True,
)


def positions_at(people: Array, time: float) -> Array:
    return _positions_at(people, float(time))


@kernel
def _positions_at(people: Array, time: float) -> Array:
    positions = np.empty((len(people), 2))
    for row in range(len(people)):
        person = people[row]
        for axis in range(2):
            positions[row, axis] = person.step_start[axis] + person.velocity[axis] * (
                min(time, person.until) - person.began
            )
    return positions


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
    if len(rows):
        _commit(
            people,
            rows,
            np.array(velocity),
            np.arctan2(velocity[:, 1], velocity[:, 0]),
            float(time),
            float(until),
        )


@kernel
def _commit(people: Array, rows: Array, velocity: Array, headings: Array, time: float, until: float) -> None:
    for turn, row in enumerate(rows):
        person = people[row]
        for axis in range(2):
            person.step_start[axis] += person.velocity[axis] * (min(time, person.until) - person.began)
            person.velocity[axis] = velocity[turn, axis]
        person.began, person.until = time, until
        if velocity[turn, 0] or velocity[turn, 1]:
            person.heading = headings[turn]


def note_delays(people: Array, rows: Array) -> None:
    """Account for the steps that `rows` have just committed to. For roamers, any step is headway."""
    movers = people.take(rows)
    headway = (movers["velocity"] * unit_vectors(movers["aim"])).sum(axis=1) / movers["preferred_speed"]
    headway = np.where(movers["roams"], movers["velocity"].any(axis=1), headway) + movers["rests"]
    change = (movers["until"] - movers["began"]) * np.clip(1 - 4 * headway, -3, 1)
    people["delay"][rows] = np.clip(movers["delay"] + change, 0, _LONGEST_GRUDGE)


def queue_table(people: Array) -> Array:
    """Each one's queue, their place in it, and the stretch of floor ahead that they claim."""
    queue = np.where(
        (people["passage"] >= 0) | people["roams"] | people["rests"], -people["id"], people["exit"]
    )
    return np.column_stack([queue, people["to_go"], CLAIM * unit_vectors(people["aim"])])


def load_offsets(people: Array) -> Array:
    """From each person to the middle of their load, (n, 2); zero for those with none."""
    offsets = np.zeros((len(people), 2))
    rows = np.flatnonzero(people["load"][:, 0])
    turned = (people["load"][rows] @ [1, 1j]) * np.exp(1j * people["heading"][rows])
    offsets[rows] = np.column_stack([turned.real, turned.imag])
    return offsets


def first_clear_steps(
    people: Array,
    rows: Array,
    velocity: Array,
    rank: Array,
    time: float,
    until: float,
    ignored: Array | None = None,
    squeezes: Array | bool = False,
) -> tuple[Array, Array]:
    """Give each of `rows` in turn their step of lowest finite rank that hits nobody, or else a wait.

    Returns those steps, and which of each one's steps were open.
    `velocity` is (rows, k, 2) and `rank` (rows, k). `ignored` marks people who need not be avoided.
    Those of the rows that `squeezes` marks keep only the least distance.
    """
    paths = np.column_stack(
        [positions_at(people, time), people["velocity"], np.maximum(people["until"] - time, 0)]
    )
    room = np.where((people["delay"][rows] >= PATIENCE) | squeezes, SQUEEZE, ROOM)
    avoided = np.ones(len(people), bool) if ignored is None else ~ignored
    velocity, dt = np.ascontiguousarray(velocity), until - time
    # Nobody's step, old or new, is longer than this.
    longest = max(
        2 * np.abs(velocity).max(initial=0) * dt, (np.abs(paths[:, 2:4]).sum(axis=1) * paths[:, 4]).max()
    )
    loads = np.column_stack([load_offsets(people), people["load"][:, 0] > _PUSHED_AHEAD])
    farthest = ROOM + CLAIM + 1.75 * longest + 1.5 * np.abs(loads[:, :2]).max()
    order, ranges = strips(paths[rows, :2], paths[:, :2], farthest)
    # Those who have long been held up edge past luggage, or else a pram could block a door for good.
    minds_loads = (people["delay"][rows] < _MINDS_LOADS) & loads.any()
    return _take_turns(
        paths, loads, queue_table(people), avoided, rows, order, ranges, velocity, rank, room, minds_loads, dt
    )


@kernel
def _take_turns(
    paths: Array,
    loads: Array,
    queue: Array,
    avoided: Array,
    rows: Array,
    order: Array,
    ranges: Array,
    velocity: Array,
    rank: Array,
    room: Array,
    minds_loads: Array,
    dt: float,
) -> tuple[Array, Array]:
    taken, is_open = np.zeros((len(rows), 2)), np.zeros(rank.shape, np.bool_)
    lanes = -(-rank.shape[1] // 16) * 16  # Padded for SIMD.
    steps, is_free = np.zeros((2, lanes)), np.zeros(lanes, np.int64)
    for turn, row in enumerate(rows):
        fastest = 0.0
        for option in range(rank.shape[1]):
            steps[0, option], steps[1, option] = velocity[turn, option, 0], velocity[turn, option, 1]
            is_free[option] = rank[turn, option] < np.inf
            fastest = max(fastest, steps[0, option] ** 2 + steps[1, option] ** 2)
        reach = max(room[turn], SQUEEZE + CLAIM) + np.sqrt(fastest) * dt
        for other in order[ranges[turn, 0] : ranges[turn, 1]]:
            x, y = paths[other, 0] - paths[row, 0], paths[other, 1] - paths[row, 1]
            vx, vy, lasts = paths[other, 2], paths[other, 3], paths[other, 4]
            if minds_loads[turn] and other != row and avoided[other]:
                if loads[other, 0] or loads[other, 1]:
                    there = x + loads[other, 0], y + loads[other, 1]
                    _strike_out(steps, is_free, *there, vx, vy, lasts, dt, ROOM, 0.0, 0.0, -1.0)
                if loads[row, 2]:
                    there = x - loads[row, 0], y - loads[row, 1]
                    _strike_out(steps, is_free, *there, vx, vy, lasts, dt, ROOM, 0.0, 0.0, -1.0)
            if (
                x * x + y * y >= (reach + (abs(vx) + abs(vy)) * lasts) ** 2
                or other == row
                or not avoided[other]
            ):
                continue
            if _nearest(x, y, vx, vy, lasts) >= reach * reach:
                continue
            is_ahead = queue[row, 0] == queue[other, 0] and queue[row, 1] > queue[other, 1]
            claim_x, claim_y = x + vx * lasts + queue[other, 2], y + vy * lasts + queue[other, 3]
            # A step may not end too near the far end of the claim of someone ahead, unless it began nearer.
            claimed = min(SQUEEZE**2, claim_x**2 + claim_y**2) - 1e-9 if is_ahead else -1.0
            _strike_out(steps, is_free, x, y, vx, vy, lasts, dt, room[turn], claim_x, claim_y, claimed)
        best = np.inf
        for option in range(rank.shape[1]):
            is_open[turn, option] = is_free[option]
            if is_free[option] and rank[turn, option] < best:
                best, taken[turn, 0], taken[turn, 1] = rank[turn, option], steps[0, option], steps[1, option]
        paths[row, 2], paths[row, 3], paths[row, 4] = taken[turn, 0], taken[turn, 1], dt
    return taken, is_open


@kernel
def _strike_out(
    steps: Array,
    is_free: Array,
    x: float,
    y: float,
    vx: float,
    vy: float,
    lasts: float,
    dt: float,
    room: float,
    claim_x: float,
    claim_y: float,
    claimed: float,
) -> None:
    along, across = steps[0], steps[1]
    for option in range(len(is_free)):
        ux, uy = along[option], across[option]
        cuts_in = (claim_x - ux * dt) ** 2 + (claim_y - uy * dt) ** 2 < claimed
        is_free[option] &= not (cuts_in | _collide(x, y, ux, uy, dt, vx, vy, lasts, room))


@kernel
def _collide(
    x: float, y: float, ux: float, uy: float, dt: float, vx: float, vy: float, lasts: float, room: float
) -> bool:
    """Whether a step at u comes within `room`, and nearer than it began, of one at v from (x, y)."""
    limit, both = min(room * room, x * x + y * y) - 1e-9, min(dt, lasts)
    first = _nearest(x, y, vx - ux, vy - uy, both)
    x, y = x + (vx - ux) * both, y + (vy - uy) * both
    second = _nearest(x, y, vx if lasts > dt else -ux, vy if lasts > dt else -uy, abs(dt - lasts))
    return min(first, second) < limit


@kernel
def _nearest(x: float, y: float, vx: float, vy: float, duration: float) -> float:
    """The least squared distance from the origin."""
    when = min(duration, max(0.0, -(x * vx + y * vy) / (vx * vx + vy * vy + 1e-300)))
    return (x + vx * when) ** 2 + (y + vy * when) ** 2
