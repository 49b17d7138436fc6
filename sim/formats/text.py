"""The one place where a user's file becomes text."""

import codecs
import gzip
import io
import logging
import zlib
from pathlib import Path

from sim.common.errors import InputError

log = logging.getLogger("crowdtwin")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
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


def read_text(path: Path, *, limit: int, legacy_encodings: tuple[str, ...] = ()) -> str:
    """Decode as UTF-8 or as the file marks itself, with every line ending made a newline. It may be gzipped.

    `legacy_encodings` are tried after that. Name them only where a wrong guess cannot change a result.
    """
    data = read_bytes(path, limit=limit)
    if data.startswith(_GZIP):
        data = _unpacked(data, path, limit)
    for encoding in (_unicode_encoding(data), *legacy_encodings):
        try:
            text = data.decode(encoding)
            break
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
    else:
        raise InputError(f"{path}:{line}: not UTF-8 or UTF-16 text. Save the file as UTF-8.")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path}: not a text file. Check the path.")
    if encoding in legacy_encodings:
        log.warning("%s: not UTF-8, so read as %s. If words look wrong, save it as UTF-8.", path, encoding)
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


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself by a zero in every other byte of ASCII text.
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return "utf-8"
