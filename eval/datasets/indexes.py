"""The files that list a whole data set. They are written an image at a time, in constant memory."""

import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from eval.datasets.clips import SPLITS, Clip
from sim.formats.coco import CATEGORIES, KEYPOINTS, SKELETON
from sim.formats.output import whole_file, write_text
from sim.formats.yaml_files import plain_yaml

YOLO = "yolo.yaml"
_IDS_IN_A_CLIP = 2_000_000  # More than any id of a person or a thing.


def write_yolo(root: Path) -> None:
    """YOLO's tools find the labels beside the images, and take paths from this file's folder."""
    keys = {split: f"images/{split}" for split in SPLITS} | {"nc": len(CATEGORIES)}
    write_text(root / YOLO, plain_yaml(keys | {"names": dict(enumerate(CATEGORIES))}, compact=False))


def write_coco(root: Path, clips: Sequence[Clip], description: str) -> None:
    """Ids run on from one split to the next, so that the two can be merged."""
    first_image = first_label = 1
    for split in SPLITS:
        own = [clip for clip in clips if clip.split == split]
        head = {"info": {"description": description}, "licenses": [], "categories": _categories()}
        videos = ({"id": clip.number, "file_name": clip.sequence} for clip in own)
        with whole_file(root / "coco" / f"{split}.json") as path, path.open("w", encoding="utf-8") as file:
            file.write(json.dumps(head)[:-1])
            _write_list(file, "videos", videos)
            images = _write_list(file, "images", (image for image, _ in _images(root, own, first_image)))
            labels = _write_list(
                file, "annotations", _annotations(_images(root, own, first_image), first_label)
            )
            file.write("}")
        first_image, first_label = first_image + images, first_label + labels


def _write_list(file: Any, name: str, items: Iterable[dict[str, Any]]) -> int:
    count = 0
    file.write(f', "{name}": [')
    for count, item in enumerate(items, 1):
        file.write("," * (count > 1) + json.dumps(item, separators=(",", ":")))
    file.write("]")
    return count


def _categories() -> list[dict[str, Any]]:
    person = {"supercategory": "person", "keypoints": KEYPOINTS, "skeleton": SKELETON}
    return [
        {"id": index, "name": name, "supercategory": "object"} | (person if name == "person" else {})
        for index, name in enumerate(CATEGORIES, 1)
    ]


def _images(root: Path, clips: Sequence[Clip], first: int) -> Iterator[tuple[dict[str, Any], list[Any]]]:
    for number, entry in enumerate((entry for clip in clips for entry in clip.entries(root)), first):
        labels = entry.pop("annotations")
        yield {"id": number} | entry, labels


def _annotations(images: Iterable[tuple[dict[str, Any], list[Any]]], first: int) -> Iterator[dict[str, Any]]:
    labelled = ((image, label) for image, labels in images for label in labels)
    for number, (image, label) in enumerate(labelled, first):
        keypoints = label.setdefault("keypoints", [0] * 3 * len(KEYPOINTS))
        yield {
            "id": number,
            "image_id": image["id"],
            "category_id": CATEGORIES.index(label.pop("category")) + 1,
            "iscrowd": 0,
            "num_keypoints": sum(flag > 0 for flag in keypoints[2::3]),
            "instance_id": image["video_id"] * _IDS_IN_A_CLIP + label["track_id"],
        } | label
