"""A missing or damaged frame is reported once and left out."""

import logging

from sim.common.errors import InputError

log = logging.getLogger("crowdtwin")

_MOST_REPORTED = 10


class DroppedFrameError(InputError):
    """A frame that was never saved. Healthy sensors drop some, so only their number is reported."""


def note_lost(lost: set[int], number: int, reason: object) -> None:
    if not isinstance(reason, DroppedFrameError) and number not in lost and len(lost) < _MOST_REPORTED:
        log.warning("Frame %d is left out: %s", number, reason)
    lost.add(number)
