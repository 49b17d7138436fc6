"""Groups, children, wheelchairs, luggage, clothes and behaviour, laid over a plain population."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sim.conditions.settings import Conditions
from sim.world.people import Traveller

# From the group labels published with the ETH and UCY paths.
_GROUP_SIZES, _GROUP_SHARES = np.array([2, 3, 4]), np.array([0.8, 0.13, 0.07])
_GROUP_SPEED_FACTOR = 0.92  # Of a lone walker's speed.
_MEAN_GROUP = float(_GROUP_SIZES @ _GROUP_SHARES)
_CHILD_HEIGHTS, _CHILD_WIDTH = (0.95, 1.45), 0.26  # m, and as a share of the height.
_RUNNING_SPEEDS = (2.2, 3.0)  # m/s
_MEDIAN_STOP, _STOP_SPREAD, _LONGEST_STOP = 6.0, 0.9, 60.0  # Log-normal, s.
SEAT, SITTING_SHARE = 0.52, 0.482  # A wheelchair's seat, m, and the share of a body's height above it.


class Load(NamedTuple):
    """What goes with someone, and where its middle is from theirs, m."""

    ahead: float
    left: float
    size: tuple[float, float, float]


LOADS = {
    "case": Load(-0.55, -0.22, (0.42, 0.36, 0.72)),  # Mostly pulled on the right.
    "pram": Load(0.8, 0.0, (0.85, 0.52, 1.02)),
    "wheelchair": Load(0.12, 0.0, (0.8, 0.58, 0.92)),
}


def load_of(traveller: Traveller) -> str:
    """A key of LOADS, or nothing."""
    return traveller.kind if traveller.kind in LOADS else traveller.load


def in_groups(
    plain: Sequence[Traveller], conditions: Conditions, rng: np.random.Generator
) -> Iterator[list[Traveller]]:
    """The same number of people in the same order, varied, and parted into those who walk together."""
    followers = (_MEAN_GROUP - 1) / _MEAN_GROUP
    grouped = min(1.0, max(conditions.grouped, conditions.children / followers))
    probability = grouped / (grouped + _MEAN_GROUP * (1 - grouped))
    first = 0
    while first < len(plain):
        # Every draw is made whatever the conditions, so that changing one leaves the other traits alone.
        size = int(rng.choice(_GROUP_SIZES, p=_GROUP_SHARES) ** (rng.random() < probability))
        stop = min(rng.lognormal(np.log(_MEDIAN_STOP), _STOP_SPREAD), _LONGEST_STOP)
        stops, turns, runs = rng.random(3) < [
            conditions.stopping,
            conditions.turning_back,
            conditions.running,
        ]
        members = [
            varied(one, conditions, rng, conditions.children / (grouped * followers) if position else 0.0)
            for position, one in enumerate(plain[first : first + size])
        ]
        first, running_speed = first + size, rng.uniform(*_RUNNING_SPEEDS)
        runs &= len(members) == 1 and not load_of(members[0])
        speed = (
            running_speed if runs else members[0].preferred_speed * _GROUP_SPEED_FACTOR ** (len(members) > 1)
        )
        shared = {"preferred_speed": speed, "stops_for": stop * stops, "turns_back": bool(turns)}
        yield [replace(one, **shared, runs=bool(runs)) for one in members]


def varied(plain: Traveller, conditions: Conditions, rng: np.random.Generator, child: float) -> Traveller:
    """With a class, a load and clothes. `child` is the probability of being one."""
    own = conditions
    is_child, sits, pram, case, hat, long_coat, black_hair = (
        rng.random(7)
        < [child, own.wheelchairs, own.prams, own.cases, own.hats, own.long_coats, own.black_hair]
    ).tolist()
    height, dressed = rng.uniform(*_CHILD_HEIGHTS), replace(plain, hat=hat, black_hair=black_hair)
    if is_child:
        return replace(dressed, kind="child", height=height, width=_CHILD_WIDTH * height, bag=False)
    if sits:
        return replace(dressed, kind="wheelchair", height=SEAT + SITTING_SHARE * plain.height, bag=False)
    return replace(dressed, long_coat=long_coat, load="pram" if pram else "case" if case else "")
