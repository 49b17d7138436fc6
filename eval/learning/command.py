"""The `learn` command."""

import json
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from eval.learning.calibration import MEMBERS, PARAMETERS, ROUNDS, calibrated, scaled
from eval.learning.figures import FIGURES, figures_of, part_of, simulated, simulated_figures
from eval.learning.observed import FITTED, Observed
from eval.learning.scenario_text import scenario_text
from eval.summary import Table
from sim.common.errors import InputError
from sim.common.progress import with_progress
from sim.common.seeds import check_seed, stream
from sim.common.workers import Workers, as_finished, open_workers
from sim.formats.output import check_free, saving, write_text
from sim.formats.trajectories.reading import read_trajectories
from sim.formats.trajectories.table import ReadOptions
from sim.formats.yaml_files import yaml_document
from sim.scenario.loading import checked
from sim.world.site import Site

_CHECKS = 4  # Seeds on the held-out part.
_NEEDS = {
    "speed": "more people who walk freely",
    "spacing": "a dense crowd",
    "door_flow": "a lasting queue at a door",
    "service_time": "lasting queues at the gates",
    "wait": "more people who stop",
}


@dataclass(frozen=True)
class Learned:
    """The result of `learn`.

    Attributes:
        file: The scenario.
        page: The page that sets the real and the simulated crowd side by side.
        trips: The number of trips that the demand rests on.
        factors: For each fitted parameter, its `factor` and relative `error`, which is None if the data do
            not determine it.
        held_out: For each figure on the part that the fit did not see, its `real` and `simulated` value.
        notes: What the data cannot determine, and what was left out.
    """

    file: Path
    page: Path
    trips: int
    factors: dict[str, dict[str, float | None]]
    held_out: dict[str, dict[str, float | None]]
    notes: list[str]

    def tables(self) -> list[Table]:
        """Format the held-out figures and the fitted parameters.

        Returns:
            Each table's title, header and rows, as text.
        """
        rows = [
            [one.label, one.form.format(real), one.form.format(ours), f"{ours / real - 1:+z.0%}"]
            for one in FIGURES
            for real, ours in [self.held_out[one.key].values()]
            if real and ours is not None
        ]
        fitted = [
            [
                PARAMETERS[name][1],
                "not determined" if error is None else f"{factor:.2f} ± {error * (factor or 0):.2f}",
            ]
            for name, own in self.factors.items()
            for factor, error in [own.values()]
        ]
        return [
            Table("On the part that the fit did not see", ["Figure", "Real", "Simulated", "Error"], rows),
            Table("Fitted by simulating", ["Parameter", "Factor on its first value"], fitted),
        ]


def learn(
    file: str | Path,
    output: str | Path,
    options: ReadOptions | None = None,
    *,
    site: Site | None = None,
    seed: int = 0,
    workers: int | None = None,
    force: bool = False,
    progress: bool = False,
) -> Learned:
    """Write a scenario whose crowd reproduces some paths, and a page that sets the two side by side.

    Demand comes from the whole recording. Speeds and capacities are fitted to its first two thirds, and are
    checked on the last third.

    Args:
        file: A trajectory file. Its tracks may be broken.
        output: The scenario's YAML file. The page is written beside it.
        options: The format, frame rate, unit and columns, where the file does not state them.
        site: The site, which gives the walls, gates and entrances. What it lacks is found from the paths.
        seed: The random seed.
        workers: The number of worker processes. By default, one per core.
        force: Whether to replace existing output.
        progress: Whether to show progress on standard error.

    Returns:
        The files, the fitted parameters, and the figures of the check.
    """
    from eval.reporting.learned_page import learned_page

    check_seed(seed)
    if (target := Path(output)).suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{target}: a scenario is a YAML file. End its name in .yaml.")
    for path in (target, page := target.with_suffix(".html")):
        check_free(path, force=force)
    tracks = read_trajectories(file, options)
    with closing(open_workers(workers, None)) as pool:
        try:
            seen = Observed(tracks, site, seed)
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
        total, seeds = ROUNDS * MEMBERS + _CHECKS, count(1000 * seed)
        steps = with_progress(range(total), "Simulating", total, show=progress, unit="runs")
        fit, check = (
            seen.window(0, FITTED * seen.duration),
            seen.window(FITTED * seen.duration, seen.duration),
        )
        keys = seen.trial(*fit)

        def run(sets: list[dict[str, float]]) -> list[dict[str, float]]:
            return _mapped(
                pool, simulated_figures, [scaled(keys, one) | {"seed": next(seeds)} for one in sets], steps
            )

        real = figures_of(part_of(seen.paths, *fit), seen.site)
        found = calibrated(seen.parameters, real, run, stream(seed, "calibration"))
        factors = {name: one.value for name, one in found.items()}
        keys = scaled(seen.trial(*check), factors)
        ours = _mapped(pool, simulated, [keys | {"seed": next(seeds)} for _ in range(_CHECKS)], steps)
        next(steps, None)
    theirs = part_of(seen.paths, *check)
    both = pd.DataFrame(
        {
            "real": figures_of(theirs, seen.site),
            "simulated": pd.DataFrame([figures_of(one, seen.site) for one in ours]).mean(),
        }
    )
    notes = seen.notes + [
        f"The data do not determine the {PARAMETERS[name][1].lower()}, which takes {_NEEDS[name]}. "
        "It keeps its first value."
        for name, one in found.items()
        if one.error is None
    ]
    fitted = {name: {"factor": one.value, "error": one.error} for name, one in found.items()}
    done = Learned(
        target,
        page,
        round(seen.trips["weight"].sum()),
        fitted,
        json.loads(both.to_json(orient="index")),
        notes,
    )
    opening = f"Learned from {done.trips:,} trips in {Path(file).name}. Rates are people a second."
    text = scenario_text(scaled(seen.scenario(), factors), [opening, *notes])
    scenario = checked(yaml_document(text, target), seed=None, duration=None, overrides=())
    shown = learned_page(target.stem, scenario, (theirs, ours), check, done.tables(), notes)
    with saving(target, force=force):
        check_free(page, force=force)
        write_text(page, shown)
        write_text(target, text)
    return done


def _mapped(
    pool: Workers, function: Callable[[Any], Any], inputs: list[Any], steps: Iterator[int]
) -> list[Any]:
    results = {}
    for index, outcome in as_finished(pool, function, inputs):
        next(steps)
        results[index] = outcome
    return [results[index] for index in range(len(inputs))]
