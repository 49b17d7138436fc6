"""The `run` command: simulate, track, stitch if the scenario asks, evaluate and report."""

from dataclasses import dataclass
from pathlib import Path

from eval.evaluation import Evaluation, evaluate, save_scores
from eval.reporting.page import write_report
from sim.formats.claims import claimed
from sim.formats.recording import open_recording
from sim.formats.run_folder import REPORT, default_folder
from sim.scenario.loading import load_scenario
from sim.scenario.schema import Scenario
from sim.simulation.simulate import simulate
from tracker.settings import TrackerSettings
from tracker.stitching.stitching import stitch
from tracker.tracking import Tracked, check_tracker, track


@dataclass(frozen=True)
class Run:
    folder: Path
    tracked: Tracked
    evaluation: Evaluation
    report: Path


def run(
    scenario: Scenario | str | Path,
    output: str | Path | None = None,
    *,
    settings: TrackerSettings | None = None,
    sensor: str | None = None,
    tracker: str | None = None,
    online: bool = False,
    force: bool = False,
    progress: bool = False,
) -> Run:
    """The whole chain. The scenario's seed is the tracker's too."""
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    scenario.require_sensor(sensor)
    check_tracker(settings or TrackerSettings(), tracker, scenario.seed)
    sensor = scenario.sensor_to_track(sensor)
    folder = default_folder(scenario.name) if output is None else Path(output)
    with claimed(folder):
        simulate(scenario, folder, force=force, progress=progress)
        tracked = track(
            folder,
            settings=settings,
            seed=scenario.seed,
            sensor=sensor,
            tracker=tracker,
            online=online,
            force=force,
            progress=progress,
        )
        if scenario.stitch:
            stitch(tracked.file, preset=scenario.stitch, site=scenario.site, seed=scenario.seed, force=force)
        evaluation = evaluate(folder, sensor=sensor, progress=progress)
        save_scores(evaluation, folder, force=force)
        write_report(
            open_recording(folder),
            evaluation,
            folder / REPORT,
            tracked.file,
            sensor=sensor,
            progress=progress,
        )
    return Run(folder, tracked, evaluation, folder / REPORT)
