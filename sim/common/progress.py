"""Progress of long steps, on standard error."""

from collections.abc import Iterable, Iterator
from time import monotonic
from typing import TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

Item = TypeVar("Item")

_SECONDS_BETWEEN_LOG_LINES = 10


def with_progress(
    items: Iterable[Item], label: str, total: int, *, show: bool, unit: str = "frames"
) -> Iterator[Item]:
    """Yield the items, with a bar on a terminal and an occasional line in a log."""
    console = Console(stderr=True)
    if not show:
        yield from items
    elif console.is_terminal:
        with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=console) as bar:
            yield from bar.track(items, total=total, description=label)
    else:
        started = logged = monotonic()
        for done, item in enumerate(items, 1):
            yield item
            if done == total or monotonic() - logged > _SECONDS_BETWEEN_LOG_LINES:
                logged = monotonic()
                console.print(f"{label}: {done}/{total} {unit}, {logged - started:.0f} s", highlight=False)
