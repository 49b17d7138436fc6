"""What runs pieces of work: this process, other processes of this machine, or a cluster."""

import os
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import dataclass
from typing import Any, Protocol

from loky import ProcessPoolExecutor, cpu_count

from sim.common.errors import InputError

_ATTEMPTS = 3  # For work whose process dies.
_THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


class Workers(Protocol):
    """Each piece of work comes back from `finished` under the ticket that it was started with."""

    is_local: bool  # Whether they share this machine's disk.

    def has_room(self) -> bool: ...

    def call(
        self, ticket: Any, function: Callable[..., Any], *arguments: Any, stays_there: bool = False
    ) -> None:
        """It may run on another machine, so its outcome must hold all that it made.

        An outcome that `stays_there` is only good as an argument of later work.
        """

    def finished(self) -> tuple[Any, Any]:
        """Wait for some work to end. Returns its ticket, and its outcome or else its exception."""

    def close(self) -> None: ...


def check_workers(count: int | None, scheduler: str | None) -> None:
    if count is not None and scheduler:
        raise InputError("--workers: a scheduler has its own. Leave it out, or leave --scheduler out.")
    if count is not None and not 1 <= count <= 1024:
        raise InputError(f"--workers: {count} is out of range. Give 1 to 1,024.")


def open_workers(count: int | None, scheduler: str | None, *, needs_process: bool = True) -> Workers:
    """By default, a process for each core; or this very process, if the work `needs_process` no other."""
    check_workers(count, scheduler)
    if not scheduler:
        return LocalWorkers(count) if needs_process or (count or 1) > 1 else _ThisProcess()
    try:
        from sim.common.cluster import ClusterWorkers
    except ImportError:
        raise InputError(
            '--scheduler: needs Dask. In a checkout, install it with: pip install ".[cluster]"'
        ) from None
    return ClusterWorkers(scheduler)


def as_finished(
    pool: Workers, function: Callable[[Any], Any], inputs: Iterable[Any]
) -> Iterator[tuple[int, Any]]:
    """The index and outcome of each input, which is taken when a worker is free. A failure is raised."""
    waiting, running = enumerate(inputs), 0
    while True:
        while pool.has_room() and (next_one := next(waiting, None)):
            pool.call(next_one[0], function, next_one[1])
            running += 1
        if not running:
            return
        index, outcome = pool.finished()
        if isinstance(outcome, BaseException):
            raise outcome
        running -= 1
        yield index, outcome


class _ThisProcess:
    is_local = True

    def __init__(self) -> None:
        self._done: deque[tuple[Any, Any]] = deque()

    def has_room(self) -> bool:
        return not self._done

    def call(
        self, ticket: Any, function: Callable[..., Any], *arguments: Any, stays_there: bool = False
    ) -> None:
        self._done.append((ticket, function(*arguments)))

    def finished(self) -> tuple[Any, Any]:
        return self._done.popleft()

    def close(self) -> None:
        self._done.clear()


@dataclass
class _Work:
    ticket: Any
    call: tuple[Callable[..., Any], tuple[Any, ...]]
    process: Any
    attempts: int = 0


class LocalWorkers:
    """One executor for each process, so that the death of one costs the others nothing."""

    is_local = True

    def __init__(self, count: int | None) -> None:
        self._count = count or cpu_count()
        # Sums in linear algebra depend on its threads, and results must not.
        self._environment = dict.fromkeys(_THREAD_LIMITS, "1")
        self._environment["NUMBA_NUM_THREADS"] = str(max(1, cpu_count() // self._count))
        # loky takes compiled kernels for a leak. Its restart of the process loses no work.
        warnings.filterwarnings("ignore", "A worker was restarted", UserWarning, "loky")
        self._idle: list[Any] = []
        self._running: dict[Future[Any], _Work] = {}

    def has_room(self) -> bool:
        return len(self._running) < self._count

    def call(
        self, ticket: Any, function: Callable[..., Any], *arguments: Any, stays_there: bool = False
    ) -> None:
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
