"""Detectors of people in an image: a hub's model or an ONNX file. Neither may run code of its own."""

import logging
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol

import cv2
import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.sensors.boxes.boxes import PERSON_CLASSES

log = logging.getLogger("crowdtwin")

DEFAULT = "facebook/detr-resnet-50"  # Carion and others 2020, under the Apache 2.0 licence.
_WEAKEST = 0.2  # The tracker has a use for weak boxes too.
_SAME = 0.65  # The IoU from which two of YOLO's boxes are one.
_YOLO_SIDE = 640  # Where a file leaves it open, pixels.


class Detector(Protocol):
    size: tuple[int, int]  # The width and height of the images that it takes, pixels.
    is_flexible: bool  # Whether it takes lower images too, in less time.

    def __call__(self, image: Array) -> Array:
        """Left, top, right, bottom and score (n, 5) of the people in an RGB image, uint8."""


def detector_named(name: str) -> Detector:
    """An ONNX file, a folder with a model of the `transformers` library, or the name of one on its hub."""
    if Path(name).suffix.lower() == ".onnx":
        return _Yolo(Path(name))
    if Path(name).is_file() or Path(name).suffix.lower() in (".pt", ".pth", ".bin", ".pkl"):
        raise InputError(
            f"{name}: only ONNX and safetensors are loaded, since other files can run code. Export it."
        )
    return _Hub(name)


@contextmanager
def _needing_the_extra() -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise InputError(
            f"Detecting people in a video needs {error.name or 'more libraries'}. "
            'Run: pip install "crowdtwin[detect]"'
        ) from None


def _person_among(names: dict[int, str], model: object) -> int:
    if not (found := [index for index, name in names.items() if name.lower() in PERSON_CLASSES]):
        raise InputError(f"{model}: has no class named person. Choose another --detector.")
    return found[0]


def _load_triton() -> None:
    """PyTorch for CUDA brings Triton, which crashes if it binds to Mesa's LLVM in place of its own."""
    if sys.platform == "linux":
        flags = sys.getdlopenflags()
        sys.setdlopenflags(flags | getattr(os, "RTLD_DEEPBIND", 0))
        try:
            with suppress(ImportError):
                import_module("triton")
        finally:
            sys.setdlopenflags(flags)


class _Hub:
    def __init__(self, name: str) -> None:
        with _needing_the_extra():
            import torch

            _load_triton()
            import transformers

        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        try:
            if not Path(name).is_dir():
                _announce(name)
            with _needing_the_extra():
                self._processor = transformers.AutoImageProcessor.from_pretrained(
                    name, trust_remote_code=False
                )
                model = transformers.AutoModelForObjectDetection.from_pretrained(
                    name, trust_remote_code=False, use_safetensors=True
                )
        except InputError:
            raise
        except (OSError, ValueError) as error:
            raise InputError(
                f"{name}: is not a detector with safetensors weights. {str(error).splitlines()[0]}"
            ) from None
        device = "cuda" if torch.cuda.is_available() else "cpu"
        self._model, self._torch = model.to(device, memory_format=torch.channels_last).eval(), torch
        self._person, size = _person_among(model.config.id2label, name), self._processor.size
        self.is_flexible = not size.get("width")
        self.size = (
            size.get("width") or size.get("shortest_edge"),
            size.get("height") or size.get("shortest_edge"),
        )

    def __call__(self, image: Array) -> Array:
        with self._torch.inference_mode():
            inputs = self._processor(images=image, do_resize=False, return_tensors="pt")
            outputs = self._model(**inputs.to(self._model.device))
            [said] = self._processor.post_process_object_detection(
                outputs, threshold=_WEAKEST, target_sizes=[image.shape[:2]]
            )
        boxes, scores, labels = (said[key].cpu().numpy() for key in ("boxes", "scores", "labels"))
        return np.column_stack([boxes, scores])[labels == self._person].astype(float)


def _announce(name: str) -> None:
    import huggingface_hub as hub

    if not isinstance(hub.try_to_load_from_cache(name, "model.safetensors"), str):
        size = hub.get_hf_file_metadata(hub.hf_hub_url(name, "model.safetensors")).size or 0
        log.warning(
            "Downloading the detector %s (%.0f MB) to %s.", name, size / 1e6, hub.constants.HF_HUB_CACHE
        )


class _Yolo:
    """The usual exports take one RGB image from 0 to 1. Their output has one of three layouts."""

    is_flexible = False

    def __init__(self, file: Path) -> None:
        with _needing_the_extra():
            import onnxruntime

        if not file.is_file():
            raise InputError(f"{file}: no such file. Check --detector.")
        providers = [one for one in onnxruntime.get_available_providers() if one.startswith(("CUDA", "CPU"))]
        try:
            self._session: Any = onnxruntime.InferenceSession(file.read_bytes(), providers=providers)
        except Exception as error:  # Its errors have no other base class.
            raise InputError(f"{file}: is not a readable ONNX model. {error}") from None
        inputs, output = self._session.get_inputs(), self._session.get_outputs()[0]
        if [len(one.shape) for one in (*inputs, output)] != [4, 3] or inputs[0].shape[1] != 3:
            raise InputError(
                f"{file}: is not laid out as a YOLO detector's export. Choose another --detector."
            )
        self._input = inputs[0]
        height, width = (side if isinstance(side, int) else _YOLO_SIDE for side in self._input.shape[2:])
        listed = self._session.get_modelmeta().custom_metadata_map.get("names", "")
        names = {int(index): name for index, name in re.findall(r"""(\d+)"?: ['"]([^'"]*)""", listed)}
        self.size, self._person = (width, height), _person_among(names, file) if names else 0

    def __call__(self, image: Array) -> Array:
        kind = np.float16 if "16" in self._input.type else np.float32
        blob = (image.transpose(2, 0, 1)[None] / np.float32(255)).astype(kind)
        rows = self._session.run(None, {self._input.name: blob})[0][0].astype(float)
        if len(rows) < rows.shape[1]:  # From version 8: a column for each box, with a score for each class.
            centred, scores = rows[:4].T, rows[4 + self._person]
        elif rows.shape[1] == 6 and (rows[:, 5] % 1 == 0).all():  # Final corners, a score and a class.
            return rows[(rows[:, 5] == self._person) & (rows[:, 4] > _WEAKEST), :5]
        else:  # Up to version 7: a row for each box, with its objectness and then the classes.
            centred, scores = rows[:, :4], rows[:, 4] * rows[:, 5 + self._person]
        (centres, sides), scores = np.hsplit(centred[scores > _WEAKEST], 2), scores[scores > _WEAKEST]
        kept = cv2.dnn.NMSBoxes(np.hstack([centres - sides / 2, sides]).tolist(), scores.tolist(), 0, _SAME)
        return np.column_stack([centres - sides / 2, centres + sides / 2, scores])[
            np.array(kept, int).ravel()
        ]
