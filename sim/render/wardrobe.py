"""What people wear."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sim.common.kernels import Array
from sim.world.people import Traveller

_DARK = [(34, 34, 38), (30, 36, 62), (52, 53, 58), (58, 44, 36), (40, 48, 42), (24, 24, 26), (62, 34, 42)]
_LIGHT = [(196, 172, 132), (170, 44, 48), (205, 205, 200), (70, 120, 176), (120, 126, 132), (86, 120, 78)]
_LIGHT += [(214, 160, 60), (190, 130, 150)]
_TROUSERS = [(30, 30, 34), (36, 42, 66), (66, 66, 72), (56, 76, 112), (140, 122, 96), (28, 28, 30)]
_SHIRTS = [(235, 235, 235), (200, 215, 235), (235, 235, 235), (150, 50, 60), (90, 90, 100), (200, 170, 120)]
_SKIN = [(232, 192, 160), (220, 174, 138), (238, 204, 176), (186, 136, 100), (124, 86, 62)]
_HAIR = [(22, 20, 20), (30, 24, 22), (22, 20, 20), (70, 46, 30), (130, 128, 126), (150, 116, 70)]
_LEATHER = [(24, 24, 26), (84, 54, 34), (30, 30, 34), (150, 110, 70), (40, 60, 100), (200, 200, 196)]
_BLACK = (12, 12, 14)
_LONG_HEM, _SHORT_HEM = 0.17, 0.48

Bag = Literal["backpack", "briefcase", "shoulder bag"]
_BAGS: tuple[Bag, ...] = ("backpack", "briefcase", "shoulder bag")


@dataclass(frozen=True)
class Cloth:
    colour: Array  # Red, green and blue from 0 to 1.
    fabric: str


@dataclass(frozen=True)
class Outfit:
    coat: Cloth
    trousers: Cloth
    shirt: Cloth
    skin: Cloth
    hair: Cloth
    shoes: Cloth
    luggage: Cloth
    hem: float  # Height of the coat's lower edge, as a share of the body's.
    long_hair: bool
    bag: Bag | None
    hat: bool = False  # Of the luggage's cloth.


def outfit_of(traveller: Traveller, rng: np.random.Generator) -> Outfit:
    outfit = choose_outfit(rng, dark_coat=traveller.dark_coat, bag=traveller.bag)
    hands_are_full = traveller.load and outfit.bag == "briefcase"
    return replace(
        outfit,
        hat=traveller.hat,
        hem=_LONG_HEM if traveller.long_coat else _SHORT_HEM if traveller.kind != "adult" else outfit.hem,
        hair=Cloth(np.array(_BLACK) / 255, "smooth") if traveller.black_hair else outfit.hair,
        bag=None if hands_are_full else outfit.bag,
    )


def choose_outfit(rng: np.random.Generator, *, dark_coat: bool, bag: bool) -> Outfit:
    def cloth(palette: list[tuple[int, int, int]], *fabrics: str) -> Cloth:
        colour = rng.choice(palette) * rng.uniform(0.85, 1.2) * rng.uniform(0.95, 1.05, 3)
        return Cloth(colour / 255, str(rng.choice(fabrics)))

    return Outfit(
        coat=cloth(_DARK if dark_coat else _LIGHT, *("wool", "creased") * 3, "quilted", "stripes", "check"),
        trousers=cloth(_TROUSERS, "wool", "creased"),
        shirt=cloth(_SHIRTS, "smooth", "check"),
        skin=cloth(_SKIN, "smooth"),
        hair=cloth(_HAIR, "wool"),
        shoes=cloth(_LEATHER, "smooth"),
        luggage=cloth(_LEATHER, "creased", "smooth", "check"),
        hem=rng.choice([0.46, 0.44, 0.38, 0.3]),
        long_hair=rng.random() < 0.3,
        bag=_BAGS[rng.integers(len(_BAGS))] if bag else None,
    )
