"""What people wear. Levels are those on a figure of 1.7 m."""

import colorsys
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sim.common.kernels import Array
from sim.render.physique import Physique
from sim.world.people import Traveller

_TROUSERS = [(30, 30, 34), (36, 42, 66), (66, 66, 72), (56, 76, 112), (140, 122, 96), (28, 28, 30)]
_SHIRTS = [(235, 235, 235), (200, 215, 235), (235, 235, 235), (150, 50, 60), (90, 90, 100), (200, 170, 120)]
_SKIN = [(238, 204, 176), (232, 192, 160), (220, 174, 138), (186, 136, 100), (104, 70, 50)]
_HAIR = [(22, 20, 20), (22, 20, 20), (30, 24, 22), (70, 46, 30), (160, 124, 74)]
_LEATHER = [(24, 24, 26), (84, 54, 34), (30, 30, 34), (150, 110, 70), (40, 60, 100), (200, 200, 196)]
_BLACK, _GREY = np.array([12, 12, 14]) / 255, 0.65
_LONG_HEMS, _HEMS, _SHORT_HEM = (0.28, 0.44), (0.5, 0.88), 0.9  # m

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
    shirt: Cloth | None  # If the coat is open.
    skin: Cloth
    hair: Cloth
    shoes: Cloth
    luggage: Cloth
    hem: float  # The level of the coat's lower edge, m.
    cuffs: float  # That of its sleeves' ends, m.
    trouser_ends: float  # m
    is_skirt: bool
    padding: float  # The coat's thickness, m.
    hair_ends: float  # m
    bag: Bag | None
    bag_size: float  # A factor.
    hat: bool = False  # Of the luggage's cloth.


def outfit_of(traveller: Traveller, physique: Physique, rng: np.random.Generator) -> Outfit:
    outfit = choose_outfit(rng, dark_coat=traveller.dark_coat, bag=traveller.bag)
    hands_are_full = (traveller.load or physique.hands != "swinging") and outfit.bag == "briefcase"
    grey = outfit.hair.colour + min(1.0, 1.5 * physique.frailty) * (_GREY - outfit.hair.colour)
    outfit = replace(
        outfit,
        hat=traveller.hat,
        hair=Cloth(_BLACK, "smooth") if traveller.black_hair else Cloth(grey, "wool"),
        bag=None if hands_are_full else outfit.bag,
    )
    if traveller.long_coat:
        return replace(outfit, hem=rng.uniform(*_LONG_HEMS), cuffs=0.86, is_skirt=False)
    if traveller.kind == "wheelchair":
        return replace(outfit, hem=_SHORT_HEM, is_skirt=False)
    return replace(outfit, hem=max(outfit.hem, 0.75)) if traveller.kind == "child" else outfit


def choose_outfit(rng: np.random.Generator, *, dark_coat: bool, bag: bool) -> Outfit:
    def cloth(colour: Array, *fabrics: str) -> Cloth:
        return Cloth(np.minimum(colour * rng.uniform(0.95, 1.05, 3), 1), fabrics[rng.integers(len(fabrics))])

    def near(palette: list[tuple[int, int, int]]) -> Array:
        return np.array(palette[rng.integers(len(palette))]) * rng.uniform(0.85, 1.2) / 255

    def along(scale: list[tuple[int, int, int]]) -> Array:
        at = rng.uniform(0, len(scale) - 1)
        return np.array([np.interp(at, range(len(scale)), own) for own in np.transpose(scale)]) / 255

    value = rng.uniform(0.1, 0.25) if dark_coat else rng.uniform(0.45, 0.85)
    coat = np.array(colorsys.hsv_to_rgb(rng.random(), 0.8 * rng.beta(1, 1.5), value))
    is_summer, is_skirt = rng.random(2) < [0.2, 0.12]
    has_bare_legs = is_skirt or (is_summer and rng.random() < 0.4)
    return Outfit(
        coat=cloth(coat, *("wool", "creased") * 3, "quilted", "stripes", "check"),
        trousers=cloth(near(_TROUSERS), "wool", "creased"),
        shirt=cloth(near(_SHIRTS), "smooth", "check") if rng.random() < 0.6 and not is_summer else None,
        skin=cloth(along(_SKIN), "smooth"),
        hair=cloth(along(_HAIR), "wool"),
        shoes=cloth(near(_LEATHER), "smooth"),
        luggage=cloth(near(_LEATHER), "creased", "smooth", "check"),
        hem=rng.uniform(0.8, _SHORT_HEM) if is_summer or is_skirt else rng.triangular(*_HEMS, _HEMS[1]),
        cuffs=rng.uniform(1.1, 1.25) if is_summer else 0.86,
        trouser_ends=rng.uniform(0.42, 0.64) if has_bare_legs else 0.07,
        is_skirt=bool(is_skirt),
        padding=rng.uniform(0.002, 0.008 if is_summer else 0.028),
        hair_ends=rng.uniform(1.3, 1.48) if rng.random() < 0.35 else rng.uniform(1.51, 1.56),
        bag=_BAGS[rng.integers(len(_BAGS))] if bag else None,
        bag_size=rng.uniform(0.75, 1.2),
    )
