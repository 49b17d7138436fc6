"""A calibration file as plain data, be it OpenCV's FileStorage, YAML or JSON."""

import json
import re
from pathlib import Path
from typing import Any

import cv2

from sim.formats.text import read_text
from sim.formats.yaml_files import MAX_BYTES, MAX_DEPTH, yaml_document

_END = re.compile(r"(?m)^(?:---|\.\.\.)\s*$")


def read_data(path: Path) -> dict[str, Any]:
    text = read_text(path, limit=MAX_BYTES)
    if text.lstrip().startswith("{") and '"' in text[:200]:
        try:
            return json.loads(text)
        except json.JSONDecodeError:  # OpenCV's may have comments, and numbers such as `1.`.
            return _stored(text.lstrip())
    if text.lstrip().startswith("<"):
        return _stored(text.lstrip())
    if "!!opencv-" in text or "%YAML:" in text:
        # Each version of OpenCV writes a first line that some other refuses.
        return _stored("%YAML:1.0\n" + re.sub(r"(?m)^\s*%YAML.*\n", "", text))
    # `ros2 topic echo` closes each message with a line of dashes, and they are all alike.
    first = next((part for part in _END.split(text) if re.search(r"(?m)^\s*[^#%\s].*:", part)), text)
    return yaml_document("\n" * text.count("\n", 0, text.find(first)) + first, path).data


def _stored(text: str) -> dict[str, Any]:
    storage = cv2.FileStorage(text, cv2.FILE_STORAGE_READ | cv2.FILE_STORAGE_MEMORY)
    return dict(_data_of(storage.root(), MAX_DEPTH))


def _data_of(node: Any, depth: int) -> Any:
    if not depth:
        raise ValueError(f"it is nested deeper than the limit of {MAX_DEPTH} levels")
    if node.isMap():
        return {key: _data_of(node.getNode(key), depth - 1) for key in node.keys()}  # noqa: SIM118 (no mapping)
    if node.isSeq():
        # Each step along a sequence walks from its start, and no calibration needs more.
        return [_data_of(node.at(index), depth - 1) for index in range(min(node.size(), 100))]
    return node.real() if node.isReal() or node.isInt() else node.string()
