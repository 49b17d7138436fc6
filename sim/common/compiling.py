"""Filling Numba's cache on a core that a first run leaves idle."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress

from numba.core import event

from sim.common.heartbeat import ACTIVITY
from sim.common.workers import LocalWorkers


class _AtFirstCompile(event.Listener):
    def __init__(self, workers: LocalWorkers, work: Callable[[], object]) -> None:
        self._workers, self._work = workers, work

    def on_start(self, _: object) -> None:
        if self._workers.has_room():
            with suppress(OSError):  # Some containers allow no worker processes.
                self._workers.call(None, self._work)

    def on_end(self, _: object) -> None:
        """Nothing is due."""


@contextmanager
def compiling_meanwhile(work: Callable[[], object]) -> Iterator[None]:
    """If anything is compiled in the block, the cache is new, and another process does `work` to fill it.

    A failure of that work only leaves more to compile later.
    """
    with closing(LocalWorkers(1)) as workers:
        with event.install_listener("numba:compile", _AtFirstCompile(workers, work)):
            yield
        if not workers.has_room():
            ACTIVITY.compiling += 1
            workers.finished()
            ACTIVITY.compiling -= 1
