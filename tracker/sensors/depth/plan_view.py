"""Finding new people in maps of occupancy and height on the floor (Harville 2004, Nakanishi 2014)."""

from typing import NamedTuple

import cv2
import numpy as np
import shapely
from scipy.special import ndtr

from sim.common.errors import InputError
from sim.common.kernels import Array, kernel
from sim.common.strips import pairs_within
from sim.world.camera import Camera
from sim.world.site import Site, inside
from tracker.core.terrain import WALL_MARGIN
from tracker.sensors.depth.network import Network
from tracker.sensors.depth.patches import Others
from tracker.sensors.depth.view import Optics, View
from tracker.settings.depth import ExtractionSettings

MAX_CELLS = 25_000_000
_CLEAR_OF_SOLIDS = 0.3  # m
_LEAST_SURFACE = 0.025  # What a small child's head shows from any side, m².
_CHEST = 0.12  # The camera sees a body's near side, this far from its middle, m.
_MOST_PEAKS = 24  # In a frame, once anyone is tracked. The others wait for the next.
_FARTHEST, _FARTHEST_UNBOUNDED = 80.0, 15.0  # Within a tracking area, and with none, m.


class Candidate(NamedTuple):
    position: Array
    height: float
    score: float
    person: float = 1.0  # The probability that it is one.


def grid_for(
    camera: Camera, area: shapely.Geometry | None, cell: float
) -> tuple[shapely.Geometry, Array, Array]:
    """The area, and the origin and the columns and rows of a grid over the part that the camera can see."""
    pixels = np.meshgrid(np.arange(0, camera.width, 4), np.arange(0, camera.height, 4))
    rays, farthest = camera.rays(*pixels).reshape(-1, 3), _FARTHEST_UNBOUNDED if area is None else _FARTHEST
    reach = np.minimum(camera.centre[2] / np.maximum(-rays[:, 2:], 1e-9), farthest)
    seen = np.vstack([camera.centre + rays * reach, camera.centre])[:, :2]
    area = shapely.multipoints(seen).convex_hull if area is None else area
    origin = np.maximum(area.bounds[:2], seen.min(axis=0)) - 0.5
    shape = np.maximum(np.ceil((np.minimum(area.bounds[2:], seen.max(axis=0)) + 0.5 - origin) / cell), 1)
    if shape.prod() > MAX_CELLS:
        raise InputError(
            f"The plan view needs {shape.prod():,.0f} cells of {cell:g} m, over the limit of {MAX_CELLS:,}. "
            "Raise extraction.cell, or shrink the tracking area."
        )
    return area, origin, shape.astype(int)


class PlanView:
    def __init__(
        self, settings: ExtractionSettings, optics: Optics, site: Site | None, area: shapely.Geometry | None
    ) -> None:
        self._settings = settings
        area, self._origin, (columns, rows) = grid_for(optics.camera, area, settings.cell)
        cells = np.stack(np.meshgrid(np.arange(columns), np.arange(rows)), axis=-1)
        self._centres = self._origin + (cells + 0.5) * settings.cell
        floor = site.free_floor() if site else area.buffer(1)
        # A map of every point shows fences and machines too, and they are about as tall as people.
        floor = floor.buffer(-_CLEAR_OF_SOLIDS if settings.source == "all" else -WALL_MARGIN)
        self._anywhere = inside(area.intersection(floor), self._centres)
        self._interior = area.buffer(-settings.band) if settings.band else shapely.Polygon()
        self._band = self._anywhere & ~inside(self._interior, self._centres)

    def maps(self, view: View, weights: Array) -> tuple[Array, Array]:
        """Surface seen above each cell, m², and its greatest height, from pixels weighted from 0 to 1."""
        settings, camera = self._settings, view.optics.camera
        occupancy, height = np.zeros((2, *self._anywhere.shape), np.float32)
        origin = camera.centre - [*self._origin, 0]
        _accumulate(
            view.depth, view.optics.ray_steps, weights, origin, settings.cell, settings.top, occupancy, height
        )
        occupancy /= camera.fx * camera.fy
        if settings.blur:
            sigma = settings.blur / settings.cell
            occupancy = cv2.GaussianBlur(occupancy, (0, 0), sigma)
            height = cv2.dilate(height, np.ones((2 * round(sigma) + 1,) * 2, np.uint8))
        return occupancy, height

    def peaks(self, view: View, weights: Array, known: Array, *, anywhere: bool) -> Array:
        """(n, 2): every place with some surface that is clear of `known` people, the fullest first, m."""
        settings, (occupancy, _) = self._settings, self.maps(view, weights)
        least = _LEAST_SURFACE / max(1.0, 2 * np.pi * (settings.blur / settings.cell) ** 2)
        cells = (self._anywhere if anywhere else self._band) & (occupancy > least)
        cells &= occupancy >= cv2.dilate(occupancy, np.ones((5, 5), np.uint8))
        positions = self._centres[cells][np.argsort(-occupancy[cells], kind="stable")]
        sight = np.column_stack([positions, np.ones(len(positions))]) - view.optics.camera.centre
        positions += _CHEST * sight[:, :2] / np.linalg.norm(sight, axis=1, keepdims=True)
        rows = pairs_within(positions, known, 2 * _CHEST)[0]
        return np.delete(positions, rows, axis=0)[: None if anywhere and not len(known) else _MOST_PEAKS]

    def found_by(
        self, network: Network, view: View, weights: Array, known: Array, people: Others, *, anywhere: bool
    ) -> list[Candidate]:
        """The people and objects that the network finds at the peaks, the likeliest first."""
        peaks = self.peaks(view, weights, known, anywhere=anywhere)
        found = network.look(view, peaks, 0 * peaks, people)
        centres, heights, presence, person = found.centres, found.statures, found.presence, found.person
        return [
            Candidate(centres[row], float(heights[row]), float(presence[row]), float(person[row]))
            for row in self._apart(centres, presence, known)
        ]

    def candidates(self, view: View, weights: Array, known: Array, *, anywhere: bool) -> list[Candidate]:
        """The peaks that score well by their surface and their height, as published, best first."""
        settings = self._settings
        occupancy, height = self.maps(view, weights)
        (middle, width), (usual_height, height_spread) = settings.occupancy, settings.height
        least = max(middle - 3 * width, 0)
        cells = (self._anywhere if anywhere else self._band) & (occupancy > least)
        if settings.blur:  # On a smooth map, the flank of a known person is no peak.
            cells &= occupancy >= cv2.dilate(occupancy, np.ones((3, 3), np.uint8))
        positions = self._centres[cells]
        surface, excess = occupancy[cells], height[cells] - usual_height
        score = ndtr((surface - middle) / width) * np.exp(-(excess**2) / (2 * height_spread**2))
        return [
            Candidate(positions[row], float(height[cells][row]), float(score[row]))
            for row in self._apart(positions, score, known)
        ]

    def _apart(self, positions: Array, scores: Array, known: Array) -> list[int]:
        """Those that score enough, and are clear of `known` people and of better ones."""
        settings, scores, found = self._settings, scores.copy(), []
        rows, _, distances = pairs_within(positions, known, settings.separation)
        scores[rows[distances < settings.separation]] = 0
        while len(scores) and scores[best := int(scores.argmax())] > settings.threshold:
            found.append(best)
            scores[np.hypot(*(positions - positions[best]).T) < settings.separation] = 0
        return found


@kernel
def _accumulate(
    depth: Array,
    ray_steps: Array,
    weights: Array,
    origin: Array,
    cell: float,
    top: float,
    occupancy: Array,
    height: Array,
) -> None:
    (ax, ay, az), per_cell = ray_steps[0], 1 / cell
    for y in range(depth.shape[0]):
        bx, by, bz = ray_steps[2] + y * ray_steps[1]
        for x in range(depth.shape[1]):
            if weights[y, x] > 0 and depth[y, x] > 0:
                far = depth[y, x]
                dx, dy, dz = (bx + x * ax) * far, (by + x * ay) * far, (bz + x * az) * far
                column, row, z = (origin[0] + dx) * per_cell, (origin[1] + dy) * per_cell, origin[2] + dz
                if 0 < z < top and 0 <= row < occupancy.shape[0] and 0 <= column < occupancy.shape[1]:
                    # A pixel covers area in proportion to range squared, so distant people weigh the same.
                    occupancy[int(row), int(column)] += weights[y, x] * (dx * dx + dy * dy + dz * dz)
                    if weights[y, x] > 0.5:
                        height[int(row), int(column)] = max(height[int(row), int(column)], z)
