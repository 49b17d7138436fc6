"""Runs of the real tracker on planned layouts, through the engine of `sweep`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from eval.chain import followed
from eval.evaluation import Evaluation, evaluate
from eval.experiments.jobs import Job, Observation, Result
from eval.experiments.running import run_jobs
from eval.flows.counting import line_errors
from eval.flows.lines import DIRECTIONS, crossings, lines_of
from eval.flows.paths import Paths
from eval.planning.kinds import devices_of
from eval.planning.prediction import MEASURES
from sim.common.errors import InputError
from sim.formats.trajectories.table import Trajectories
from sim.scenario.schema import Scenario
from sim.simulation.simulate import simulate
from sim.world.site import Site
from tracker.settings import TrackerSettings

_MOST_IN_MEMORY = 3e9  # Rendered pixels of one run. Each takes about a third of a byte.
# The parts of each measure, which are summed over runs before they are divided.
_PARTS = {measure: (f"{measure}_part", f"{measure}_whole") for measure in MEASURES}


def pixels_a_second(scenario: Scenario) -> float:
    """How many the renderer draws, which is most of a run's time."""
    return sum(
        optics.pixels * (optics.rig.frame_rate or scenario.frame_rate)
        for _, optics, _ in devices_of(scenario.sensors)
    )


@dataclass(frozen=True)
class Trial(Job):
    """Its recording serves no other job, so it is made where it is tracked, and kept in memory."""

    def film(self, folder: Path, render: bool) -> None:
        folder.mkdir(parents=True, exist_ok=True)

    def _measured(self, recording: Path, scratch: Path) -> Result:
        scenario = self.scenario
        fits = pixels_a_second(scenario) * scenario.duration <= _MOST_IN_MEMORY
        run = simulate(scenario, None if fits else scratch / "run", in_memory=fits).folder
        done, stitched = followed(run, scenario, self.observation.tracker, scenario.stitch)
        return {"fits": {}, "counts": _counts(evaluate(run, stitched or done.file), scenario.site)}


def _counts(found: Evaluation, site: Site) -> dict[str, float]:
    scores, outcomes = found.scores, found.outcomes
    rows, journeys = len(outcomes.truth) + len(outcomes.tracks), scores.get("journeys", 0)
    pairs = (
        ((scores["idf1"] or 0) * rows, rows),
        (scores.get("od_accuracy", 0) * journeys, journeys),
        _miscounted(found, site),
    )
    return {
        name: float(value)
        for names, pair in zip(_PARTS.values(), pairs, strict=True)
        for name, value in zip(names, pair, strict=True)
    }


def _miscounted(found: Evaluation, site: Site) -> tuple[int, int]:
    """The crossings that are missed or extra, and the true ones."""
    if not (lines := lines_of(site)) or found.truth.empty:
        return 0, 0
    span = found.truth["time"].min(), found.truth["time"].max()
    crossed, true = (
        crossings(Paths.of(Trajectories(table, None), site, span), lines).set_index("line")
        for table in (found.tracks, found.truth)
    )
    none = pd.DataFrame(0, pd.Index(list(lines), name="line"), [f"{way}_error" for way in DIRECTIONS])
    totals = line_errors(crossed, true, none).sum()
    return int(totals["missed"] + totals["extra"]), int(totals["people_true"])


@dataclass(frozen=True)
class Scored:
    """One layout's runs."""

    runs: pd.DataFrame  # By seed, the parts of each measure, and the `warnings`.

    def pooled(self, measure: str) -> float:
        part, whole = self.runs[list(_PARTS[measure])].sum()
        return float(part / whole) if whole else np.nan

    def warnings(self) -> list[str]:
        return [f"Seed {seed}: {text}" for seed, own in self.runs.get("warnings", {}).items() for text in own]

    def by_seed(self, measure: str) -> list[float]:
        part, whole = (self.runs[name] for name in _PARTS[measure])
        return list((part / whole)[whole > 0].tolist())


@dataclass(frozen=True)
class Trials:
    folder: Path  # Keeps every finished run, so that a plan goes on after a stop.
    settings: TrackerSettings
    workers: int | None = None
    scheduler: str | None = None
    progress: bool = False

    def run(self, scenarios: Sequence[Scenario], seeds: Sequence[int], duration: float) -> list[Scored]:
        """Every scenario on the same seeds."""
        jobs = [
            Trial(
                one.model_copy(update={"seed": seed, "duration": duration}),
                Observation(tracker=self.settings),
            )
            for one in scenarios
            for seed in seeds
        ]
        own = {"workers": self.workers, "scheduler": self.scheduler, "progress": self.progress}
        results = run_jobs(jobs, self.folder, "plan", force=True, **own)[0]  # type: ignore[arg-type]
        if failed := [result["error"] for result in results if "error" in result]:
            raise InputError(
                f"{scenarios[0].name}: {len(failed)} of {len(jobs)} runs of the tracker failed: {failed[0]} "
                "The others are kept, so the same command goes on from here."
            )
        counts = iter(result["counts"] | {"warnings": result.get("warnings", [])} for result in results)
        return [Scored(pd.DataFrame([next(counts) for _ in seeds], list(seeds))) for _ in scenarios]
