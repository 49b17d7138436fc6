"""The time for which a user waits for `run`, `report` and `twin`."""

import os
import tempfile
from pathlib import Path
from time import perf_counter
from typing import Any
from unittest.mock import patch

from eval import twin
from harness import Bench, in_parallel
from sim import load_scenario
from speed.timing import Rows, command_seconds, ratio_row

_TWIN_SEEDS = 2


def _twin_seconds(seed: int, folder: Path) -> float:
    """On one core, for each seed. A first twin loads the kernels."""
    options: dict[str, Any] = {"render": False, "workers": 1, "force": True}
    twin(load_scenario("twin_logit", seed=seed, duration=20), folder, seeds=1, **options)
    started = perf_counter()
    twin(load_scenario("twin_logit", seed=seed), folder, seeds=_TWIN_SEEDS, **options)
    return (perf_counter() - started) / _TWIN_SEEDS


def rows(bench: Bench) -> Rows:
    with tempfile.TemporaryDirectory() as scratch:
        run = Path(scratch, "run")
        gate = ("cli.py", "run", "gate", "--seed", bench.seed, "-o", run, "--force")
        with patch.dict(os.environ, NUMBA_CACHE_DIR=str(Path(scratch, "kernels"))):
            first, second = command_seconds(*gate), command_seconds(*gate)
            tracking, reporting = (
                command_seconds("cli.py", name, run, "--force") for name in ("track", "report")
            )
        yield ratio_row("`run gate`", second, "The time that it films", load_scenario("gate").duration, "≤ 1")
        yield ratio_row("A first `run gate`, which compiles", first, "The second", second, "≤ 1.7")
        yield ratio_row("`report` on that run", reporting, "`track`", tracking, "≤ 0.6")
        yield ratio_row(
            "That `track`", tracking, "The time that it films", load_scenario("gate").duration, ""
        )
        yield (
            "The size of that report",
            f"{(run / 'report.html').stat().st_size / 1e6:.1f} MB",
            "",
            "",
            "≤ 10 MB",
        )
        seconds = in_parallel(_twin_seconds, [bench.seed], [Path(scratch, "twin")])[0]
        yield "`twin twin_logit --no-render`, one seed on one core", f"{seconds:.1f} s", "", "", "≤ 15 s"
