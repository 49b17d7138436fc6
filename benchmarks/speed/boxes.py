"""Tracking the boxes of PETS09-S2L1 online, beside ByteTrack. Both start from boxes in memory."""

from collections.abc import Callable

import numpy as np

from harness import Bench, real_data
from peers import peer
from sim import Boxes, Measurement, open_recording
from speed.timing import Rows, ratio_row, seconds_of
from tracker import LiveTracker


def pets() -> Boxes:
    source = open_recording(real_data() / "pets09_s2l1").sensed()
    assert isinstance(source, Boxes)
    return source.without_images()


def tracking_of(source: Boxes) -> Callable[[], None]:
    frames = [Measurement("camera", frame.time, frame.boxes) for frame in source.frames()]

    def follow() -> None:
        live = LiveTracker({"camera": source})
        for frame in frames:
            live.push(frame)

    return follow


def rows(bench: Bench) -> Rows:
    source, file = pets(), bench.work / "boxes.npy"
    boxes = np.vstack([np.insert(frame.boxes, 0, frame.number, axis=1) for frame in source.frames()])
    boxes[:, 5] /= boxes[:, 5].max()
    np.save(file, boxes)
    theirs = np.median([peer("trackers_seconds", file=file, rate=source.frame_rate) for _ in range(3)])
    work = f"Tracking {len(source.numbers)} frames of real boxes online"
    yield ratio_row(work, seconds_of(tracking_of(source), 3), "ByteTrack", float(theirs), "≤ 2")
