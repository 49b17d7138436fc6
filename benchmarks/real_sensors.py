"""Real laser bags and real detections of ordinary cameras, with the default settings.

CROWDTWIN_DATA=... python benchmarks/real_sensors.py
"""

import tempfile
from pathlib import Path

from eval import evaluate, pool
from figures import arguments, real_data
from tracker import track

BAGS = {"example1": 1, "example2": 3, "example3": 2, "example6": 2, "example7": 5}  # People who pass.
SEQUENCES = {"pets09_s2l1": 2.0, "cmc/cmc1": 1.0, "cmc/cmc2": 1.0}  # Matches are within half of this, m.
_SEEDS = 3


def main() -> None:
    first, data = arguments(__doc__).parse_args().seed, real_data()
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "tracks.csv")
        print("| Bag | People | Tracks | Online |\n| --- | --- | --- | --- |")
        for name, people in BAGS.items():
            offline, online = (
                track(data / "laser" / name, file, lag=lag, seed=first, force=True).people
                for lag in (None, 0)
            )
            print(f"| {name} | {people} | {offline} | {online} |", flush=True)
        print(
            f"\n| | Mode | IDF1 | Lowest | HOTA | Switches a run | RMSE, m "
            f"| In 95% ellipse | Frames/s |\n|{' --- |' * 9}"
        )
        for name, scale in SEQUENCES.items():
            for mode, lag in (("Offline", None), ("Online", 0)):
                results, speeds = [], []
                for seed in range(first, first + _SEEDS):
                    speeds.append(track(data / name, file, lag=lag, seed=seed, force=True).frames_per_second)
                    results.append(evaluate(data / name / "truth.csv", file, scale=scale))
                scores, lowest = pool(results), min(one.scores["idf1"] for one in results)
                print(
                    f"| {name} | {mode} | {scores['idf1']:.3f} | {lowest:.3f} | {scores['hota']:.3f} | "
                    f"{scores['id_switches'] / _SEEDS:.1f} | {scores['rmse']:.3f} | "
                    f"{scores['coverage_95']:.0%} | "
                    f"{sorted(speeds)[_SEEDS // 2]:.0f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
