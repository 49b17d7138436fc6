"""Correcting a learned background with what is known of the floor."""

import cv2
import numpy as np

from sim.common.kernels import Array
from sim.world.site import Site, inside
from sim.world.walls import Walls
from tracker.sensors.depth.checks.site_depth import SiteDepth
from tracker.sensors.depth.view import Optics

_LOW, _TALL, _TALLEST = 0.25, 1.3, 2.3  # m
_CLEAR_OF_SOLIDS = 0.25  # And twice the depth's noise, m.
_BESIDE_SOLIDS = 0.05  # m
_CLEARLY = 1.5  # Standard deviations of depth.
_CHANGING, _UNSEEN = 100.0, 150.0  # Variances of colour.
_PATCH = np.ones((5, 5), np.uint8)
_LEAST_SURFACE = 0.02  # Of the part that is tall, m².


def floor_depth(optics: Optics) -> Array:
    down = -optics.rays[..., 2]
    return np.where(down > 1e-3, optics.camera.centre[2] / np.maximum(down, 1e-3), 0)


def fill_with_floor(depth: Array, optics: Optics) -> None:
    """Where the scene gave no reading, a stray one on the floor must not look like someone."""
    np.copyto(depth, floor_depth(optics), where=depth == 0)


def remove_standing_people(mean: Array, variance: Array, depth: Array, optics: Optics, site: Site) -> None:
    """Take out people who stood still for the whole sample, and queues that never cleared."""
    points = optics.camera.centre + optics.rays * depth[..., None]
    raised = (depth > 0) & (points[..., 2] > _LOW) & (points[..., 2] < _TALLEST)
    inverse = SiteDepth(site).inverse_depth(optics.camera)
    planned = np.divide(1, inverse, np.zeros_like(inverse), where=inverse > 0)
    is_planned = np.abs(depth - planned) < _CLEARLY * optics.noise.at(depth) + _BESIDE_SOLIDS
    # A surface that the site does not have, and that keeps changing its colour, is a queue.
    queue = raised & ~is_planned & (variance >= _CHANGING)
    queue = cv2.morphologyEx(queue.view(np.uint8), cv2.MORPH_CLOSE, _PATCH).view(bool)
    people = (_standing(points, raised, depth, optics, site) | (queue & raised)) & (inverse * depth < 1)
    on_floor = np.abs(planned - floor_depth(optics)) < _BESIDE_SOLIDS
    for surface in (on_floor, ~on_floor):
        bare, hidden = surface & is_planned & ~people, surface & people
        if hidden.any() and bare.any():
            mean[hidden] = np.median(mean[bare], axis=0)
    depth[people], variance[people] = planned[people], _UNSEEN


def _standing(points: Array, raised: Array, depth: Array, optics: Optics, site: Site) -> Array:
    """The pixels of whatever is tall, and is clear of the site's solids."""
    floor, positions, clear = site.free_floor(), points[raised], raised.copy()
    margins = _CLEAR_OF_SOLIDS + 2 * optics.noise.at(depth[raised])
    clearance = Walls(floor).clearance(positions[:, :2], margins.max(initial=0) + 0.01) * inside(
        floor, positions
    )
    clear[raised] = clearance > margins
    _, blobs = cv2.connectedComponents(clear.view(np.uint8))
    tall = clear & (points[..., 2] > _TALL)
    surface = np.bincount(blobs[tall], (depth[tall] / optics.camera.fx) ** 2, blobs.max() + 1)
    return cv2.dilate((surface > _LEAST_SURFACE)[blobs].view(np.uint8), _PATCH).view(bool)
