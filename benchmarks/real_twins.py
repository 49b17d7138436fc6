"""The scores that twins of PETS, CMC1 and CMC2 predict, beside the real ones, for variants of the tracker."""

from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from eval import evaluate
from harness import (
    Bench,
    Table,
    Tables,
    in_parallel,
    real_data,
)
from real_sensors import LABELS, SEQUENCES
from sim import replay
from tracker import track, tracker_settings

VARIANTS: dict[str, dict[str, Any]] = {
    "default": {},
    "online": {"lag": 0},
    "random walk, 100 particles": {"motion": "random-walk", "particles": 100},
    "20 particles": {"particles": 20},
    "every 2nd frame": {"overrides": ["every=2"]},
    "every 4th frame": {"overrides": ["every=4"]},
    "every 8th frame": {"overrides": ["every=8"]},
    "slow births": {"overrides": ["life_cycle.report=0.99"], "lag": 0},
    "short memory": {"overrides": ["life_cycle.drop=0.3"], "lag": 0},
    "eager births": {"overrides": ["life_cycle.report=0.05"], "lag": 0},
}
_SEEDS = 2
_PLOT = Path(__file__).parents[1] / "docs/pictures/real-twins.png"


def idf1(recording: Path, truth: Path, variant: str, seed: int, scale: float, file: Path) -> float:
    options = dict(VARIANTS[variant])
    lag = options.pop("lag", None)
    if not file.exists():
        track(recording, file, settings=tracker_settings(**options).for_scoring(), lag=lag, seed=seed)
    return evaluate(truth, file, scale=scale).scores["idf1"]


def scores(name: str, seed: int, work: Path) -> list[dict[str, Any]]:
    """One twin walks the labelled paths. The other walks the default tracker's own, and so uses no labels."""
    real, scale, folder = real_data() / name, SEQUENCES[name], work / "twins" / f"{Path(name).name}-{seed}"
    folder.mkdir(parents=True, exist_ok=True)
    found = {
        (variant, "real"): idf1(real, real / "truth.csv", variant, seed, scale, folder / f"{variant}.csv")
        for variant in VARIANTS
    }
    for source, paths in (("labelled paths", real / "truth.csv"), ("own tracks", folder / "default.csv")):
        if not (twin := folder / source).exists():
            replay(paths, twin, scenario=real / "recording.yaml", seed=seed)
        for variant in VARIANTS if source == "labelled paths" else ["default"]:
            found[variant, source] = idf1(twin, twin, variant, seed, scale, twin / f"{variant}.csv")
    return [
        {"sequence": name, "variant": key[0], "source": key[1], "idf1": value} for key, value in found.items()
    ]


def plot(table: pd.DataFrame) -> None:
    figure = Figure(figsize=(11, 4.4), layout="constrained")
    for panel, (name, own) in zip(figure.subplots(1, 3), table.groupby(level=0, sort=False), strict=True):
        low = own.min().min() - 0.03
        panel.fill_between([0, 1], [-0.07, 0.93], [0.07, 1.07], color="#eceef2")
        panel.plot([0, 1], [0, 1], color="#8a90a0", lw=0.8)
        for number, ((_, variant), row) in enumerate(own.iterrows()):
            panel.plot(row["real"], row["labelled paths"], "o", color=f"C{number}", label=variant)
            panel.plot(row["real"], row["own tracks"], "o", color=f"C{number}", mfc="none")
        panel.set(title=LABELS[str(name)], xlabel="Real IDF1", xlim=(low, 1.01), ylim=(low, 1.01))
    figure.axes[0].set_ylabel("The twin's IDF1")
    title = "Filled: a twin on the labelled paths. Open: on the tracker's own. The band is ± 0.07."
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, title=title
    )
    figure.savefig(_PLOT, dpi=80)


def tables(bench: Bench) -> Tables:
    real_data()
    jobs = list(product(SEQUENCES, bench.seeds(_SEEDS), [bench.work]))
    runs = pd.DataFrame([row for own in in_parallel(scores, *zip(*jobs, strict=True)) for row in own])
    table, rows = runs.pivot_table("idf1", ["sequence", "variant"], "source", sort=False), []
    groups = {label: table.loc[name] for name, label in LABELS.items()} | {
        "Mean": table.groupby(level=1).mean()
    }
    for label, own in groups.items():
        real, twin = own["real"], own["labelled paths"]
        default = [f"{one:.3f}" for one in own.loc["default", ["real", "labelled paths", "own tracks"]]]
        rows.append(
            [label, *default, f"{real.corr(twin, 'spearman'):.2f}", f"{(twin - real).abs().max():.2f}"]
        )
    twins = ["Twin on the labelled paths", "Twin on the tracker's own paths"]
    yield Table("real-twins", ["Sequence", "Real IDF1", *twins, "Rank correlation", "Largest error"], rows)
    plot(table)
