"""The speed benchmarks as three tables."""

from types import ModuleType

from harness import Bench, Table, Tables
from speed import (
    crowd,
    flows,
    growth,
    kernels,
    points,
    rendering,
    scoring,
    sensors,
    start_up,
    stitcher,
    tracking,
    waiting,
)


def _table(name: str, bench: Bench, *modules: ModuleType) -> Table:
    rows = [row for module in modules for row in module.rows(bench)]
    return Table(name, ["Work", "Ours", "Reference", "Ratio", "Target"], rows)


def commands(bench: Bench) -> Tables:
    yield _table("speed-commands", bench, tracking, waiting, flows, start_up)


def parts(bench: Bench) -> Tables:
    yield _table("speed-parts", bench, kernels, points, rendering, crowd, scoring)


def scaling(bench: Bench) -> Tables:
    yield _table("speed-scaling", bench, growth, stitcher, sensors)
