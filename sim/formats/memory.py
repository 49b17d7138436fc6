"""A folder that lives in memory, so that a run needs no disk.

It holds the same bytes as the files would, so every result is the same. It has as much of `pathlib.Path` as
the readers and writers use, and is freed along with its last path.
"""

import errno
import io
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path, PurePosixPath
from types import SimpleNamespace
from typing import IO, Any, cast

_WRITES = count(1)


@dataclass(eq=False)
class _Store:
    files: dict[PurePosixPath, tuple[bytes, int]] = field(default_factory=dict)  # With when each was written.
    folders: dict[PurePosixPath, dict[str, None]] = field(default_factory=dict)


class _Writer(io.BytesIO):
    def __init__(self, path: "MemoryPath") -> None:
        super().__init__()
        self._path = path

    def close(self) -> None:
        if not self.closed:
            self._path.write_bytes(self.getvalue())
        super().close()


@dataclass(frozen=True)
class MemoryPath:
    _store: _Store = field(repr=False)
    _pure: PurePosixPath

    def __str__(self) -> str:
        return f"memory:{self._pure}"

    def __truediv__(self, name: str) -> "MemoryPath":
        return replace(self, _pure=self._pure / name)

    @property
    def name(self) -> str:
        return self._pure.name

    @property
    def suffix(self) -> str:
        return self._pure.suffix

    @property
    def parent(self) -> "MemoryPath":
        return replace(self, _pure=self._pure.parent)

    def with_name(self, name: str) -> "MemoryPath":
        return self.parent / name

    def relative_to(self, folder: "MemoryPath") -> PurePosixPath:
        return self._pure.relative_to(folder._pure)

    def resolve(self) -> "MemoryPath":
        return self

    absolute = resolve

    def is_file(self) -> bool:
        return self._pure in self._store.files

    def is_dir(self) -> bool:
        return self._pure in self._store.folders

    def exists(self) -> bool:
        return self.is_file() or self.is_dir()

    def is_fifo(self) -> bool:
        return False

    is_char_device = is_fifo

    def glob(self, pattern: str) -> Iterator["MemoryPath"]:
        """Among its own entries alone."""
        entries = (self / name for name in list(self._store.folders.get(self._pure, ())))
        return (entry for entry in entries if entry.exists() and PurePosixPath(entry.name).match(pattern))

    def mkdir(self, **_: bool) -> None:
        self._store.folders.setdefault(self._pure, {})
        if self.name:
            self._enter()

    def stat(self) -> Any:
        data, when = self._entry()
        return SimpleNamespace(st_size=len(data), st_ino=0, st_mtime=when, st_mtime_ns=when)

    def open(self, mode: str = "r", **text: Any) -> IO[Any]:
        file = _Writer(self) if "w" in mode else io.BytesIO(self.read_bytes())
        return file if "b" in mode else io.TextIOWrapper(file, **text)

    def read_bytes(self) -> bytes:
        return self._entry()[0]

    def read_text(self, encoding: str) -> str:
        return self.read_bytes().decode(encoding)

    def write_bytes(self, data: bytes) -> None:
        self._store.files[self._pure] = data, next(_WRITES)
        self._enter()

    def write_text(self, text: str, encoding: str, newline: str) -> None:
        self.write_bytes(text.replace("\n", newline).encode(encoding))

    def replace(self, target: "MemoryPath") -> None:
        target.write_bytes(self.read_bytes())
        self.unlink()

    def unlink(self, missing_ok: bool = True) -> None:
        self._store.files.pop(self._pure, None)

    def _enter(self) -> None:
        if not self.parent.is_dir():
            self.parent.mkdir()
        self._store.folders[self._pure.parent][self.name] = None

    def _entry(self) -> tuple[bytes, int]:
        if not self.is_file():
            raise FileNotFoundError(errno.ENOENT, "No such file", str(self))
        return self._store.files[self._pure]


def memory_folder(name: str) -> Path:
    """A new, empty folder. It passes for a `Path` within crowdtwin, and nowhere else."""
    (folder := MemoryPath(_Store(), PurePosixPath("/", name))).mkdir()
    return cast(Path, folder)


def is_in_memory(path: object) -> bool:
    return isinstance(path, MemoryPath)


def as_path(path: str | Path) -> Path:
    """As `Path(path)`, but one in memory stays there."""
    return cast(Path, path) if is_in_memory(path) else Path(path)
