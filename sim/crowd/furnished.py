"""Any crowd, with the things that it takes along and those that stand on its site."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from sim.conditions.fixtures import Furniture, door_leaf, gate_flaps
from sim.conditions.population import LOADS, load_of
from sim.scenario.schema import MAX_PEOPLE, Scenario
from sim.world.people import People, Snapshot, Thing

_FIRST_LOAD = 100_000  # A load's id is this plus its owner's, so that no thing has a person's id.
_FIRST_FIXTURE = MAX_PEOPLE + 10_000


class Furnished:
    def __init__(self, people: People, scenario: Scenario, furniture: Sequence[Furniture]) -> None:
        self._people, self._furniture, self._doors = people, furniture, scenario.doors
        self._gates = list(scenario.site.gates.values()) if scenario.conditions.gate_flaps else []
        self.travellers, self.gates_used = people.travellers, people.gates_used

    def at(self, time: float) -> Snapshot:
        now = self._people.at(time)
        things = [piece.at(time, number) for number, piece in enumerate(self._furniture, _FIRST_FIXTURE)]
        for door in self._doors:
            things.append(door_leaf(door, now.positions, _FIRST_FIXTURE + len(things)))
        for gate in self._gates:
            things += list(gate_flaps(gate, now.positions, _FIRST_FIXTURE + len(things)))
        return replace(now, things=(*things, *self._loads(now)))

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
