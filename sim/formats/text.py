"""The one place where a user's file becomes text."""

import gzip
import io
import logging
import zlib
from pathlib import Path

from charset_normalizer import from_bytes

from sim.common.errors import InputError

log = logging.getLogger("crowdtwin")

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp932", "cp1252"]
_GZIP = b"\x1f\x8b"


def read_bytes(path: Path, *, limit: int) -> bytes:
    return read_start(path, -1, limit=limit)


def read_start(path: Path, count: int, *, limit: int) -> bytes:
    """The first `count` bytes of a file that is no larger than `limit`."""
    try:
        if path.is_fifo() or path.is_char_device():  # It could be read only once, and has no size.
            raise InputError(f"{path}: is a pipe or a device. Save it as a file first.")
        if path.stat().st_size > limit:
            raise InputError(f"{path}: larger than the limit of {limit >> 20} MiB for this kind of file.")
        with path.open("rb") as file:
            return file.read(count)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def read_text(path: Path, *, limit: int) -> str:
    """With every line ending made a newline. The file may be gzipped."""
    data = read_bytes(path, limit=limit)
    if data.startswith(_GZIP):
        data = _unpacked(data, path, limit)
    # Of the readings that decode, the likeliest is taken, however unlike a language a table is.
    found = from_bytes(data, threshold=10, cp_isolation=_ENCODINGS, preemptive_behaviour=False).best()
    if found is None or "\0" in (text := str(found).lstrip("\ufeff").rstrip("\x1a\0")):
        raise InputError(f"{path}: not a text file. Check the path, or save it as UTF-8.")
    if not found.encoding.startswith(("utf", "ascii")):
        log.warning(
            "%s: not UTF-8, so read as %s. If words look wrong, save it as UTF-8.", path, found.encoding
        )
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unpacked(data: bytes, path: Path, limit: int) -> bytes:
    size = 0
    try:
        # Measured first and not kept, since a small file can unpack to more than the memory holds.
        with gzip.open(io.BytesIO(data)) as file:
            while size <= limit and (part := file.read(1 << 20)):
                if not size and (
                    part.startswith((b"SQLite format 3", b"\x89HDF")) or part[257:262] == b"ustar"
                ):
                    raise InputError(f"{path}: holds a database or an archive, and not text. Unpack it.")
                size += len(part)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: is a damaged or unfinished gzip file ({error}). Copy it again.") from None
    if size > limit:
        raise InputError(
            f"{path}: unpacks to more than the limit of {limit >> 20} MiB for this kind of file."
        )
    return gzip.decompress(data)
