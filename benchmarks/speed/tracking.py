"""`track` on the gates, beside stereo matching of the same frames."""

from pathlib import Path
from typing import Any

import cv2
import numpy as np

from harness import Bench
from sim import open_recording
from sim.formats.rewriting import keys_of, write_recording
from speed.timing import Rows, in_fresh_process, ratio_row, seconds_of
from tracker import track, tracker_settings

_TURNS = 2  # The best is taken, since the first may have to compile.


def _raw_pairs(run: Path) -> Path:
    """A description of the same recording without its depth images."""
    recording, file = open_recording(run), run / "raw.yaml"
    keys = keys_of(recording)
    for key in ("depth", "depth_unit", "depth_source"):
        keys["sensors"]["stereo"].pop(key)
    write_recording(keys, recording, file, force=True)
    return file


def rows(bench: Bench) -> Rows:
    run = bench.recording("gate", bench.seed, "conditions=clean")
    count, raw = open_recording(run).footage().frame_count, _raw_pairs(run)
    matcher = cv2.StereoSGBM.create(26, 48, 5, 200, 800, 1, 31, 10, 40, 1, cv2.STEREO_SGBM_MODE_SGBM_3WAY)
    pairs = [
        [
            cv2.imread(str(run / f"frames/stereo/{side}/{number:06d}.jpg"), cv2.IMREAD_GRAYSCALE)
            for side in ("left", "right")
        ]
        for number in range(0, count, 10)
    ]
    unchecked = tracker_settings(overrides=["checks.enabled=false"])

    def tracking(recording: Path, **options: Any) -> float:
        return in_fresh_process(track, recording, run / "timed.csv", force=True, **options)[0]

    def matching() -> float:
        return seconds_of(lambda: [matcher.compute(*pair) for pair in pairs], 3) * count / len(pairs)

    turns = [
        (tracking(run), tracking(run, settings=unchecked), tracking(raw), matching()) for _ in range(_TURNS)
    ]
    from_depth, without_checks, from_pairs, opencv = np.min(turns, axis=0)
    whole = "OpenCV's matching of whole frames"
    yield ratio_row("`track` on raw stereo pairs", from_pairs, whole, opencv, "≤ 1.5")
    yield ratio_row("`track` on depth images", from_depth, whole, opencv, "≤ 1")
    yield ratio_row("The same", from_depth, "Without self-checks", without_checks, "< 1.15")
