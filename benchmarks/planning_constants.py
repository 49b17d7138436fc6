"""Fits the constants of the planner's surrogate model to runs of the real tracker, on tuning seeds.

python benchmarks/planning_constants.py --layouts 8 --duration 30
"""

import argparse
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from eval import evaluate
from eval.experiments.notes import kept_warnings
from eval.planning.constants import CONSTANTS, Constants
from eval.planning.crowds import STEP, Crowds
from eval.planning.layouts import prediction_for
from eval.planning.options import with_sensors
from harness import (
    in_parallel,
)
from planning import SITES, site_of, varied_layouts
from sim import Scenario, simulate
from sim.formats.tables import write_csv
from tracker import track

_PULL = 0.03  # Towards the present constants, for those that the runs say little about.


def _outcomes(scenario: Scenario, file: Path) -> pd.DataFrame:
    """A run's true rows for the surrogate model, with whether each was tracked, and the run's IDF1."""
    if not file.exists():
        with kept_warnings():
            run = simulate(scenario, in_memory=True).folder
            track(run, seed=scenario.seed)
            found = evaluate(run)
        rows = found.truth.merge(found.outcomes.truth[["frame", "id", "identified"]], how="left")
        rows = rows[rows["frame"] % round(STEP * scenario.frame_rate) == 0].sort_values(["frame", "id"])
        rows = rows.assign(radius=rows["width"] / 2, is_last=False, idf1=found.scores["idf1"])
        write_csv(rows.assign(identified=rows["identified"].astype(float)), file)
    return pd.read_csv(file)


def tune(given: Namespace) -> None:
    """Each row of each run is an observation, so a few runs of each site are enough."""
    scenarios, files = [], []
    for name in given.sites:
        scenario, options, count = site_of(name, given.seed)
        for index, layout in enumerate(varied_layouts(scenario, options, count, given.layouts)):
            changes = {"seed": given.seed + index % 10, "duration": given.duration}
            scenarios.append(with_sensors(scenario, layout).model_copy(update=changes))
            files.append(given.work / "outcomes" / f"{name}-{given.seed}-{index}.csv")
    tables = in_parallel(_outcomes, scenarios, files)
    crowds = [Crowds.of([table], scenario) for table, scenario in zip(tables, scenarios, strict=True)]

    def compared(constants: Constants) -> Iterator[tuple[np.ndarray, float]]:
        """For each run, the errors of the probability that each row is followed, and the predicted IDF1."""
        for scenario, table, own in zip(scenarios, tables, crowds, strict=True):
            prediction = prediction_for(scenario, own, constants=constants)
            followed = table["identified"].to_numpy()[own.slots >= 0]
            errors = 1 - prediction.failures()[own.slots[own.slots >= 0]] - followed
            yield errors[np.isfinite(errors)], prediction.scores()["idf1"]

    is_free = np.array([name.startswith(given.only) for name in Constants._fields])

    def misfits(logs: np.ndarray) -> np.ndarray:
        parts, logs = [_PULL * logs], logs * is_free
        for (errors, idf1), table in zip(compared(Constants(*np.exp(logs) * CONSTANTS)), tables, strict=True):
            parts += [errors / np.sqrt(len(errors)), [idf1 - table["idf1"][0]]]
        return np.concatenate(parts)

    logs = least_squares(misfits, np.zeros(len(CONSTANTS)), max_nfev=30).x
    print(found := Constants(*(np.exp(logs) * CONSTANTS).round(4).tolist()))
    for file, table, (_, idf1) in zip(files, tables, compared(found), strict=True):
        print(f"{file.stem}: real {table['idf1'][0]:.3f}, predicted {idf1:.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", nargs="*", default=list(SITES))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--work", type=Path, default=Path("runs/benchmarks"))
    parser.add_argument("--layouts", type=int, default=8)
    parser.add_argument("--duration", type=float, default=30, help="Of each run, s.")
    parser.add_argument("--only", default="", help="Fit only the constants whose names begin with this.")
    tune(parser.parse_args())
