"""The labels of one image, in COCO's terms: a box is left, top, width and height, from the image's corner."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sim.common.kernels import Array
from sim.formats.coco import run_lengths
from sim.render.bodies import KEYPOINT_COVER
from sim.render.cast import velocities_of
from sim.render.mesh import Mesh
from sim.render.raster import NEAR, Geometry
from sim.world.camera import Camera
from sim.world.people import Snapshot, Traveller

OUTSIDE, HIDDEN, VISIBLE = range(3)  # COCO's flags for a keypoint.


def labels_of(
    snapshot: Snapshot,
    travellers: Mapping[int, Traveller],
    meshes: Mapping[int, Mesh],
    camera: Camera,
    geometries: tuple[Geometry, Geometry],
    on_pixels: Callable[[Array], Array],
) -> list[dict[str, Any]]:
    """One for each person and object that reaches into the image, hidden or not.

    `geometries` are those of the ideal and of the real image, and `on_pixels` leads from one to the other.
    """
    ideal, real = geometries
    if not (keys := sorted(ideal.outlines)):
        return []
    size, ends = np.array([camera.width, camera.height]), np.cumsum([len(meshes[key].uv) for key in keys])
    starts = np.append(0, ends[:-1])
    vertices = np.concatenate([meshes[key].vertices for key in keys]).T
    points = camera.matrix @ camera.axes @ (vertices - camera.centre[:, None])
    pixels = on_pixels(np.clip(points[:2] / np.maximum(points[2], NEAR), -size[:, None], 2 * size[:, None]).T)
    lows, highs = (edge.reduceat(pixels.T, starts, axis=1).T + 0.5 for edge in (np.minimum, np.maximum))
    marks = (ends[:, None] - np.arange(len(KEYPOINT_COVER), 0, -1)).clip(0)
    keypoints = _keypoints(pixels[marks], points[2, marks], np.array(keys), real)
    masks = run_lengths(real.keys, keys)
    shown = np.bincount(np.searchsorted(keys, ideal.keys[ideal.keys != 0]), minlength=len(keys))
    facts, labels = _facts(snapshot, travellers), []
    for row, (key, mask) in enumerate(zip(keys, masks, strict=True)):
        low, high = lows[row], highs[row]
        if mask.area:
            low, high = np.minimum(low, mask.box[:2]), np.maximum(high, np.add(mask.box[:2], mask.box[2:]))
        elif (high <= 0).any() or (low >= size).any():
            continue
        low, high = low.round(2), high.round(2)
        label = facts[key] | {
            "bbox": mask.box,
            "full_bbox": [*low.tolist(), *(high - low).round(2).tolist()],
            "area": mask.area,
            "visibility": round(float(shown[row]) / ideal.outlines[key].pixels, 4),
            "segmentation": {"size": [camera.height, camera.width], "counts": mask.counts},
        }
        if key > 0:
            label["keypoints"] = [number for x, y, flag in keypoints[row] for number in (x, y, int(flag))]
        labels.append(label)
    return labels


def _facts(snapshot: Snapshot, travellers: Mapping[int, Traveller]) -> dict[int, dict[str, Any]]:
    """What holds whatever the camera, by the keys of the meshes."""
    velocities = velocities_of(snapshot)

    def facts(key: int, category: str, position: Any, height: float) -> dict[str, Any]:
        return {
            "track_id": abs(key),
            "category": category,
            "floor_position": [round(one, 3) for one in position],
            "velocity": [round(float(one), 3) for one in velocities.get(key, (0, 0))[:2]],
            "stature": round(height, 3),
        }

    people = {
        key: facts(key, "person", position, travellers[key].height) | {"kind": travellers[key].kind}
        for key, position in zip(snapshot.ids.tolist(), snapshot.positions.tolist(), strict=True)
    }
    return people | {
        -one.id: facts(-one.id, one.kind, one.position, one.size[2])
        | {"footprint": one.corners().round(3).tolist(), "owner": one.owner}
        for one in snapshot.things
    }


def _keypoints(pixels: Array, depths: Array, keys: Array, geometry: Geometry) -> list[Any]:
    """A joint lies inside the body, so it is visible if its pixel shows its person, not far before it."""
    height, width = geometry.keys.shape
    cells = np.floor(pixels + 0.5).astype(int)
    is_inside = (depths > NEAR) & ((cells >= 0) & (cells < (width, height))).all(axis=-1)
    at = cells[..., 1] * is_inside, cells[..., 0] * is_inside
    is_visible = (geometry.keys[at] == keys[:, None]) & (depths - geometry.depth[at] < KEYPOINT_COVER)
    flags = np.where(is_inside, np.where(is_visible, VISIBLE, HIDDEN), OUTSIDE)
    places = np.floor((pixels + 0.5) * 100) / 100 * is_inside[..., None] + 0.0
    return list(np.dstack([places, flags]).tolist())
