"""The `run` command: simulate, track, stitch if the scenario asks, evaluate and report."""

from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from eval.chain import followed
from eval.evaluation import Evaluation, evaluate, save_scores
from eval.limits import check_limits
from eval.reporting.page import write_report
from sim.common.compiling import compiling_meanwhile
from sim.common.errors import InputError
from sim.formats.recording import open_recording
from sim.formats.rewriting import keys_of, write_recording
from sim.formats.run_folder import REPORT, TRACKS, default_folder, new_run
from sim.scenario.loading import load_scenario
from sim.scenario.schema import Scenario
from sim.simulation.simulate import simulate
from tracker.fusion import lag_of
from tracker.output import Tracked
from tracker.settings import TrackerSettings
from tracker.tracking import check_tracker
from tracker.video.recordings import find_missing_boxes
from tracker.warm_up import warm_up


@dataclass(frozen=True)
class Run:
    """The result of `run`.

    Attributes:
        folder: The run's folder.
        tracked: What the tracker wrote.
        evaluation: The scores.
        report: The report's file.
    """

    folder: Path
    tracked: Tracked
    evaluation: Evaluation
    report: Path


def run(
    scenario: Scenario | str | Path,
    output: str | Path | None = None,
    *,
    crowd_motion: str | None = None,
    detector: str | None = None,
    settings: TrackerSettings | None = None,
    sensor: str | None = None,
    tracker: str | None = None,
    online: bool = False,
    lag: float | None = None,
    force: bool = False,
    progress: bool = False,
) -> Run:
    """Simulate, track, stitch if the scenario asks for it, evaluate and report.

    The tracker gets the scenario's seed.

    Args:
        scenario: A scenario, its YAML file, or the name of a bundled one such as "gate".
        output: The folder to write. By default, `runs/<scenario>`.
        crowd_motion: Your own motion model, as "package.module:Name", in place of `crowd.dynamics`.
        detector: A real detector, as in `run_video`, in place of the simulated boxes of ordinary cameras.
        settings: The tracker's settings. By default, the preset `default`.
        sensor: The names of the sensors to use, separated by commas. By default, all of them.
        tracker: Your own tracker, as "package.module:Name".
        online: Whether to write the online estimates, which use no later measurement.
        lag: The lag of fixed-lag smoothing, s. By default, the whole recording is smoothed.
        force: Whether to replace existing output.
        progress: Whether to show progress on standard error.

    Returns:
        The folder, the tracks, the scores and the report.
    """
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    scenario.require_sensor(sensor)
    scenario = _filmed(scenario) if detector else scenario
    check_tracker(settings or TrackerSettings(), tracker, scenario.seed)
    lag_of(online, lag)
    if not tracker:
        check_limits(scenario, settings or TrackerSettings(), sensor)
    folder = default_folder(scenario.name) if output is None else Path(output)
    # An earlier run stays whole until the last step of this one is done.
    with new_run(folder, scenario.name, force=force) as fresh:
        has_depth = not tracker and any(rig.type == "stereo" for rig in scenario.sensors.values())
        with compiling_meanwhile(warm_up) if has_depth else nullcontext():
            simulate(scenario, fresh, crowd_motion=crowd_motion, progress=progress)
        if detector:
            _detect(fresh, detector, progress)
        options = {"sensor": sensor, "tracker": tracker, "online": online, "lag": lag, "progress": progress}
        tracked = followed(fresh, scenario, settings, scenario.stitch, **options)[0]
        sensor = ",".join(tracked.sensors)
        evaluation = evaluate(fresh, sensor=sensor, progress=progress)
        save_scores(evaluation, fresh)
        write_report(
            open_recording(fresh),
            evaluation,
            fresh / REPORT,
            tracked.file,
            sensor=sensor,
            force=False,
            progress=progress,
        )
    return Run(folder, replace(tracked, file=folder / TRACKS), evaluation, folder / REPORT)


def _filmed(scenario: Scenario) -> Scenario:
    """With a video from each ordinary camera."""
    rigs = {
        name: own.model_copy(update={"video": True})
        for name, own in scenario.sensors.items()
        if own.type == "boxes"
    }
    if not rigs:
        raise InputError(f"--detector: {scenario.name} has no sensor of the type boxes. Add one.")
    return scenario.model_copy(update={"sensors": scenario.sensors | rigs})


def _detect(folder: Path, detector: str, progress: bool) -> None:
    keys = keys_of(simulated := open_recording(folder))
    for name in simulated.in_use(kind="boxes"):
        (folder / keys["sensors"][name].pop("boxes")).unlink()
    write_recording(keys, simulated, simulated.file, force=True)
    find_missing_boxes(open_recording(folder), keys["sensors"], detector, progress=progress)
