"""Whole journeys before and after stitching, pooled over seeds."""

from functools import partial
from pathlib import Path

from eval import Evaluation, evaluate, pool
from harness import (
    Bench,
    Table,
    Tables,
    in_parallel,
    tracked,
)
from sim import load_site, read_trajectories
from sim.formats.tables import write_csv
from sim.formats.trajectories.table import LEADING
from tracker import stitch

_COLUMNS = {
    "successor_accuracy": "{:.1%}",
    "od_accuracy": "{:.1%}",
    "idf1": "{:.3f}",
}


_STITCHERS = {
    "none": "None",
    "default": "`default`",
    "default-site": "`default`, without the site",
    "default-appearance": "`default`, without height and colour",
    "published": "`published`",
    "greedy": "`greedy`",
}
# The scenario, the tracker's preset, and the stitchers.
_CASES = [
    ("concourse", "published", ["default", "default-site", "published", "greedy"]),
    ("concourse", "default", ["default"]),
    ("two_rigs", "default", ["default", "default-appearance"]),
]
_SEEDS = 2


def _variants(run: Path, preset: str, stitchers: list[str]) -> dict[str, Evaluation]:
    tracks, site = tracked(run, preset), load_site(run)
    table, scratch = read_trajectories(tracks).table, run / "stitching.csv"
    # Unstitched, every fragment claims to have no successor.
    write_csv(table.assign(source_id=table["id"]), scratch)
    found = {"none": evaluate(run, scratch)}
    for stitcher in stitchers:
        name, _, without = stitcher.partition("-")
        write_csv(table[LEADING] if without == "appearance" else table, scratch)
        stitch(scratch, scratch, preset=name, site=None if without == "site" else site, force=True)
        found[stitcher] = evaluate(run, scratch)
    return found


def tables(bench: Bench) -> Tables:
    rows = []
    for scenario, preset, stitchers in _CASES:
        runs = bench.recordings(scenario, _SEEDS, "conditions=clean")
        found = in_parallel(partial(_variants, preset=preset, stitchers=stitchers), runs)
        for stitcher in found[0]:
            scores = pool([run[stitcher] for run in found])
            cells = [form.format(scores[name]) for name, form in _COLUMNS.items()]
            rows.append([f"`{scenario}`", f"`{preset}`", _STITCHERS[stitcher], *cells])
    header = ["Scene", "Tracker", "Stitcher", "Successors right", "Origin and destination right", "IDF1"]
    yield Table("journeys", header, rows)
