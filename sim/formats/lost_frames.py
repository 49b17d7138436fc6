"""A missing or damaged frame is reported once and left out."""

import logging

log = logging.getLogger("crowdtwin")

_MOST_REPORTED = 10


def note_lost(lost: set[int], number: int, reason: object) -> None:
    if number not in lost and len(lost) < _MOST_REPORTED:
        log.warning("Frame %d is left out: %s", number, reason)
    lost.add(number)
