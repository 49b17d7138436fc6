"""Image files. Bytes go through Python, since OpenCV cannot open every path on Windows."""

import io
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.text import read_bytes
from sim.world.camera import MAX_IMAGE_SIDE

MAX_IMAGE_BYTES = 256 << 20
_JPEG_QUALITY = 90


def read_colour(path: Path, *, is_turned: bool = False) -> Array:
    """(height, width, 3), red first, as uint8 or uint16. `is_turned` applies an Exif orientation."""
    mode = cv2.IMREAD_COLOR | cv2.IMREAD_ANYDEPTH | (0 if is_turned else cv2.IMREAD_IGNORE_ORIENTATION)
    image = _decode(path, mode)
    if image.dtype not in (np.uint8, np.uint16):
        raise InputError(
            f"{path}: has pixels of {image.dtype}, but a picture needs 8 or 16 bits. Is it depth?"
        )
    return cv2.cvtColor(image, cv2.COLOR_BGR2RGB)


def read_levels(path: Path) -> Array:
    """One channel as stored, such as depth or a mask."""
    image = _decode(path, cv2.IMREAD_UNCHANGED)
    if image.ndim != 2:
        raise InputError(f"{path}: has {image.shape[2]} channels, but one of 16 bits is needed.")
    return image


def write_image(path: Path, image: Array) -> None:
    if image.ndim == 3:
        image = cv2.cvtColor(image, cv2.COLOR_RGB2BGR)
    options = [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY] if path.suffix == ".jpg" else []
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(cv2.imencode(path.suffix, image, options)[1].tobytes())


def check_sides(path: Path, width: int, height: int) -> None:
    if max(width, height) > MAX_IMAGE_SIDE:
        raise InputError(
            f"{path}: is {width} × {height}, over the limit of {MAX_IMAGE_SIDE} pixels a side. Scale it down."
        )


def _check_size(path: Path, data: bytes) -> None:
    """From the header, since a small file can unpack to gigabytes."""
    try:
        size = Image.open(io.BytesIO(data)).size
    except (Image.DecompressionBombError, Image.DecompressionBombWarning):
        raise InputError(
            f"{path}: is far over the limit of {MAX_IMAGE_SIDE} pixels a side. Scale it down."
        ) from None
    except (OSError, ValueError):  # OpenCV has the last word on what is an image.
        return
    check_sides(path, *size)


def _decode(path: Path, mode: int) -> Array:
    return decoded(read_bytes(path, limit=MAX_IMAGE_BYTES), mode, path)


def decoded(data: bytes, mode: int, path: Path) -> Array:
    """The image in some bytes, by one of OpenCV's modes. `path` names it in errors."""
    _check_size(path, data)
    # A JPEG that was cut short would decode without complaint, grey from there on.
    cut_short = data.startswith(b"\xff\xd8") and data.rfind(b"\xff\xd9") < data.rfind(b"\xff\xda")
    try:
        image = None if cut_short else cv2.imdecode(np.frombuffer(data, np.uint8), mode)
    except cv2.error:
        image = None
    if image is None:
        raise InputError(f"{path}: not a whole, readable image.")
    return image
