"""One clip's files in a data set, made from a rendered run. docs/reference/datasets.md shows the layout."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eval.datasets.mot_sequence import sequence_info
from sim.common.errors import InputError
from sim.formats.coco import CATEGORIES
from sim.formats.sensors.depth.files import SensorFiles
from sim.formats.trajectories.mot import PEDESTRIAN
from sim.formats.truth import TruthFiles
from sim.formats.yaml_files import plain_yaml

SPLITS = ("train", "val")
LABELS = "labels.jsonl"  # One line for each image: its COCO entry, with its annotations.
File = tuple[str, bytes]  # A path within the data set, and its contents.


@dataclass(frozen=True)
class Clip:
    number: int
    split: str

    @property
    def sequence(self) -> str:
        """The folder of its images, which is a MOTChallenge sequence."""
        return f"images/{self.split}/{self.number:06d}"

    @property
    def folder(self) -> str:
        """The folder of all the rest, which is a recording."""
        return f"clips/{self.number:06d}"

    def image(self, frame: int) -> str:
        return f"{self.sequence}/img1/{frame + 1:06d}.jpg"

    def yolo_labels(self, frame: int) -> str:
        return f"labels/{self.split}/{self.number:06d}/img1/{frame + 1:06d}.txt"

    def entries(self, root: Path) -> Iterator[dict[str, Any]]:
        with (root / self.folder / LABELS).open(encoding="utf-8") as lines:
            yield from map(json.loads, lines)


def clip_files(
    run: Path, sensor: str, files: SensorFiles, frame_rate: float, clip: Clip, *, skipped: int = 0
) -> Iterator[File]:
    """Of a camera in a run, but for its first `skipped` frames. The labels come last."""
    assert files.camera
    assert files.pose
    size, lines, rows = (int(files.camera.width or 0), int(files.camera.height or 0)), [], []
    calibration = {
        "K": files.camera.matrix.tolist(),
        "distortion": list(files.camera.distortion),
        "position": files.pose.position,
        "rotation": files.pose.axes.tolist(),
    }
    shown = "colour" if files.colour else "left"
    others = [name for name in ("depth", "left", "right") if getattr(files, name) and name != shown]
    for frame, (number, labels) in enumerate(_labelled_frames(run, sensor, skipped)):
        yield clip.image(frame), _bytes_of(run, getattr(files, shown), number)
        for name in others:
            yield (
                f"{clip.folder}/{_pattern(name) % (frame + 1)}",
                _bytes_of(run, getattr(files, name), number),
            )
        seen = sorted((one for one in labels if one["area"]), key=lambda one: -one["area"])
        yield clip.yolo_labels(frame), "".join(_yolo_line(one, size) for one in seen).encode()
        rows += [_mot_line(frame, one) for one in labels if one["category"] == "person"]
        entry = {"file_name": clip.image(frame), "width": size[0], "height": size[1], "video_id": clip.number}
        entry |= {"frame_id": frame, "time": round((number - skipped) / frame_rate, 6)}
        entry |= {"depth_file": f"{clip.folder}/{_pattern('depth') % (frame + 1)}", "camera": calibration}
        lines.append(json.dumps(entry | {"annotations": seen}, separators=(",", ":")) + "\n")
    name = f"{clip.number:06d}"
    yield f"{clip.sequence}/gt/gt.txt", "".join(rows).encode()
    yield f"{clip.sequence}/seqinfo.ini", sequence_info(name, frame_rate, len(lines), size).encode()
    streams = {name: _pattern(name) for name in others} | {shown: f"../../{clip.sequence}/img1/%06d.jpg"}
    keys = files.model_dump(
        mode="json", exclude_unset=True, exclude={"frame_rate", "frame_count", "time_offset"}
    )
    recording = {"frame_rate": frame_rate, "first_frame": 1, "sensors": {sensor: keys | streams}}
    yield f"{clip.folder}/recording.yaml", plain_yaml(recording).encode()
    yield f"{clip.folder}/{LABELS}", "".join(lines).encode()


def write_files(root: Path, files: Iterable[File]) -> None:
    for name, data in files:
        (path := root / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)


def _pattern(stream: str) -> str:
    return f"{stream}/%06d.{'png' if stream == 'depth' else 'jpg'}"


def _bytes_of(run: Path, pattern: str, number: int) -> bytes:
    if not (path := run / (pattern % number)).exists():
        raise InputError(f"{path}: is missing. Simulate the run again.")
    return path.read_bytes()


def _labelled_frames(run: Path, sensor: str, skipped: int) -> Iterator[tuple[int, list[dict[str, Any]]]]:
    """A frame that the camera dropped has no line."""
    if not (path := TruthFiles(run).labels(sensor)).exists():
        raise InputError(f"{path}: is missing, so the run has no masks and keypoints. Simulate it again.")
    with path.open(encoding="utf-8") as lines:
        for row, line in enumerate(lines, 1):
            try:
                frame = json.loads(line)
            except ValueError:
                raise InputError(f"{path}:{row}: is damaged. Simulate the run again.") from None
            if frame["frame"] >= skipped:
                yield frame["frame"], frame["labels"]


def _yolo_line(label: dict[str, Any], size: tuple[int, int]) -> str:
    corner, sides = np.reshape(label["bbox"], (2, 2)) / size
    numbers = " ".join(f"{number:.6f}" for number in (*(corner + sides / 2), *sides))
    return f"{CATEGORIES.index(label['category'])} {numbers}\n"


def _mot_line(frame: int, label: dict[str, Any]) -> str:
    """Its frames and pixels count from 1, and its boxes hold the hidden parts too."""
    left, top, width, height = label["full_bbox"]
    box = f"{left + 1:.2f},{top + 1:.2f},{width},{height}"
    return f"{frame + 1},{label['track_id']},{box},1,{PEDESTRIAN},{label['visibility']}\n"
