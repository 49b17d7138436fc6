"""A run's warnings, which are kept with its result in place of being printed."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

FILMING_WARNINGS = "warnings.json"  # In a job's recording.
_MOST = 20


@contextmanager
def kept_warnings(*folders: object) -> Iterator[list[str]]:
    """Each different one once, without the names of the scratch `folders`."""
    log, warnings = logging.getLogger("crowdtwin"), list[str]()

    def keep(record: logging.LogRecord) -> bool:
        message = record.getMessage()
        for folder in folders:
            message = message.replace(f"{folder}/", "")
        if record.levelno >= logging.WARNING and message not in warnings and len(warnings) < _MOST:
            warnings.append(message)
        return False

    log.filters.insert(0, keep)
    try:
        yield warnings
    finally:
        log.removeFilter(keep)
