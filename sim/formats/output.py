"""Output that appears whole or not at all, and never replaces anything unasked."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sim.common.errors import InputError


def check_free(path: Path, *, force: bool) -> None:
    """Refuse early, before the work, what `whole_file` could not or may not write."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Give a file name.")
    if path.exists() and not force:
        raise InputError(
            f"{path}: already exists. Add --force to replace it, or choose another name with -o."
        )


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a full disk or a missing permission into a message."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written: {error.strerror or error}. Check the path and the free space."
        ) from None


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Give a temporary path to write, which takes the place of `path` if all goes well."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with whole_file(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")
