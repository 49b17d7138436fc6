"""The true boxes of people and things in a camera, and how much of each is in view."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sim.common.kernels import Array
from sim.sensors.mistaken import mistakable_things
from sim.vision.placed_lens import PlacedLens
from sim.world.people import Snapshot, Traveller
from sim.world.sight_lines import is_unobstructed
from sim.world.site import Site

# Points round a body: the height of each ring as a share of its own, and its radius as a share of its width.
_RINGS = np.array([(0, 0.3), (0.25, 0.35), (0.5, 0.45), (0.65, 0.5), (0.8, 0.5), (0.93, 0.2), (1, 0.08)])
_AROUND = np.linspace(0, 2 * np.pi, 8, endpoint=False)
_DEPTH = 0.65  # Of a walking body, against its width.


@dataclass(frozen=True)
class Outlines:
    """Of those in one image, in the ideal camera of its lens. A thing has minus its id."""

    time: float
    ids: Array
    boxes: Array  # (n, 4): left, top, right and bottom.
    visible: Array  # Fractions.
    lowest: Array  # The lowest row that is seen of each.


def outlines_in(
    lens: PlacedLens, site: Site, snapshot: Snapshot, travellers: Mapping[int, Traveller]
) -> Outlines:
    camera, things = lens.camera, mistakable_things(snapshot)
    heights, widths = np.reshape(
        [(travellers[one].height, travellers[one].width) for one in snapshot.ids], (-1, 2)
    ).T
    points = body_points(snapshot.positions, snapshot.headings, heights, widths)
    for thing in things:
        corners = thing.corners()
        flat = np.vstack([corners, (corners + np.roll(corners, 1, axis=0)) / 2])
        rings = np.dstack([np.tile(flat, (len(_RINGS), 1, 1)), np.tile(thing.size[2] * _RINGS[:, :1], 8)])
        points = np.concatenate([points, rings[None]])
    ids, pixels = np.append(snapshot.ids, [-one.id for one in things]).astype(int), camera.project(points)
    is_in = (pixels[..., 2] > 0.2).all(axis=(1, 2)) & camera.sees(points).any(axis=(1, 2))
    points, pixels = points[is_in], pixels[is_in]
    boxes, is_seen = boxes_of(pixels), camera.sees(points)
    ranges = np.linalg.norm(points.mean(axis=(1, 2))[:, :2] - camera.centre[:2], axis=1)
    for box, distance in zip(boxes, ranges, strict=True):
        # A body fills about the ellipse in its box.
        offsets = (pixels[..., :2] - (box[:2] + box[2:]) / 2) / ((box[2:] - box[:2]) * 0.55)
        is_seen &= ~(((offsets**2).sum(axis=-1) < 1) & (ranges > distance)[:, None, None])
    for ring, (level, _) in enumerate(_RINGS if site.solids() else ()):
        positions = points[:, ring].mean(axis=1)[:, :2]
        is_seen[:, ring] &= is_unobstructed(camera.centre, site, positions, level * 1.7)[:, None]
    lowest = np.maximum(np.where(is_seen, pixels[..., 1], -np.inf).max(axis=(1, 2)), boxes[:, 1] + 8)
    return Outlines(snapshot.time, ids[is_in], boxes, is_seen.mean(axis=(1, 2)), lowest)


def body_points(positions: Array, headings: Array, heights: Array, widths: Array) -> Array:
    """(people, rings, points, 3)."""
    ring = (_DEPTH * np.cos(_AROUND) + 1j * np.sin(_AROUND)) * _RINGS[:, 1:]
    flat = (positions @ [1, 1j])[:, None, None] + (widths * np.exp(1j * headings))[:, None, None] * ring
    return np.stack(
        np.broadcast_arrays(flat.real, flat.imag, heights[:, None, None] * _RINGS[:, :1]), axis=-1
    )


def boxes_of(pixels: Array) -> Array:
    return np.hstack([pixels[..., :2].min(axis=(1, 2)), pixels[..., :2].max(axis=(1, 2))])
