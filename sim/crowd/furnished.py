"""Any crowd, with the things that it takes along and those that stand on its site."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from sim.common.seeds import stream
from sim.conditions.fixtures import Furniture, door_leaf, gate_flaps
from sim.conditions.population import LOADS, load_of
from sim.scenario.schema import MAX_PEOPLE, Scenario
from sim.world.people import People, Snapshot, Thing

_FIRST_LOAD = 100_000  # A load's id is this plus its owner's, so that no thing has a person's id.
_FIRST_FIXTURE = MAX_PEOPLE + 10_000
_SIZES = (0.75, 0.75, 0.8), (1.1, 1.1, 1.2)  # Least and most factors on a length, a width and a height.
_MADE_TO_FIT = ("door", "flap", "wheelchair")


class Furnished:
    def __init__(self, people: People, scenario: Scenario, furniture: Sequence[Furniture]) -> None:
        self._people, self._furniture, self._doors = people, furniture, scenario.doors
        self._gates = list(scenario.site.gates.values()) if scenario.conditions.gate_flaps else []
        self.travellers, self.gates_used = people.travellers, people.gates_used
        self._seed, self._sizes = scenario.seed, dict[int, tuple[float, float, float]]()

    def at(self, time: float) -> Snapshot:
        now = self._people.at(time)
        things = [piece.at(time, number) for number, piece in enumerate(self._furniture, _FIRST_FIXTURE)]
        for door in self._doors:
            things.append(door_leaf(door, now.positions, _FIRST_FIXTURE + len(things)))
        for gate in self._gates:
            things += list(gate_flaps(gate, now.positions, _FIRST_FIXTURE + len(things)))
        everything = [*things, *self._loads(now)]
        self._sizes = {one.id: self._sizes.get(one.id) or self._size_of(one) for one in everything}
        return replace(now, things=tuple(replace(one, size=self._sizes[one.id]) for one in everything))

    def _size_of(self, thing: Thing) -> tuple[float, float, float]:
        if thing.kind in _MADE_TO_FIT:
            return thing.size
        length, width, height = (stream(self._seed, "sizes", thing.id).uniform(*_SIZES) * thing.size).tolist()
        return round(length, 3), round(width, 3), round(height, 3)

    def _loads(self, now: Snapshot) -> Iterator[Thing]:
        facings = now.headings if now.facings is None else now.facings
        for row, person in enumerate(now.ids.tolist()):
            if kind := load_of(self.travellers[person]):
                (x, y), facing, (ahead, left, size) = (
                    now.positions[row].tolist(),
                    float(facings[row]),
                    LOADS[kind],
                )
                cos, sin = math.cos(facing), math.sin(facing)
                position = x + ahead * cos - left * sin, y + ahead * sin + left * cos
                yield Thing(_FIRST_LOAD + person, kind, position, facing, size, person)
