"""`track` on the gates, beside stereo matching of the same frames."""

from pathlib import Path

import cv2
import numpy as np

from accuracy import film
from races.timing import Rows, in_fresh_process, seconds_of
from sim import open_recording
from tracker import track, tracker_settings


def race(work: Path, seed: int) -> Rows:
    run = film("gate", work, seed)
    count = open_recording(run).footage().frame_count
    matcher = cv2.StereoSGBM.create(26, 48, 5, 200, 800, 1, 31, 10, 40, 1, cv2.STEREO_SGBM_MODE_SGBM_3WAY)
    pairs = [
        [
            cv2.imread(str(run / f"frames/stereo/{eye}/{number:06d}.jpg"), cv2.IMREAD_GRAYSCALE)
            for eye in ("left", "right")
        ]
        for number in range(0, count, 15)
    ]
    # The best of three turns. The first may have to compile.
    turns = [
        (
            *in_fresh_process(track, run, run / "timed.csv", force=True),
            seconds_of(lambda: [matcher.compute(*pair) for pair in pairs], 3),
        )
        for _ in range(3)
    ]
    seconds, peak, matching = np.min(turns, axis=0)
    ours, theirs = count / seconds, len(pairs) / matching
    yield (
        "`track` on `gate`",
        f"{ours:.1f} frames/s, {peak:.0f} MB",
        f"OpenCV's SGBM: {theirs:.1f}",
        f"{ours / theirs:.2f}",
        "≥ 1",
    )
    unchecked = tracker_settings(overrides=["checks.enabled=false"])
    without = min(
        in_fresh_process(track, run, run / "timed.csv", settings=unchecked, force=True)[0] for _ in range(3)
    )
    yield (
        "Its self-checks",
        f"{seconds:.1f} s",
        f"Without them: {without:.1f} s",
        f"{seconds / without:.2f}",
        "< 1.15",
    )
