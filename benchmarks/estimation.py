"""Held-out prediction on real paths, and the recognition of motion modes from positions alone."""

import tempfile
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from eval import evaluate, pool
from harness import (
    Bench,
    Table,
    Tables,
    in_parallel,
    real_data,
)
from recordings import real_paths
from sim import load_scenario, read_trajectories, simulate
from sim.formats.tables import write_csv
from tracker import fit, track_detections, tracker_settings

_MODELS = ("logit", "logit-extended", "cross-nested")
_NOISE = (0.0, 0.02, 0.05)  # m


def _held_out(name: str, model: str) -> tuple[int, str]:
    found = fit(real_paths(name), model, method="exact", folds=5)
    own, shares = found.figures["log_loss"] or 0, found.figures["log_loss_shares"] or 1
    return found.steps, f"{own:.3f} ({own / shares - 1:+.1%})"


def held_out(bench: Bench) -> Tables:
    real_data()
    # Five folds of Grand Central take minutes for each model.
    cases = [("Grand Central", "logit-extended"), *product(("ETH", "Jülich corridor"), _MODELS)]
    found = dict(zip(cases, in_parallel(_held_out, *zip(*cases, strict=True)), strict=True))
    rows = [
        [
            name,
            f"{found[name, 'logit-extended'][0]:,}",
            *(found.get((name, model), (0, ""))[1] for model in _MODELS),
        ]
        for name in ("ETH", "Jülich corridor", "Grand Central")
    ]
    yield Table("real-fits", ["Paths", "Steps", *(f"`{model}`" for model in _MODELS)], rows)


def _mode_accuracy(seeds: range, preset: str, noise: float) -> str:
    evaluations, settings = [], tracker_settings(preset, motion="adaptive")
    with tempfile.TemporaryDirectory() as scratch:
        for seed in seeds:
            run = simulate(
                load_scenario("changing_modes", seed=seed), Path(scratch, str(seed)), render=False
            ).folder
            truth, seen = run / "truth/trajectories.csv", run / "seen.csv"
            table = read_trajectories(truth).table[["frame", "time", "id", "x", "y"]].copy()
            table[["x", "y"]] += np.random.default_rng(seed).normal(0, noise, (len(table), 2))
            write_csv(table, seen)
            evaluations.append(evaluate(truth, track_detections(seen, settings=settings, force=True).file))
        return f"{pool(evaluations)['model_accuracy']:.1%}"


def motion_modes(bench: Bench) -> Tables:
    presets = ("default", "published")
    cells = iter(
        in_parallel(partial(_mode_accuracy, bench.seeds(5)), *zip(*product(presets, _NOISE), strict=True))
    )
    rows = [[f"`{preset}`", *(next(cells) for _ in _NOISE)] for preset in presets]
    yield Table("motion-modes", ["Preset", *(f"Noise of {100 * one:g} cm" for one in _NOISE)], rows)
