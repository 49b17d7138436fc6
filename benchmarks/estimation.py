"""Held-out prediction on real paths, the time that fits take, and adaptive tracking on bare paths.

CROWDTWIN_DATA=... python benchmarks/estimation.py
"""

from pathlib import Path
from time import perf_counter

import numpy as np

from eval import evaluate, pool
from figures import arguments
from recordings import real_paths
from sim import load_scenario, read_trajectories, simulate
from sim.formats.tables import write_csv
from tracker import fit, track_detections, tracker_settings


def paths_of(name: str, seed: int, work: Path) -> Path:
    run = work / f"{name}-paths-{seed}"
    if not run.exists():
        simulate(load_scenario(name, seed=seed), run, render=False)
    return run / "truth/trajectories.csv"


def show_held_out() -> None:
    for model in ("logit-extended", "logit", "cross-nested"):
        # Five folds of Grand Central's 48,000 steps take minutes.
        for name in ["ETH", "Jülich corridor", *["Grand Central"] * (model == "logit-extended")]:
            found = fit(real_paths(name), model, folds=5)
            own, shares = found.figures["log_loss"] or 0, found.figures["log_loss_shares"] or 1
            label = f"{model}, {name}, {found.steps} steps"
            print(
                f"{label}: {own:.3f} against {shares:.3f}, {own / shares - 1:+.1%}",
                flush=True,
            )


def show_times(seed: int, work: Path) -> None:
    for name, model, methods in (
        ("twin_logit", "logit", ["exact", "corrected"]),
        ("room", "floor-field", ["exact", "particle", "sequential"]),
    ):
        file, site = paths_of(name, seed, work), load_scenario(name).site
        for method in methods:
            fit(file, model, method=method, site=site)  # Compiles.
            started = perf_counter()
            found = fit(file, model, method=method, site=site)
            print(f"{model}, {method}: {found.steps} steps in {perf_counter() - started:.1f} s", flush=True)


def show_adaptive(seeds: range, work: Path) -> None:
    for preset in ("default", "published"):
        for noise in (0.0, 0.02, 0.05):
            evaluations = []
            for seed in seeds:
                truth, seen = paths_of("changing_habits", seed, work), work / "seen.csv"
                table = read_trajectories(truth).table[["frame", "time", "id", "x", "y"]].copy()
                table[["x", "y"]] += np.random.default_rng(seed).normal(0, noise, (len(table), 2))
                write_csv(table, seen)
                tracks = track_detections(
                    seen, settings=tracker_settings(preset, motion="adaptive"), force=True
                )
                evaluations.append(evaluate(truth, tracks.file))
            print(
                f"adaptive, {preset}, noise {noise} m: {pool(evaluations)['model_accuracy']:.1%}", flush=True
            )


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--parts", nargs="+", default=["times", "adaptive", "held-out"])
    options = parser.parse_args()
    if "times" in options.parts:
        show_times(options.seed, options.work)
    if "adaptive" in options.parts:
        show_adaptive(range(options.seed, options.seed + 5), options.work)
    if "held-out" in options.parts:
        show_held_out()
