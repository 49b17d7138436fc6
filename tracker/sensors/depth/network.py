"""A small network that says what stands at a place. benchmarks/depth_network trains it on generated data."""

from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from scipy.special import log_softmax

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.text import read_bytes
from tracker.sensors.depth.patches import CHANNELS, COLUMNS, ROWS, Others, patches_of
from tracker.sensors.depth.view import View

WEIGHTS = Path(__file__).with_name("network.onnx")
# Its outputs: a logit for each class, the way to the centre along the patch's axes, and the height, m.
NOTHING, OBJECT, ADULT, CHILD, SEATED = range(CLASSES := 5)
OFFSET, STATURE, OUTPUTS = slice(5, 7), 7, 8
MAX_NETWORK_BYTES = 100 << 20
_BATCH = 4  # OpenCV lays a network out again whenever the size of its input changes.


class Findings(NamedTuple):
    """What the network says of n places."""

    logs: Array  # (n, CLASSES): log probabilities.
    centres: Array  # (n, 2), of what stands there, m.
    statures: Array  # m

    @property
    def presence(self) -> Array:
        """The probability that anyone or anything stands there."""
        return -np.expm1(self.logs[:, NOTHING])

    @property
    def person(self) -> Array:
        """The probability that a person stands there."""
        return np.asarray(np.exp(self.logs[:, ADULT:]).sum(axis=1))


class Network:
    def __init__(self, file: str | None = None) -> None:
        """From an ONNX `file`, or else with the weights that come with crowdtwin."""
        path = Path(file) if file else WEIGHTS
        try:
            self._net = cv2.dnn.readNetFromONNX(
                np.frombuffer(read_bytes(path, limit=MAX_NETWORK_BYTES), np.uint8)
            )
            fits = self._outputs(np.zeros((1, CHANNELS, ROWS, COLUMNS), np.uint8)).shape == (1, OUTPUTS)
        except cv2.error:
            fits = False
        if not fits:
            raise InputError(
                f"{path}: is no ONNX network from patches of {CHANNELS} × {ROWS} × {COLUMNS} to {OUTPUTS} "
                "numbers. Train one with benchmarks/depth_network/train.py."
            )

    def look(self, view: View, positions: Array, velocities: Array, others: Others) -> Findings:
        """At `positions` (n, 2), m. The `velocities` there are 0 if they are unknown, m/s."""
        patches, axes = patches_of(view, positions, velocities, others)
        outputs = self._outputs(patches) if len(patches) else np.zeros((0, OUTPUTS))
        centres = positions + np.einsum("ni,nij->nj", outputs[:, OFFSET], axes)
        return Findings(log_softmax(outputs[:, :CLASSES], axis=1), centres, outputs[:, STATURE])

    def _outputs(self, patches: Array) -> Array:
        batches = np.zeros((-(-len(patches) // _BATCH) * _BATCH, *patches.shape[1:]), np.float32)
        batches[: len(patches)], outputs = patches, []
        for first in range(0, len(batches), _BATCH):
            self._net.setInput(batches[first : first + _BATCH])
            outputs.append(self._net.forward().astype(float))
        return np.concatenate(outputs)[: len(patches)]
