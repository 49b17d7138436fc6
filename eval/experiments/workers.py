"""What runs jobs, and how processes of this machine do."""

import json
import os
import shutil
import sys
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from loky import ProcessPoolExecutor, cpu_count

from eval.experiments.notes import FILMING_WARNINGS, kept_warnings
from sim.common.errors import InputError
from sim.formats.output import write_text
from sim.formats.run_folder import RECORDING

if TYPE_CHECKING:  # Slow to import, and not needed by a process that only films.
    from eval.experiments.jobs import Job

_ATTEMPTS = 3  # For work whose process dies.
_THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


class Workers(Protocol):
    """Each piece of work comes back from `finished` under the ticket that it was started with."""

    def has_room(self) -> bool: ...

    def film(self, ticket: Any, job: "Job", render: bool) -> None:
        """Its outcome stands for the recording, in `perform` and `forget`."""

    def perform(self, ticket: Any, job: "Job", recording: Any) -> None: ...

    def call(self, ticket: Any, function: Callable[..., Any], *arguments: Any) -> None:
        """Any other work. It may run on another machine, so its outcome must hold all that it made."""

    def finished(self) -> tuple[Any, Any]:
        """Wait for some work to end. Returns its ticket, and its outcome or else its exception."""

    def forget(self, recording: Any) -> None: ...

    def close(self) -> None: ...


@dataclass
class _Work:
    ticket: Any
    call: tuple[Callable[..., Any], tuple[Any, ...]]
    process: Any
    attempts: int = 0


class LocalWorkers:
    """One executor for each process, so that the death of one costs the others nothing."""

    def __init__(self, count: int | None, recordings: Path) -> None:
        if count is not None and not 1 <= count <= 1024:
            raise InputError(f"--workers: {count} is out of range. Give 1 to 1,024.")
        self._count, self._recordings = count or cpu_count(), recordings.absolute()
        # Sums in linear algebra depend on its threads, and results must not.
        self._environment = dict.fromkeys(_THREAD_LIMITS, "1")
        self._environment["NUMBA_NUM_THREADS"] = str(max(1, cpu_count() // self._count))
        # loky takes compiled kernels for a leak. Its restart of the process loses no work.
        warnings.filterwarnings("ignore", "A worker was restarted", UserWarning, "loky")
        self._idle: list[Any] = []
        self._running: dict[Future[Any], _Work] = {}

    def has_room(self) -> bool:
        return len(self._running) < self._count

    def film(self, ticket: Any, job: "Job", render: bool) -> None:
        folder = self._recordings / f"{job.recording_key}-{'filmed' if render else 'paths'}"
        self.call(ticket, film_into, folder, job, render)

    def perform(self, ticket: Any, job: "Job", recording: Path) -> None:
        self.call(ticket, job.perform, recording)

    def call(self, ticket: Any, function: Callable[..., Any], *arguments: Any) -> None:
        self._start(_Work(ticket, (function, arguments), self._idle.pop() if self._idle else None))

    def finished(self) -> tuple[Any, Any]:
        while True:
            future = next(iter(wait(self._running, return_when=FIRST_COMPLETED).done))
            work, error = self._running.pop(future), future.exception()
            if not isinstance(error, BrokenExecutor):
                self._idle.append(work.process)
                return work.ticket, error or future.result()
            work.process.shutdown(wait=False)
            if work.attempts == _ATTEMPTS:
                return work.ticket, InputError(
                    f"its process died {_ATTEMPTS} times. It may need more memory."
                )
            work.process = None
            self._start(work)

    def forget(self, recording: Path) -> None:
        shutil.rmtree(recording, ignore_errors=True)

    def close(self) -> None:
        for process in self._idle + [work.process for work in self._running.values()]:
            process.shutdown(kill_workers=True)

    def _start(self, work: _Work) -> None:
        work.attempts += 1
        while True:
            work.process = work.process or ProcessPoolExecutor(
                1, env=self._environment, initializer=_end_with, initargs=(os.getpid(),)
            )
            try:
                self._running[work.process.submit(work.call[0], *work.call[1])] = work
                return
            except BrokenExecutor:  # It died while idle.
                work.process = None


def film_into(folder: Path, job: "Job", render: bool) -> Path:
    if not (folder / RECORDING).exists():
        with kept_warnings(folder) as warnings:
            job.film(folder, render)
        write_text(folder / FILMING_WARNINGS, json.dumps(warnings))
    return folder


def _end_with(parent: int) -> None:
    """A killed parent cannot stop its workers, so they watch it."""

    def watch() -> None:
        if sys.platform == "win32":  # There an orphan keeps its parent's number.
            import _winapi

            _winapi.WaitForSingleObject(
                _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE
            )
        else:
            while os.getppid() == parent:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
