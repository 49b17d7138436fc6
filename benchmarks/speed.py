"""Speed and memory of `track` and `simulate` on the gates. Run it with nothing else running.

python benchmarks/speed.py
"""

import resource
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter

from figures import arguments
from sim import load_scenario, open_recording, simulate
from sim.formats.images import read_colour
from sim.world.stereo import StereoMatcher
from tracker import track


def _measured(job: str, seed: int, run: Path, duration: float) -> tuple[float, float]:
    """Frames a second, and the peak memory of the process in MB."""
    started = perf_counter()
    if job == "simulate":
        frames = simulate(load_scenario("gate", seed=seed, duration=duration), run).frames
    else:
        frames = track(run).frames
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return frames / (perf_counter() - started), peak


def _matching_speed(run: Path) -> float:
    """Of OpenCV's 3-way SGBM with 48 disparities, as a yardstick for the machine."""
    fx = open_recording(run).footage().camera.fx
    matcher = StereoMatcher(fx=fx, baseline=1.0, nearest=fx / 70, farthest=fx / 26)
    pairs = [
        [read_colour(run / f"frames/stereo/{eye}/{n:06d}.jpg") for eye in ("left", "right")]
        for n in range(60)
    ]
    started = perf_counter()
    for left, right in pairs:
        matcher.depth(left, right)
    return len(pairs) / (perf_counter() - started)


def main() -> None:
    seed = arguments(__doc__).parse_args().seed
    with tempfile.TemporaryDirectory() as folder:
        results = {}
        # The short runs come first, and also leave every kernel compiled.
        for duration in (9, 90):
            for job in ("simulate", "track"):
                with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as fresh:
                    results[job, duration] = fresh.submit(
                        _measured, job, seed, Path(folder, str(duration)), duration
                    ).result()
        yardstick = _matching_speed(Path(folder, "90"))
    print(f"Stereo matching alone: {yardstick:.1f} frames/s\n")
    print(
        "| | Frames/s | Against the camera | Against stereo matching | Peak memory | Against a run of 9 s |"
    )
    print("| --- | --- | --- | --- | --- | --- |")
    for job in ("simulate", "track"):
        (speed, peak), short_peak = results[job, 90], results[job, 9][1]
        ratios = f"{speed / 7.5:.1f} × | {speed / yardstick:.2f} ×"
        print(f"| `{job}` | {speed:.1f} | {ratios} | {peak:.0f} MB | {peak / short_peak:.2f} × |")


if __name__ == "__main__":
    main()
