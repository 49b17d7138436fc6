"""Overlapping the stages of a stream on several threads."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, contextmanager
from typing import TypeVar

import cv2

Item = TypeVar("Item")


def one_ahead(items: Generator[Item, None, None]) -> Iterator[Item]:
    """The items are made on another thread, so must not need a parallel kernel. None is not an item."""
    with closing(items), ThreadPoolExecutor(1) as maker:
        pending = maker.submit(next, items, None)
        while (item := pending.result()) is not None:
            pending = maker.submit(next, items, None)
            yield item


@contextmanager
def sparing_a_core_from_opencv() -> Iterator[None]:
    """Its threads spin while they wait. Its number of threads holds for the whole process."""
    usual = cv2.getNumThreads()
    cv2.setNumThreads(max(1, usual - 1))
    try:
        yield
    finally:
        cv2.setNumThreads(usual)


class Worker(AbstractContextManager["Worker"]):
    """A thread that does jobs in the order given. A job's error is raised in the thread that gave it."""

    def __init__(self, backlog: int) -> None:
        """`submit` waits while more than `backlog` jobs are unfinished, which bounds their memory."""
        self._thread, self._backlog = ThreadPoolExecutor(1), backlog
        self._jobs: deque[Future[None]] = deque()

    def submit(self, job: Callable[[], None]) -> None:
        self._jobs.append(self._thread.submit(job))
        if len(self._jobs) > self._backlog:
            self._jobs.popleft().result()

    def finish(self) -> None:
        while self._jobs:
            self._jobs.popleft().result()

    def __exit__(self, *_: object) -> None:
        self._thread.shutdown()
