"""Accuracy of each preset and motion model on one scenario, pooled over seeds, as a Markdown table.

    python benchmarks/accuracy.py gate

Recordings and tracks are kept in the work folder, so a run that is stopped goes on where it was.
Empty the folder after changing the code.
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from pathlib import Path

from eval.evaluation import Evaluation, evaluate, pool
from figures import print_table
from sim.dynamics.catalogue import MODELS
from sim.scenario.loading import load_scenario
from sim.simulation.simulate import simulate
from tracker.settings import PRESETS, tracker_settings
from tracker.tracking import track


def score(run: Path, preset: str, motion: str, online: bool) -> Evaluation:
    tracks = run / f"{preset}-{motion}{'-online' * online}.csv"
    if not tracks.exists():
        track(run, tracks, settings=tracker_settings(preset, motion=motion), online=online)
    return evaluate(run, tracks)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("scenario")
    parser.add_argument("--seeds", type=int, nargs="+", default=[100, 101, 102, 103, 104])
    parser.add_argument("--presets", nargs="+", default=list(PRESETS))
    parser.add_argument("--motions", nargs="+", default=list(MODELS))
    parser.add_argument("--online", action="store_true", help="Score the running answers, without hindsight.")
    parser.add_argument("--work", type=Path, default=Path("runs/benchmarks"))
    options = parser.parse_args()

    runs = []
    for seed in options.seeds:
        scenario = load_scenario(options.scenario, seed=seed)
        runs.append(options.work / f"{scenario.name}-{seed}")
        if not runs[-1].exists():
            simulate(scenario, runs[-1], progress=True)
    os.environ |= {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as workers:
        jobs = {
            (preset, motion): [workers.submit(score, run, preset, motion, options.online) for run in runs]
            for preset, motion in product(options.presets, options.motions)
        }
        print_table({f"`{key[0]}`, `{key[1]}`": pool([job.result() for job in jobs[key]]) for key in jobs})


if __name__ == "__main__":
    main()
