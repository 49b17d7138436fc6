"""Fused sensors beside each by itself, and online tracking beside smoothing."""

from pathlib import Path

from accuracy import CLEAN_GATE, SEEDS
from eval import Evaluation, evaluate, pool
from harness import (
    Bench,
    Table,
    Tables,
    in_parallel,
    with_lowest,
)
from sim.formats.truth import TruthFiles
from tracker import track

_PLATFORM = ("duration=60",)  # As in the benchmark of calibration.
_OPPOSITE = "{position: [0, 18, 12], yaw_deg: -90, pitch_deg: 36.1, fov_deg: 39.49, baseline: 1.0}"
Variant = tuple[str | None, float | None]  # Sensors and lag.
# The scenario, its changes, the number of seeds, and the ways of tracking it.
_SCENES: list[tuple[str, tuple[str, ...], int, dict[str, Variant]]] = [
    (
        "platform",
        _PLATFORM,
        3,
        {
            "Six cameras and a laser": (None, None),
            "The same, online": (None, 0),
            "The six cameras": ("c1,c2,c3,c4,c5,c6", None),
            "The laser": ("laser", None),
            "One camera": ("c3", None),
        },
    ),
    (
        "gate_rush",
        ("duration=20", "conditions=clean", f"sensors.opposite={_OPPOSITE}"),
        2,
        {
            "Two opposite cameras": (None, None),
            "The first": ("stereo", None),
            "The second": ("opposite", None),
        },
    ),
    (
        "gate",
        CLEAN_GATE,
        SEEDS,
        {"One camera": (None, None), "The same, with a lag of 2 s": (None, 2), "The same, online": (None, 0)},
    ),
]


def _scored(run: Path, variant: Variant) -> Evaluation:
    sensor, lag = variant
    if not (file := run / f"fused-{sensor}-{lag}.csv").exists():
        track(run, file, sensor=sensor, lag=lag)
    return evaluate(TruthFiles(run).trajectories, file)


def tables(bench: Bench) -> Tables:
    rows = []
    for scene, changes, count, variants in _SCENES:
        runs = bench.recordings(scene, count, *changes)
        results = in_parallel(_scored, runs * len(variants), [one for one in variants.values() for _ in runs])
        for index, label in enumerate(variants):
            scores = pool(own := results[index * count : (index + 1) * count])
            idf1 = with_lowest(scores["idf1"], (one.scores["idf1"] for one in own))
            rows.append(
                [
                    f"`{scene}`",
                    label,
                    idf1,
                    f"{scores['hota']:.3f}",
                    scores["id_switches"],
                    f"{scores['rmse']:.3f}",
                ]
            )
    yield Table("fusion", ["Scene", "Sensors", "IDF1 (lowest)", "HOTA", "ID switches", "RMSE, m"], rows)
