"""Accuracy of each preset and motion model on one scenario, pooled over seeds.

python benchmarks/accuracy.py gate
"""

from functools import partial
from itertools import product
from pathlib import Path

from eval import pool
from figures import arguments, in_parallel, print_table, scored
from sim import load_scenario, simulate
from sim.dynamics.catalogue import MODELS
from tracker.settings import PRESETS, tracker_settings


def film(name: str, work: Path, seed: int, conditions: str = "clean") -> Path:
    scenario = load_scenario(name, seed=seed, overrides=[f"conditions={conditions}"])
    run = work / f"{scenario.name}-{conditions}-{seed}"
    return run if run.exists() else simulate(scenario, run).folder


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("scenario")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--presets", nargs="+", default=list(PRESETS))
    parser.add_argument(
        "--motions", nargs="+", default=[*MODELS, "adaptive"], help="Or `own`, for each preset's."
    )
    parser.add_argument("--conditions", default="clean")
    parser.add_argument("--online", action="store_true", help="Score the online estimates.")
    options = parser.parse_args()

    seeds = range(options.seed, options.seed + options.runs)
    runs = in_parallel(partial(film, options.scenario, options.work, conditions=options.conditions), seeds)
    variants = [
        (preset, tracker_settings(preset).motion if motion == "own" else motion)
        for preset, motion in product(options.presets, options.motions)
    ]
    jobs = [(run, *variant, options.online) for variant in variants for run in runs]
    results = iter(in_parallel(scored, *zip(*jobs, strict=True)))
    print_table(
        {f"`{preset}`, `{motion}`": pool([next(results) for _ in runs]) for preset, motion in variants}
    )


if __name__ == "__main__":
    main()
