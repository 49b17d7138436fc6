"""Work on the workers of a Dask scheduler, which need share no disk."""

import logging
import threading
from collections.abc import Callable
from typing import Any

import distributed
from threadpoolctl import threadpool_limits

from sim.common.errors import InputError
from sim.common.version import code_version

log = logging.getLogger("crowdtwin")

_OTHER_CODE = "--scheduler: a worker has another version of crowdtwin. Install the same one on every machine."
_PATIENCE = 10  # For the scheduler to answer, s.
# Numba's kernels and the renderer serve one thread at a time.
_ONE_AT_A_TIME = threading.Lock()


class ClusterWorkers:
    is_local = False

    def __init__(self, address: str) -> None:
        try:
            self._client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler: {address} does not answer ({error}). Start `dask scheduler` there."
            ) from None
        self._completed = distributed.as_completed(loop=self._client.loop)
        self._tickets: dict[Any, tuple[Any, bool]] = {}
        if not self._client.nthreads():
            log.warning("%s has no workers yet. Waiting for `dask worker %s`.", address, address)

    def has_room(self) -> bool:
        return len(self._tickets) < max(1, len(self._client.nthreads()))

    def call(
        self, ticket: Any, function: Callable[..., Any], *arguments: Any, stays_there: bool = False
    ) -> None:
        future = self._client.submit(_checked, code_version(), function, *arguments, pure=False)
        self._tickets[future] = ticket, stays_there
        self._completed.add(future)

    def finished(self) -> tuple[Any, Any]:
        future = next(self._completed)
        ticket, stays_there = self._tickets.pop(future)
        if future.status == "cancelled":
            raise InputError(
                "--scheduler: was lost. Start it and run the same command again, to go on from here."
            )
        if future.status == "error":
            if str(future.exception()) == _OTHER_CODE:
                raise future.exception()
            return ticket, future.exception()
        return ticket, future if stays_there else future.result()

    def close(self) -> None:
        self._client.close()


def _checked(version: str, work: Callable[..., Any], *arguments: Any) -> Any:
    """Each piece of work checks for itself, since a worker may join at any time."""
    if code_version() != version:
        raise InputError(_OTHER_CODE)
    with _ONE_AT_A_TIME, threadpool_limits(1, "blas"):
        return work(*arguments)
