"""Taking times."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter
from typing import Any

from harness import peak_megabytes

ROOT = Path(__file__).parents[2]
Rows = Iterator[tuple[str, str, str, str, str]]


def seconds_of(work: Callable[[], Any], repeats: int = 5) -> float:
    """The median, after one run that warms it up."""
    times = []
    for _ in range(repeats + 1):
        started = perf_counter()
        work()
        times.append(perf_counter() - started)
    return sorted(times[1:])[repeats // 2]


def ratio_row(
    work: str, ours: float, reference: str, theirs: float, target: str
) -> tuple[str, str, str, str, str]:
    """For two times in seconds. The ratio is ours to theirs."""
    return work, f"{ours:.1f} s", f"{reference}: {theirs:.1f} s", f"{ours / theirs:.2f}", target


def command_seconds(*arguments: object) -> float:
    """The wall time of Python with these arguments, in the project's folder."""
    started = perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], cwd=ROOT, check=True, capture_output=True)
    return perf_counter() - started


def in_fresh_process(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, float]:
    """Seconds, imports left out, and the peak memory in MB."""
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        return fresh.submit(_measured, work, arguments, options).result()


def _measured(work: Callable[..., Any], arguments: Any, options: Any) -> tuple[float, float]:
    started = perf_counter()
    work(*arguments, **options)
    return perf_counter() - started, peak_megabytes()
