"""How one person is built, and how they carry themselves. The ranges are assumed."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sim.world.people import Traveller

Hands = Literal["swinging", "pockets", "phone"]
_HANDS: tuple[Hands, ...] = ("swinging", "pockets", "phone")
_CHILD_AGES = (0.95, 1.45), (3.0, 11.0)  # Median heights, m, and years, after the WHO's growth curves.


@dataclass(frozen=True)
class Physique:
    height: float = 1.7  # Standing, m.
    width: float = 0.46  # Across the shoulders, m.
    age: float = 35.0  # Years.
    girth: float = 1.0  # A factor on the depth of the trunk and on the limbs.
    belly: float = 0.0  # m
    curves: float = 0.0  # From 0 to 1: wider hips and a fuller chest.
    stoop: float = 0.0  # Of the trunk, forwards, rad.
    nod: float = 0.0  # Of the head, forwards, rad.
    look: float = 0.0  # Of the head, to the left, rad.
    stride: float = 1.0  # A factor on the usual stride.
    swing: float = 1.0  # A factor on the usual swing of the arms.
    hands: Hands = "swinging"

    @property
    def frailty(self) -> float:
        """From 0 up to the age of 50 to 1 at 90."""
        return _frailty(self.age)


def physique_of(traveller: Traveller, height: float, rng: np.random.Generator) -> Physique:
    """`height` is theirs when they stand, m."""
    is_child = traveller.kind == "child"
    age = float(np.interp(height, *_CHILD_AGES) if is_child else 15 + 75 * rng.beta(1.6, 2.8))
    weight, hands = rng.beta(2, 3), _HANDS[rng.choice(3, p=[0.72, 0.14, 0.14])]
    hands = "swinging" if is_child or traveller.load else hands
    return Physique(
        height,
        traveller.width,
        age,
        girth=0.86 + 0.38 * weight,
        belly=0.0 if is_child else 0.07 * weight**2 * rng.uniform(0.3, 1.5),
        curves=0.0 if is_child else rng.beta(0.6, 0.6),
        stoop=rng.uniform(-0.02, 0.08) + 0.25 * _frailty(age) * rng.random(),
        nod=rng.uniform(-0.05, 0.15) + 0.3 * (hands == "phone"),
        look=rng.normal(0, 0.25),
        stride=rng.uniform(0.92, 1.08) - 0.15 * _frailty(age),
        swing=rng.uniform(0.4, 1.5),
        hands=hands,
    )


def _frailty(age: float) -> float:
    return float(np.clip((age - 50) / 40, 0, 1))
