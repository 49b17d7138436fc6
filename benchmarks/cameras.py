"""The default tracker, untuned, through very different cameras over one two-way corridor."""

from functools import partial
from pathlib import Path

from harness import (
    Bench,
    Tables,
    in_parallel,
    score_table,
    scored,
)

DURATION = 20
# Height, pitch in degrees, frames a second, width in pixels, field of view, baseline, source of depth.
CAMERAS = [
    (2.0, 25, 15, 640, 80, 0.15, "stereo"),
    (2.8, 90, 30, 320, 100, 0.1, "stereo"),
    (3.5, 32, 4, 640, 75, 0.25, "stereo"),
    (3.5, 45, 30, 512, 70, 0.1, "time-of-flight"),
    (6.0, 90, 4, 640, 75, 0.3, "stereo"),
    (7.0, 45, 10, 1280, 60, 0.3, "stereo"),
    (12.0, 90, 15, 320, 50, 1.0, "stereo"),
    (12.0, 40, 7.5, 640, 40, 1.0, "exact"),
]


def _recording(bench: Bench, camera: tuple) -> Path:
    height, pitch, rate, width, fov, baseline, depth = camera
    # Each looks at the middle of the area, which is as much of the corridor as it sees whole people on.
    back = {90: 0, 45: height, 40: 1.1 * height, 32: 6.5, 25: 4.5}[pitch]
    half = {2.0: 2.0, 2.8: 1.0, 3.5: 1.5 if pitch == 45 else 3.5, 6.0: 2.2}.get(height, 3.0)
    sides = 1.4 if height == 2.8 else 2.0
    rig = f"position: [0, {9 - back}, {height}], pitch_deg: {pitch}, fov_deg: {fov}, baseline: {baseline}"
    changes = [
        f"sensors.stereo={{{rig}, resolution: [{width}, {width * 3 // 4}], depth: {depth}}}",
        f"site.tracking_area=[[{-sides}, {9 - half}], [{sides}, {9 + half}]]",
        f"frame_rate={rate}",
    ]
    return bench.recording("corridor", bench.seed, f"duration={DURATION}", *changes)


def tables(bench: Bench) -> Tables:
    results = in_parallel(scored, in_parallel(partial(_recording, bench), CAMERAS))
    names = [f"{one[0]:g} m, {one[1]}°, {one[2]:g}/s, {one[3]} px, {one[6]}" for one in CAMERAS]
    yield score_table(
        "cameras", "Camera", {name: one.scores for name, one in zip(names, results, strict=True)}
    )
