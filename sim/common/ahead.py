"""Making the next item of a stream while the last is in use."""

from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from typing import TypeVar

import numba

Item = TypeVar("Item")


def one_ahead(items: Generator[Item, None, None]) -> Iterator[Item]:
    """The items are made on another thread, so must not need a parallel kernel. None is not an item."""
    with closing(items), ThreadPoolExecutor(1) as maker:
        pending = maker.submit(next, items, None)
        while (item := pending.result()) is not None:
            pending = maker.submit(next, items, None)
            yield item


@contextmanager
def sparing_cores(count: int) -> Iterator[None]:
    """Keep kernels off the cores that make the next item, since their threads spin while they wait."""
    usual = numba.get_num_threads()
    numba.set_num_threads(max(1, usual - count))
    try:
        yield
    finally:
        numba.set_num_threads(usual)
