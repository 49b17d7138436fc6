"""Tracking the boxes of PETS09-S2L1 online, beside ByteTrack. Both start from boxes in memory."""

from collections.abc import Callable

import numpy as np

from against_box_trackers import pets, rows_for_peers
from harness import Bench
from peers import peer
from sim import Boxes, Measurement
from speed.timing import Rows, ratio_row, seconds_of
from tracker import LiveTracker


def tracking_of(source: Boxes) -> Callable[[], None]:
    frames = [Measurement("camera", frame.time, frame.boxes) for frame in source.frames()]

    def follow() -> None:
        live = LiveTracker({"camera": source})
        for frame in frames:
            live.push(frame)

    return follow


def rows(bench: Bench) -> Rows:
    source, file = pets().without_images(), bench.work / "boxes.npy"
    np.save(file, rows_for_peers(source))
    theirs = np.median([peer("trackers_seconds", file=file, rate=source.frame_rate) for _ in range(3)])
    work = f"Tracking {len(source.numbers)} frames of real boxes online"
    yield ratio_row(work, seconds_of(tracking_of(source), 3), "ByteTrack", float(theirs), "≤ 2")
