"""Fused sensors beside each by itself, and online tracking beside smoothing.

python benchmarks/fusion.py [platform] [rush] [gate]
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from eval import Evaluation, evaluate, pool
from figures import arguments, in_parallel
from sim import load_scenario, simulate
from sim.formats.truth import TruthFiles
from tracker import track

_OPPOSITE = "{position: [0, 18, 12], yaw_deg: -90, pitch_deg: 36.1, fov_deg: 39.49, baseline: 1.0}"
_CAMERAS = "c1,c2,c3,c4,c5,c6"
Variant = tuple[str | None, float | None]  # Sensors and lag.
# The scenario, its changes, the number of seeds, and the ways of tracking it.
SCENES: dict[str, tuple[str, list[str], int, list[Variant]]] = {
    "platform": (
        "platform",
        [],
        5,
        [(None, None), (None, 0), (_CAMERAS, None), ("laser", None), ("c3", None)],
    ),
    "rush": (
        "gate_rush",
        ["duration=45", f"sensors.opposite={_OPPOSITE}"],
        3,
        [(None, None), ("stereo", None), ("opposite", None)],
    ),
    "gate": ("gate", ["conditions=clean"], 5, [(None, None), (None, 2), (None, 0)]),
}


def film(scene: str, work: Path, seed: int) -> Path:
    run, (name, changes, _, _) = work / f"{scene}-{seed}", SCENES[scene]
    return run if run.exists() else simulate(load_scenario(name, seed=seed, overrides=changes), run).folder


def scored(run: Path, variant: Variant) -> Evaluation:
    sensor, lag = variant
    if not (file := run / f"fused-{sensor}-{lag}.csv").exists():
        track(run, file, sensor=sensor, lag=lag)
    return evaluate(TruthFiles(run).trajectories, file)


def row(scene: str, variant: Variant, results: Sequence[Evaluation]) -> str:
    (sensor, lag), scores = variant, pool(list(results))
    mode = "Offline" if lag is None else f"`--lag {lag:g}`" if lag else "`--online`"
    lowest = min(one.scores["idf1"] for one in results)
    figures = "{idf1:.4f} | {lowest:.3f} | {hota:.3f} | {id_switches} | {rmse:.3f}".format(
        **scores, lowest=lowest
    )
    return f"| {scene} | {sensor or 'All'} | {mode} | {figures} |"


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("scenes", nargs="*", default=list(SCENES))
    options = parser.parse_args()
    print(f"| Scene | Sensors | Mode | IDF1 | Lowest | HOTA | Switches | RMSE, m |\n|{' --- |' * 8}")
    for scene in options.scenes:
        _, _, count, variants = SCENES[scene]
        runs = in_parallel(partial(film, scene, options.work), range(options.seed, options.seed + count))
        for variant in variants:
            print(row(scene, variant, in_parallel(scored, runs, [variant] * count)), flush=True)


if __name__ == "__main__":
    main()
