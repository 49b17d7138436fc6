"""Progress of long steps, on standard error."""

from collections.abc import Iterable, Iterator
from time import monotonic
from typing import TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from sim.common.heartbeat import ACTIVITY

Item = TypeVar("Item")


def with_progress(
    items: Iterable[Item], label: str, total: int, *, show: bool, unit: str = "frames"
) -> Iterator[Item]:
    """Yield the items, with a bar on a terminal. In a log, the heartbeat shows the count."""
    console = Console(stderr=True)
    if not show:
        yield from items
    elif console.is_terminal:
        with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=console) as bar:
            yield from bar.track(items, total=total, description=label)
    else:
        started, done = monotonic(), 0
        try:
            ACTIVITY.step = f"{label}: 0/{total} {unit}"
            for done, item in enumerate(items, 1):
                yield item
                ACTIVITY.step = f"{label}: {done}/{total} {unit}"
        finally:
            ACTIVITY.step = ""
        console.print(f"{label}: {done}/{total} {unit} in {monotonic() - started:.0f} s", highlight=False)
