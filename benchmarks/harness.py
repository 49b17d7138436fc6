"""What the benchmarks share: their seeds, cached recordings, worker processes and tables.

Recordings and tracks are kept in the work folder, so an interrupted benchmark resumes.
Each version of the code has a folder of its own there.
"""

import hashlib
import os
import resource
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any
from unittest.mock import patch

from loky import cpu_count

from eval import Evaluation, evaluate
from sim import load_scenario, simulate
from tracker import track, tracker_settings

_COLUMNS = {
    "People": "{people}",
    "IDF1": "{idf1:.3f}",
    "HOTA": "{hota:.3f}",
    "MOTA": "{mota:.3f}",
    "ID switches": "{id_switches}",
    "RMSE, m": "{rmse:.3f}",
    "In 95% ellipse": "{coverage_95:.1%}",
    "Tracking rate": "{tracking_rate:.3f}",
    "Rate of true paths": "{tracking_rate_of_truth:.3f}",
    "Extracted": "{extraction:.1%}",
    "False extractions": "{extraction_false:.1%}",
}


class MissingInputError(Exception):
    """A benchmark needs real data or a peer that is not installed."""


@dataclass(frozen=True)
class Table:
    """One table of the manual, with its cells as they are shown."""

    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


Tables = Iterator[Table]


@dataclass(frozen=True)
class Bench:
    seed: int  # The first one.
    work: Path

    def seeds(self, count: int) -> range:
        return range(self.seed, self.seed + count)

    def recording(self, name: str | Path, seed: int, *overrides: str) -> Path:
        """A simulated run, which is made once and shared between benchmarks."""
        key = hashlib.sha256(" ".join(sorted(overrides)).encode()).hexdigest()[:6]
        run = self.work / f"{Path(name).stem}-{key}-{seed}"
        if not run.exists():
            simulate(load_scenario(name, seed=seed, overrides=overrides), run)
        return run

    def recordings(self, name: str, count: int, *overrides: str) -> list[Path]:
        return in_parallel(
            self.recording, [name] * count, self.seeds(count), *([one] * count for one in overrides)
        )


def real_data() -> Path:
    if not os.environ.get("CROWDTWIN_DATA"):
        raise MissingInputError("CROWDTWIN_DATA is not set, so there is no real data.")
    return Path(os.environ["CROWDTWIN_DATA"])


def peak_megabytes() -> float:
    if sys.platform == "linux":  # There `ru_maxrss` starts from the parent's peak.
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def in_parallel(function: Callable[..., Any], *jobs: Iterable[Any]) -> list[Any]:
    one_thread = patch.dict(os.environ, {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"})
    with one_thread, ProcessPoolExecutor(cpu_count(), get_context("spawn")) as workers:
        return list(workers.map(function, *jobs))


def tracked(run: Path, preset: str = "default", motion: str | None = None) -> Path:
    settings = tracker_settings(preset, motion=motion)
    tracks = run / f"{preset}-{settings.motion}.csv"
    if not tracks.exists():
        track(run, tracks, settings=settings)
    return tracks


def scored(run: Path, preset: str = "default", motion: str | None = None) -> Evaluation:
    return evaluate(run, tracked(run, preset, motion))


def score_table(name: str, corner: str, scores: Mapping[str, Mapping[str, Any]]) -> Table:
    rows = [[row, *(cell.format(**own) for cell in _COLUMNS.values())] for row, own in scores.items()]
    return Table(name, [corner, *_COLUMNS], rows)


def with_lowest(mean: float, runs: Iterable[float]) -> str:
    return f"{mean:.3f} ({min(runs):.3f})"
