"""Keeping two commands out of one folder, and a signal out of the moment in which a folder is replaced."""

import hashlib
import os
import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

from filelock import FileLock, Timeout

from sim.common.errors import InputError
from sim.formats.memory import is_in_memory

_PATIENCE = 300  # s


def locked(folder: Path) -> AbstractContextManager[None]:
    """For as long as a command makes a whole folder. A second one is refused."""
    return _locked(folder, "making", 0)


def locked_for_saving(folder: Path) -> AbstractContextManager[None]:
    """For the moment in which finished files are put in a folder. A second command waits."""
    return nullcontext() if is_in_memory(folder) else _locked(folder, "saving", _PATIENCE)


@contextmanager
def _locked(folder: Path, purpose: str, timeout: float) -> Iterator[None]:
    """The system frees the lock when a process dies. It lies elsewhere, so that no litter is left."""
    name = hashlib.sha256(os.fsencode(os.path.normcase(folder.resolve()))).hexdigest()[:32]
    lock = FileLock(
        Path(tempfile.gettempdir(), f"crowdtwin-{purpose}-{name}.lock"),
        timeout=timeout,
        mode=0o666,
        is_singleton=True,
    )
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder}: another crowdtwin is writing there. Wait for it, or choose another -o."
        ) from None
    except OSError:  # Another user's lock file, or no temporary folder. Writing is still whole or not at all.
        lock = None  # type: ignore[assignment]
    try:
        yield
    finally:
        if lock:
            lock.release()


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C and a request to end take effect afterwards."""
    caught: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {
        number: signal.signal(number, lambda got, _: caught.append(got))
        for number in numbers
        if signal.getsignal(number) is not None
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        for got in caught[:1]:
            signal.raise_signal(got)
