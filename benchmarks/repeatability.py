"""What differs on an older processor, which is imitated by turning off the newer instructions."""

import os
import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from eval import evaluate
from harness import Bench, Table, Tables
from sim import open_recording
from sim.scenario.loading import BUNDLED
from speed.timing import command_seconds

_OLDER = {
    "NUMBA_CPU_NAME": "generic",
    "NPY_DISABLE_CPU_FEATURES": "X86_V3",
    "OPENBLAS_CORETYPE": "Nehalem",
    "OPENCV_CPU_DISABLE": "AVX2,FMA3,FP16,AVX",
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA",
    "LP_NATIVE_VECTOR_WIDTH": "128",
}
_SCENES = ("gates", "dense", "occlusions", "lasers", "sparse_points", "fusion")
_DURATION, _TRACKER_SEEDS = 20, 5


def on_both(folder: Path, *arguments: object) -> tuple[Path, Path]:
    """The outputs of one command, on this processor and on the older one."""
    outputs = [folder.with_name(f"{name}-{folder.name}") for name in ("here", "older")]
    for output, environment in zip(outputs, ({}, _OLDER), strict=True):
        with patch.dict(os.environ, environment):
            command_seconds("cli.py", *arguments, "-o", output, "--force")
    return outputs[0], outputs[1]


def _largest_gap(runs: tuple[Path, Path]) -> float:
    """Between the true positions of one person, m."""
    here, there = (pd.read_csv(run / "truth/trajectories.csv", index_col=["frame", "id"]) for run in runs)
    return float((here[["x", "y"]] - there[["x", "y"]]).abs().fillna(np.inf).max(axis=None))


def tables(bench: Bench) -> Tables:
    with tempfile.TemporaryDirectory() as name:
        scratch, seed = Path(name), ("--seed", bench.seed)
        scenarios: list[str | Path] = [
            "gate",
            "gate_rush",
            *(BUNDLED / "suite" / f"{one}.yaml" for one in _SCENES),
        ]
        gaps = {
            Path(one).stem: _largest_gap(on_both(scratch / "paths", "simulate", one, *seed, "--no-render"))
            for one in scenarios
        }
        runs = on_both(scratch / "run", "simulate", "gate", *seed, "--duration", _DURATION)
        frames = zip(*(open_recording(run).footage().frames() for run in runs), strict=True)
        colour, depth = np.mean(
            [[(a.colour != b.colour).mean(), (a.depth != b.depth).mean()] for a, b in frames], 0
        )
        same = [
            evaluate(runs[0], one).scores["idf1"] for one in on_both(scratch / "tracks.csv", "track", runs[0])
        ]
        seeds = []
        for number in bench.seeds(_TRACKER_SEEDS):
            command_seconds("cli.py", "track", runs[0], "--seed", number, "--force")
            seeds.append(evaluate(runs[0]).scores["idf1"])
    unlike = [f"`{name}` by up to {gap:.2g} m" for name, gap in gaps.items() if gap]
    rows = [
        [f"True paths of {len(gaps)} whole scenarios", ", ".join(unlike) or "None"],
        ["Images", f"{colour:.4%} of the colour values and {depth:.4%} of the depths"],
        ["Tracks of one recording", "IDF1 {:.3f} here and {:.3f} there".format(*same)],
        [
            f"The same, here, with {_TRACKER_SEEDS} seeds of the tracker",
            f"IDF1 from {min(seeds):.3f} to {max(seeds):.3f}",
        ],
    ]
    yield Table("repeatability", ["Result", "Difference"], rows)
