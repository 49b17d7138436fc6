"""The speed benchmarks as three tables."""

import json
from types import ModuleType

from harness import Bench, Table, Tables
from speed import (
    boxes,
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
    """Each module's rows are kept until the table is whole, so an interrupted benchmark resumes."""
    files = [bench.work / f"{module.__name__}.json" for module in modules]
    for module, file in zip(modules, files, strict=True):
        if not file.exists():
            file.write_text(json.dumps(list(module.rows(bench))), encoding="utf-8")
    rows = [row for file in files for row in json.loads(file.read_text(encoding="utf-8"))]
    for file in files:
        file.unlink()
    return Table(name, ["Work", "Ours", "Reference", "Ratio", "Target"], rows)


def commands(bench: Bench) -> Tables:
    yield _table("speed-commands", bench, tracking, boxes, waiting, flows, start_up)


def parts(bench: Bench) -> Tables:
    yield _table("speed-parts", bench, kernels, points, rendering, crowd, scoring)


def scaling(bench: Bench) -> Tables:
    yield _table("speed-scaling", bench, growth, stitcher, sensors)
