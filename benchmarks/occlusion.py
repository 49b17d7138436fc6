"""Tracking from several views: the trials of Otsuka and Mukawa (2003), and the bundled scenes."""

import tempfile
from itertools import product

from eval import Evaluation, evaluate, pool
from harness import (
    Bench,
    Table,
    Tables,
    in_parallel,
    with_lowest,
)
from sim import load_scenario, simulate
from studies import swept
from tracker import track

# By (views, objects): edges assigned, steps survived, position error, orientation error and hypotheses.
PAPER = {
    (8, 8): "95.1 80.6 2.87e-3 1.21 4.93",
    (8, 6): "97.7 97.7 6.00e-4 0.50 2.95",
    (8, 4): "99.1 98.4 1.65e-4 0.32 1.53",
    (6, 8): "93.5 69.9 1.71e-2 2.55 5.28",
    (6, 6): "96.9 95.0 2.37e-3 0.88 3.79",
    (6, 4): "98.8 97.8 2.60e-4 0.44 1.78",
    (4, 8): "84.9 34.6 1.72e-1 11.8 5.76",
    (4, 6): "94.7 73.5 1.13e-2 4.33 4.72",
    (4, 4): "98.2 100 1.38e-3 1.51 2.28",
}
_STARTED = {(6, 8): 96, (4, 8): 90, (4, 6): 98}
_TRIALS, _SEEDS = 5, 3
_NOISY = tuple(
    f"sensors.views.{one}" for one in ("noise_deg=0.2", "false_intervals=0.3", "missing_intervals=0.05")
)
# The scenario, its changes, and whether it is tracked online.
_SCENES: dict[str, tuple[str, tuple[str, ...], bool]] = {
    "`lobby`": ("lobby", ("duration=30",), False),
    "`ring_sparse`": ("ring_sparse", (), False),
    "`ring_sparse`, online": ("ring_sparse", (), True),
    "`ring`, with 0.2° of noise, 0.3 false intervals a view and 5% missing": ("ring", _NOISY, False),
    # These three are unlike what the default filter assumes.
    "`ring`, with hard collisions": ("ring", ("crowd.drifters.hardness=36",), False),
    "`ring`, with a gentle repulsion": ("ring", ("crowd.drifters.hardness=4",), False),
    "`ring`, with rounder bodies": ("ring", ("sensors.views.depth_share=0.8",), False),
}


def trials(bench: Bench) -> Tables:
    summary = swept(bench, "occlusion", seeds=_TRIALS).summary.astype({"views": int, "objects": int})
    pooled, ours, theirs = summary.pivot_table("pooled", ["views", "objects", "tracker"], "measure"), [], []
    for setting, figures in PAPER.items():
        own, plain, published = (
            pooled.loc[*setting, name] for name in ("default", "no restarts", "published")
        )
        survival = f"{100 * own.edges_assigned:.1f} {own.steps_survived:.1f} {plain.steps_survived:.1f}"
        errors = f"{own.mean_distance:.4f} {own.orientation_error_deg:.2f} {own.hypotheses:.3g}"
        ours.append([*setting, *survival.split(), *errors.split()])
        edges, steps, squared, turn, _ = map(float, figures.split())
        theirs.append(
            [
                *setting,
                f"{100 * published.started:.0f}, {_STARTED.get(setting, 100)}",
                f"{published.steps_tracked:.0f}, {steps:.0f}",
                f"{100 * published.edges_assigned:.1f}, {edges:.1f}",
                f"{published.mean_squared_distance:.4f}, {squared:.4f}",
                f"{published.orientation_error_deg:.1f}, {turn:.1f}",
            ]
        )
    survived = ["Edges assigned, %", "Steps survived", "Without restarts"]
    yield Table(
        "occlusion", ["Views", "Objects", *survived, "Distance, m", "Orientation, °", "Hypotheses"], ours
    )
    started = ["Started, %", "Steps with a hypothesis", "Edges assigned, %"]
    yield Table(
        "occlusion-paper", ["Views", "Objects", *started, "Squared distance, m²", "Orientation, °"], theirs
    )


def _scored(scene: str, seed: int) -> Evaluation:
    name, overrides, online = _SCENES[scene]
    with tempfile.TemporaryDirectory() as scratch:
        run = simulate(load_scenario(name, seed=seed, overrides=overrides), scratch).folder
        track(run, seed=seed, online=online)
        return evaluate(run)


def scenes(bench: Bench) -> Tables:
    jobs, rows = product(_SCENES, bench.seeds(_SEEDS)), []
    results = iter(in_parallel(_scored, *zip(*jobs, strict=True)))
    forms = ("{rmse:.3f}", "{coverage_95:.0%}", "{edges_assigned:.1%}", "{orientation_error_deg:.1f}")
    for scene in _SCENES:
        scores = pool(own := [next(results) for _ in range(_SEEDS)])
        idf1 = with_lowest(scores["idf1"], (one.scores["idf1"] for one in own))
        rows.append([scene, idf1, *(form.format(**scores) for form in forms)])
    header = ["Scene", "IDF1 (lowest)", "RMSE, m", "In 95% ellipse", "Edges assigned", "Orientation, °"]
    yield Table("occlusion-scenes", header, rows)
