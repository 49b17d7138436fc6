"""Pictures of more than 8 bits. Cameras store 10, 12 or 14 in files of 16, and the files do not say so."""

import logging
from collections.abc import Sequence

import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.streams.stream import Stream

log = logging.getLogger("crowdtwin")

_BITS = (8, 10, 12, 14, 16)
_TRIES = 60  # Frames, to find one that is not dark.


class EightBits:
    """Brings the pictures of some streams to 8 bits, all by one factor, which their first frames give."""

    def __init__(self, streams: Sequence[Stream]) -> None:
        self._streams, self._bits, self._has_warned = streams, 0, False

    def __call__(self, image: Array) -> Array:
        if not _is_deep(image):
            return image
        self._bits = self._bits or max(map(_bits_of, self._streams))
        levels = image >> (self._bits - 8)
        if not self._has_warned and levels.max() > 255:
            self._has_warned = True
            log.warning(
                "The first images had %d bits, and later ones have more. Those are clipped.", self._bits
            )
        return np.minimum(levels, 255).astype(np.uint8)


def _is_deep(image: Array) -> bool:
    return image.ndim == 3 and image.dtype == np.uint16


def _bits_of(stream: Stream) -> int:
    for image in stream.read(range(stream.first, min(stream.last + 1, stream.first + _TRIES))):
        if isinstance(image, InputError):
            continue
        if not _is_deep(image):
            break
        if (brightest := int(image.max())) > 255:
            return next(bits for bits in _BITS if brightest < 1 << bits)
    return 8
