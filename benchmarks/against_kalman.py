"""The default tracker beside Stone Soup's Kalman tracker, which is given our detections.

Stone Soup is tuned for each scene, one setting after another, on the first 20 s of these very detections.

CROWDTWIN_DATA=... python benchmarks/against_kalman.py
"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import accuracy
import replays
from eval import evaluate
from figures import arguments, in_parallel, real_data
from peers import peer
from recordings import FILES
from sim import open_recording
from tracker import track

SCENES = ["gate_rush", "students001", "Jülich bottleneck", "corridor"]
_TUNED_ON = 20  # s
# The first of each is where the search starts.
_TRIED = {
    "push": (0.2, 0.05, 0.8, 0.015),
    "noise": (0.15, 0.08, 0.25, 0.04, 0.4),
    "gate": (3, 2, 4.5),
    "hits": (3, 2, 6),
    "coast": (1, 0.4, 2.5, 5),
}


def _row(work: Path, seed: int, name: str) -> str:
    run = replays.film(seed, 0, work, name) if name in FILES else accuracy.film(name, work, seed)
    ours, detected = run / "default-constant-velocity.csv", run / "detections.csv"
    if not detected.exists():
        track(run, ours, detections=detected, force=True)
    rate, detections, truth = (
        open_recording(run).footage().frame_rate,
        pd.read_csv(detected),
        pd.read_csv(run / "truth/trajectories.csv"),
    )

    def idf1(settings: dict[str, float], until: float) -> float:
        with tempfile.TemporaryDirectory() as scratch:
            points, tracks, true = (Path(scratch, file) for file in ("points.npy", "tracks.csv", "truth.csv"))
            np.save(points, detections.loc[detections["time"] < until, ["frame", "x", "y"]].to_numpy(float))
            truth[truth["time"] < until].to_csv(true, index=False)
            peer("stonesoup_tracker", file=points, output=tracks, rate=rate, **settings)
            return evaluate(true, tracks).scores["idf1"]

    settings = {key: values[0] for key, values in _TRIED.items()}
    best = idf1(settings, _TUNED_ON)
    for key, values in _TRIED.items():
        for value in values[1:]:
            if (score := idf1(settings | {key: value}, _TUNED_ON)) > best:
                best, settings = score, settings | {key: value}
    own, theirs = evaluate(run, ours).scores["idf1"], idf1(settings, np.inf)
    chosen = ", ".join(map(str, settings.values()))
    return f"| {name} | {own:.3f} | {theirs:.3f} | {(1 - own) / (1 - theirs):.2f} | {chosen} |"


def main() -> None:
    options = arguments(__doc__).parse_args()
    real_data()
    print(f"| | Our IDF1 | Stone Soup's | Ratio of shortfalls | Its {', '.join(_TRIED)} |\n|{' --- |' * 5}")
    print(*in_parallel(partial(_row, options.work, options.seed), SCENES), sep="\n")


if __name__ == "__main__":
    main()
