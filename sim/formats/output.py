"""Output that appears whole or not at all, and never replaces anything unasked."""

import glob
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from sim.common.errors import InputError
from sim.formats.locks import locked, locked_for_saving, uninterrupted


def check_free(path: Path, *, force: bool) -> None:
    """Refuse early, before the work, what `whole_file` could not or may not write."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Give a file name.")
    if path.exists() and not force:
        raise InputError(
            f"{path}: already exists. Add --force to replace it, or choose another name with -o."
        )


@contextmanager
def saving(path: Path, *, force: bool) -> Iterator[None]:
    """Write a file within this, since another command may have written it since `check_free`."""
    with locked_for_saving(path.parent):
        check_free(path, force=force)
        yield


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
def partial_file(path: Path) -> Iterator[Path]:
    """Give a temporary path beside `path`, which is removed afterwards unless it has been moved."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
        finally:
            partial.unlink(missing_ok=True)


def clear_partial_files(folder: Path) -> None:
    """Remove those that a killed process has left."""
    for partial in folder.glob(".*.partial"):
        owner = re.fullmatch(r"\..+\.(\d{1,9})\.partial", partial.name)
        if owner and partial.is_file() and not psutil.pid_exists(int(owner[1])):
            with suppress(OSError):  # Another user's.
                partial.unlink()


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Give a temporary path to write, which takes the place of `path` if all goes well."""
    with partial_file(path) as partial:
        yield partial
        partial.replace(path)


def write_text(path: Path, text: str) -> None:
    with whole_file(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


@contextmanager
def staging_for(folder: Path) -> Iterator[Path]:
    """An empty folder on the disk of `folder`, which is removed afterwards unless it has been moved.

    No other command may have one for `folder` meanwhile, so any that is found was left by a kill. One that
    holds earlier files stays until they have been replaced.
    """
    with writing(folder), locked(folder):
        target = folder.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        is_apart = os.path.ismount(target) or not os.access(target.parent, os.W_OK)
        position = target if is_apart and target.is_dir() else target.parent
        _clear_staging(position, target.name, spare_earlier=True)
        is_done = False
        try:
            # Not by mkdtemp: on Windows, what is made in its folder stays closed to other users.
            (fresh := position / f".{target.name}.{secrets.token_hex(4)}.partial" / "new").mkdir(parents=True)
            yield fresh
            is_done = True
        finally:
            _clear_staging(position, target.name, spare_earlier=not is_done)


def _clear_staging(position: Path, name: str, *, spare_earlier: bool) -> None:
    for staging in position.glob(f".{glob.escape(name)}.{'[!.]' * 8}.partial"):
        if not (spare_earlier and files_in(staging / "old")):
            shutil.rmtree(staging, ignore_errors=True)


def is_taken(folder: Path) -> bool:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file. Give a folder with -o.")
    return folder.exists() and any(not path.match(".*.partial") for path in folder.iterdir())


def replace_files(folder: Path, fresh: Path, outdated: re.Pattern[str] | None, *, seal: str) -> None:
    """Move staged files into `folder`, all or none, and drop the `outdated` ones there. Others stay.

    A file named `seal` goes first and comes last.
    """
    if not folder.exists():
        fresh.rename(folder.resolve())
        return
    new, aside = set(files_in(fresh)), fresh.with_name("old")
    old = [
        file for file in files_in(folder) if file in new or (outdated and outdated.fullmatch(file.as_posix()))
    ]
    moves = [(folder / file, aside / file) for file in sorted(old, key=lambda file: file.name != seal)]
    moves += [(fresh / file, folder / file) for file in sorted(new, key=lambda file: file.name == seal)]
    with locked_for_saving(folder), uninterrupted():
        for done, (source, target) in enumerate(moves):
            try:
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.move(source, target)
            except OSError:  # A full disk may refuse even a new name.
                for origin, moved in reversed(moves[:done]):
                    shutil.move(moved, origin)
                raise


def files_in(folder: Path) -> list[Path]:
    return [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]


@contextmanager
def whole_folder(folder: Path, *, force: bool, seal: str, outdated: str = "") -> Iterator[Path]:
    """Give an empty folder to fill, whose files go to `folder` if all goes well.

    Files there whose paths match `outdated` are dropped. The folder is whole while it has the file `seal`.
    """
    if is_taken(folder) and not force:
        raise InputError(f"{folder}: is not empty. Add --force to write over it, or choose another -o.")
    with staging_for(folder) as fresh:
        yield fresh
        replace_files(folder, fresh, re.compile(outdated), seal=seal)
