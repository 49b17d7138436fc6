"""Image and CompressedImage messages as arrays."""

from pathlib import Path
from typing import Any

import cv2
import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.images import check_sides, decoded

IMAGE_TYPES = ("Image", "CompressedImage")
_LEVELS = {"16uc1": "u2", "mono16": "u2", "32fc1": "f4", "64fc1": "f8"}
# Each encoding's channels, and how they become red, green and blue.
_COLOURS = {
    "rgb8": (3, None),
    "bgr8": (3, cv2.COLOR_BGR2RGB),
    "8uc3": (3, cv2.COLOR_BGR2RGB),
    "rgba8": (4, cv2.COLOR_RGBA2RGB),
    "bgra8": (4, cv2.COLOR_BGRA2RGB),
    "mono8": (1, cv2.COLOR_GRAY2RGB),
    "8uc1": (1, cv2.COLOR_GRAY2RGB),
    "yuv422": (2, cv2.COLOR_YUV2RGB_UYVY),
    "uyvy": (2, cv2.COLOR_YUV2RGB_UYVY),
    "yuv422_yuy2": (2, cv2.COLOR_YUV2RGB_YUY2),
    "yuyv": (2, cv2.COLOR_YUV2RGB_YUY2),
    # OpenCV names a pattern by its second row.
    "bayer_rggb8": (1, cv2.COLOR_BayerBG2RGB),
    "bayer_bggr8": (1, cv2.COLOR_BayerRG2RGB),
    "bayer_gbrg8": (1, cv2.COLOR_BayerGR2RGB),
    "bayer_grbg8": (1, cv2.COLOR_BayerGB2RGB),
}
_DEPTH_HEADER = 12  # Bytes before the PNG of compressedDepth: a format, and two numbers that undo its coding.


def encoding_of(message: Any) -> str:
    return (
        (message.encoding if hasattr(message, "encoding") else message.format).split(";")[0].strip().lower()
    )


def has_levels(message: Any) -> bool:
    """Whether it could be depth."""
    return encoding_of(message) in _LEVELS or "compresseddepth" in getattr(message, "format", "").lower()


def levels_of(message: Any) -> Array:
    """One channel as stored: 16-bit levels, or metres as floats."""
    if hasattr(message, "encoding"):
        if (kind := _LEVELS.get(encoding_of(message))) is None:
            raise ValueError(f"its encoding is {message.encoding}, but depth is 16UC1, mono16 or 32FC1")
        return _pixels(message, kind, 1)[..., 0]
    data, form = message.data.tobytes(), message.format.lower()
    if "rvl" in form:
        raise ValueError("RVL compression is not supported. Record depth raw, or as PNG")
    has_header = "compresseddepth" in form and not data.startswith(b"\x89PNG")
    levels = _decoded(data[_DEPTH_HEADER * has_header :], cv2.IMREAD_UNCHANGED)
    if levels.ndim != 2:
        raise ValueError("it has several channels, so it is a picture and not depth")
    if has_header and encoding_of(message) == "32fc1":
        scale, offset = np.frombuffer(data[4:_DEPTH_HEADER], "<f4")
        return np.divide(scale, levels - offset, out=np.zeros(levels.shape, np.float32), where=levels > 0)
    return levels


def colour_of(message: Any) -> Array:
    """(height, width, 3) uint8 or uint16, red first."""
    if not hasattr(message, "encoding"):
        mode = cv2.IMREAD_COLOR | cv2.IMREAD_ANYDEPTH
        return cv2.cvtColor(_decoded(message.data.tobytes(), mode), cv2.COLOR_BGR2RGB)
    if (encoding := encoding_of(message)) in ("mono16", "16uc1"):
        return cv2.cvtColor(_pixels(message, "u2", 1), cv2.COLOR_GRAY2RGB)
    if encoding not in _COLOURS:
        raise ValueError(
            f"the encoding {message.encoding} is not supported. Use one of {', '.join(_COLOURS)}"
        )
    channels, conversion = _COLOURS[encoding]
    pixels = _pixels(message, "u1", channels)
    return pixels if conversion is None else cv2.cvtColor(pixels, conversion)


def _pixels(message: Any, kind: str, channels: int) -> Array:
    stored = np.dtype((">" if message.is_bigendian else "<") + kind)
    height, row = message.height, message.width * channels * stored.itemsize
    try:
        check_sides(Path("the image"), message.width, height)
    except InputError as error:
        raise ValueError(str(error).rstrip(".")) from None
    if not height * row or message.step < row or len(message.data) < height * message.step:
        raise ValueError("its data do not fill its width and height")
    rows = message.data[: height * message.step].reshape(height, -1)[:, :row]  # A row may be padded.
    return np.ascontiguousarray(rows).view(stored).astype(kind).reshape(height, -1, channels)


def _decoded(data: bytes, mode: int) -> Array:
    try:
        return decoded(data, mode, Path("the image"))
    except InputError as error:
        raise ValueError(str(error).rstrip(".")) from None
