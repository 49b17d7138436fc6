"""Taking times."""

from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from time import perf_counter
from typing import Any

from figures import peak_megabytes

Rows = Iterator[tuple[str, str, str, str, str]]


def seconds_of(work: Callable[[], Any], repeats: int = 5) -> float:
    """The median, after one run that warms it up."""
    times = []
    for _ in range(repeats + 1):
        started = perf_counter()
        work()
        times.append(perf_counter() - started)
    return sorted(times[1:])[repeats // 2]


def in_fresh_process(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, float]:
    """Seconds, imports left out, and the peak memory in MB."""
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        return fresh.submit(_measured, work, arguments, options).result()


def _measured(work: Callable[..., Any], arguments: Any, options: Any) -> tuple[float, float]:
    started = perf_counter()
    work(*arguments, **options)
    return perf_counter() - started, peak_megabytes()
