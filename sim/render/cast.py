"""The figures and things that are present, made when they come into view and dropped when they leave it."""

from collections.abc import Mapping, Sequence

import numpy as np

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.conditions.population import SEAT, SITTING_SHARE, load_of
from sim.render.bodies import build_body
from sim.render.gait import Figure
from sim.render.mesh import Mesh
from sim.render.physique import physique_of
from sim.render.things import Shape, build_thing, placed
from sim.render.wardrobe import outfit_of
from sim.world.camera import Camera
from sim.world.people import Snapshot, Traveller

_OUT_OF_VIEW = 2.0  # m


class Cast:
    def __init__(self, travellers: Mapping[int, Traveller], cameras: Sequence[Camera], seed: int) -> None:
        self._travellers, self._cameras, self._seed = travellers, cameras, seed
        self._figures: dict[int, Figure] = {}
        self._things: dict[int, Shape] = {}
        self._time = 0.0

    def pose(self, snapshot: Snapshot, cameras: Sequence[Camera] | None = None) -> dict[int, Mesh]:
        """Move everyone on, and return by id the mesh of each who may be in view of `cameras`, or of any.

        A thing's key is minus its id.
        """
        in_view, figures = _in_view(snapshot.positions, self._cameras), {}
        for row in np.flatnonzero(in_view):
            person, position, heading = (
                int(snapshot.ids[row]),
                snapshot.positions[row],
                snapshot.headings[row],
            )
            if figure := self._figures.get(person):
                figure.walk_to(position, heading, snapshot.time - self._time)
            else:
                figure = self._figure(person, position, heading, snapshot.speeds[row])
            if figure.load:  # They turn as one with it.
                figure.facing = heading if snapshot.facings is None else snapshot.facings[row]
            figures[person] = figure
        self._figures, self._time = figures, snapshot.time
        if cameras is not None:
            in_view &= _in_view(snapshot.positions, cameras)
        meshes = {person: figures[person].mesh() for person in snapshot.ids[in_view].tolist()}
        return meshes | self._placed_things(snapshot, cameras or self._cameras)

    def _figure(self, person: int, position: Array, heading: float, speed: float) -> Figure:
        own, rng = self._travellers[person], stream(self._seed, "looks", person)
        stature = (own.height - SEAT) / SITTING_SHARE if own.kind == "wheelchair" else own.height
        physique = physique_of(own, stature, rng)
        body = build_body(outfit_of(own, physique, rng), physique, rng)
        return Figure(body, position, heading, speed, rng.uniform(0, 2 * np.pi), load_of(own))

    def _placed_things(self, snapshot: Snapshot, cameras: Sequence[Camera]) -> dict[int, Mesh]:
        self._things = {one.id: self._things[one.id] for one in snapshot.things if one.id in self._things}
        positions, meshes = np.reshape([one.position for one in snapshot.things], (-1, 2)), {}
        for row in np.flatnonzero(_in_view(positions, cameras)):
            if (thing := snapshot.things[row]).id not in self._things:
                self._things[thing.id] = build_thing(thing, stream(self._seed, "paint", thing.id))
            meshes[-thing.id] = placed(self._things[thing.id], thing)
        return meshes


def velocities_of(snapshot: Snapshot) -> dict[int, Array]:
    """By the keys of the meshes, (3,) m/s. Furniture, doors and flaps have none."""
    velocities = snapshot.speeds[:, None] * np.column_stack(
        [np.cos(snapshot.headings), np.sin(snapshot.headings), np.zeros(len(snapshot.ids))]
    )
    of_people = dict(zip(snapshot.ids.tolist(), velocities, strict=True))
    return of_people | {-thing.id: of_people[thing.owner] for thing in snapshot.things if thing.owner}


def _in_view(positions: Array, cameras: Sequence[Camera]) -> Array:
    waists = np.column_stack([positions, np.full(len(positions), 0.9)])
    return np.any([camera.sees(waists, _OUT_OF_VIEW) for camera in cameras], axis=0)
