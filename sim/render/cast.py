"""The figures of everyone present, made when they come into view and dropped when they leave it."""

from collections.abc import Mapping, Sequence

import numpy as np

from sim.common.seeds import stream
from sim.render.bodies import build_body
from sim.render.gait import Figure
from sim.render.mesh import Mesh
from sim.render.wardrobe import choose_outfit
from sim.world.camera import Camera
from sim.world.people import Snapshot, Traveller

_OUT_OF_VIEW = 2.0  # m


class Cast:
    def __init__(self, travellers: Mapping[int, Traveller], cameras: Sequence[Camera], seed: int) -> None:
        self._travellers, self._cameras, self._seed = travellers, cameras, seed
        self._figures: dict[int, Figure] = {}
        self._time = 0.0

    def pose(self, snapshot: Snapshot, cameras: Sequence[Camera] | None = None) -> dict[int, Mesh]:
        """Move everyone on, and return by id the mesh of each who may be in view of `cameras`, or of any."""
        waists = np.column_stack([snapshot.positions, np.full(len(snapshot.ids), 0.9)])
        in_view = np.any([camera.sees(waists, _OUT_OF_VIEW) for camera in self._cameras], axis=0)
        figures = {}
        for row in np.flatnonzero(in_view):
            person, position, heading = (
                int(snapshot.ids[row]),
                snapshot.positions[row],
                snapshot.headings[row],
            )
            if figure := self._figures.get(person):
                figure.walk_to(position, heading, snapshot.time - self._time)
            else:
                traveller, rng = self._travellers[person], stream(self._seed, "looks", person)
                outfit = choose_outfit(rng, dark_coat=traveller.dark_coat, bag=traveller.bag)
                body = build_body(outfit, traveller.height, traveller.width, rng)
                figure = Figure(body, position, heading, snapshot.speeds[row], rng.uniform(0, 2 * np.pi))
            figures[person] = figure
        self._figures, self._time = figures, snapshot.time
        if cameras is not None:
            in_view &= np.any([camera.sees(waists, _OUT_OF_VIEW) for camera in cameras], axis=0)
        return {person: figures[person].mesh() for person in snapshot.ids[in_view].tolist()}
