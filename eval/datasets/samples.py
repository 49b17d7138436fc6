"""An image of a data set with its labels drawn on it, beside its depth."""

from pathlib import Path
from typing import Any

import cv2
import numpy as np

from sim.common.kernels import Array
from sim.formats.coco import SKELETON, mask_from
from sim.formats.images import read_colour, read_levels
from sim.sensors.labels import VISIBLE

_WIDTH = 640  # Pixels.
_PERSON, _CHILD, _OBJECT, _HIDDEN = (60, 230, 90), (255, 220, 40), (255, 70, 200), (240, 60, 50)
_LEAST_POSE = 45  # A smaller person's skeleton would hide them, pixels.


def sample_of(root: Path, entry: dict[str, Any]) -> bytes:
    """A JPEG of the image, the same with its labels, and the depth."""
    plain = read_colour(root / entry["file_name"])
    marked = plain.copy()
    for label in reversed(entry["annotations"]):
        _draw(marked, label)
    depth = read_levels(root / entry["depth_file"])
    near, far = np.quantile(depth[depth > 0], [0.01, 0.97]) if depth.any() else (0, 1)
    levels = np.clip(255 * (far - depth) / max(far - near, 1), 0, 255).astype(np.uint8)
    shaded = cv2.applyColorMap(levels, cv2.COLORMAP_TURBO) * (depth > 0)[..., None]
    strip = np.hstack([plain[..., ::-1], marked[..., ::-1], shaded])
    shrink = min(1.0, _WIDTH / plain.shape[1])
    strip = cv2.resize(strip, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
    return cv2.imencode(".jpg", strip, [cv2.IMWRITE_JPEG_QUALITY, 85])[1].tobytes()


def _draw(image: Array, label: dict[str, Any]) -> None:
    is_person = label["category"] == "person"
    colour = (_CHILD if label["kind"] == "child" else _PERSON) if is_person else _OBJECT
    outlines, _ = cv2.findContours(
        np.ascontiguousarray(mask_from(label["segmentation"]), np.uint8),
        cv2.RETR_LIST,
        cv2.CHAIN_APPROX_SIMPLE,
    )
    cv2.drawContours(image, outlines, -1, colour)
    left, top, width, height = label["bbox"]
    cv2.rectangle(image, (left, top), (left + width - 1, top + height - 1), colour)
    if not is_person:
        cv2.putText(
            image, label["category"], (left, top - 2), cv2.FONT_HERSHEY_PLAIN, 0.9, colour, 1, cv2.LINE_AA
        )
    elif max(label["full_bbox"][2:]) >= _LEAST_POSE:
        points = np.reshape(label["keypoints"], (-1, 3)).astype(int).tolist()
        for (*one, first), (*other, second) in ((points[a - 1], points[b - 1]) for a, b in SKELETON):
            if first and second:
                cv2.line(image, one, other, (255, 255, 255), 1, cv2.LINE_AA)
        for *point, flag in (point for point in points if point[2]):
            cv2.circle(image, point, 2, colour if flag == VISIBLE else _HIDDEN, -1)
