"""Correcting a learned background with what is known of the floor."""

import cv2
import numpy as np

from sim.common.kernels import Array
from sim.world.site import Site, inside
from sim.world.walls import Walls
from tracker.sensors.depth.empty_scene import MOST_VARIANCE
from tracker.sensors.depth.view import Optics

_LOW, _TALL, _TALLEST = 0.25, 1.3, 2.3  # m
_CLEAR_OF_SOLIDS = 0.25  # And twice the depth's noise, m.
_BESIDE_SOLIDS = 0.05  # m
_LEAST_SURFACE = 0.02  # Of the part that is tall, m².


def floor_depth(optics: Optics) -> Array:
    down = -optics.rays[..., 2]
    return np.where(down > 1e-3, optics.camera.centre[2] / np.maximum(down, 1e-3), 0)


def fill_with_floor(depth: Array, optics: Optics) -> None:
    """Where the scene gave no reading, a stray one on the floor must not look like someone."""
    np.copyto(depth, floor_depth(optics), where=depth == 0)


def remove_bystanders(mean: Array, variance: Array, depth: Array, optics: Optics, site: Site) -> None:
    """Take out people who stood still for the whole sample: they are tall, and the site has nothing there."""
    points = optics.camera.centre + optics.rays * depth[..., None]
    raised = (depth > 0) & (points[..., 2] > _LOW) & (points[..., 2] < _TALLEST)
    floor, places = site.free_floor(), points[raised]
    margins = _CLEAR_OF_SOLIDS + 2 * optics.noise.at(depth[raised])
    clearance = Walls(floor).clearance(places[:, :2], margins.max(initial=0) + 0.01) * inside(floor, places)
    # A surface that keeps changing its colour is a queue, which may stand right beside a solid.
    queue = raised & (variance >= MOST_VARIANCE)
    queue[raised] &= clearance > _BESIDE_SOLIDS
    raised[raised] = clearance > margins
    _, blobs = cv2.connectedComponents(raised.view(np.uint8))
    tall = raised & (points[..., 2] > _TALL)
    surface = np.bincount(blobs[tall], (depth[tall] / optics.camera.fx) ** 2, blobs.max() + 1)
    people = cv2.dilate((surface > _LEAST_SURFACE)[blobs].view(np.uint8), np.ones((5, 5), np.uint8)).view(
        bool
    )
    people |= cv2.morphologyEx(queue.view(np.uint8), cv2.MORPH_CLOSE, np.ones((5, 5), np.uint8)).view(
        bool
    ) & (points[..., 2] > _LOW)
    bare = ~people & (np.abs(points[..., 2]) < _LOW)
    if people.any() and bare.any():
        depth[people], variance[people] = floor_depth(optics)[people], MOST_VARIANCE
        mean[people] = np.median(mean[bare], axis=0)
