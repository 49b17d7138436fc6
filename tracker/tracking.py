"""The `track` command, for a recording."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from time import perf_counter

import pandas as pd

from sim.common.errors import InputError
from sim.common.plugins import build_plugin, load_plugin
from sim.common.seeds import check_seed
from sim.common.workers import check_workers
from sim.formats.bags.bag import BAG_SUFFIXES
from sim.formats.health import SensorHealth, save_health
from sim.formats.memory import as_path
from sim.formats.output import check_free, clear_partial_files, partial_file, whole_file
from sim.formats.particles import save_particles
from sim.formats.recording import Recording, open_recording
from sim.formats.run_folder import REPORT, SCORES, STITCHED, TRACKS, check_result_free, saving_result
from sim.formats.sensors.depth.footage import Footage
from sim.formats.sensors.registry import Sensed
from sim.formats.tables import write_csv
from tracker.core.motion import motion_model
from tracker.drivers import Driver, FusedDriver, WholeDriver, side_by_side
from tracker.fusion import lag_of
from tracker.multiview.tracker import MultiviewTracker
from tracker.output import Tracked, write_parts
from tracker.parts import Work, fused_driver
from tracker.registry import KINDS, Request
from tracker.sensors.depth.detector import Detector
from tracker.sensors.depth.likelihoods.catalogue import likelihood_named
from tracker.sensors.depth.network import Network
from tracker.settings import TrackerSettings
from tracker.video.recordings import as_recording, find_missing_boxes, is_video

log = logging.getLogger("crowdtwin")

_USUALLY_LOST = 0.05  # The share of its frames that a healthy sensor may drop.
_MADE_FROM_TRACKS = (STITCHED, SCORES, REPORT)


def is_recording(path: Path) -> bool:
    return (
        path.is_dir()
        or is_video(path)
        or path.suffix.lower() in (".yaml", ".yml", *BAG_SUFFIXES)
        or not (path.suffix or path.exists())
    )


def track(
    recording: str | Path,
    output: str | Path | None = None,
    *,
    settings: TrackerSettings | None = None,
    seed: int = 0,
    sensor: str | None = None,
    tracker: str | None = None,
    online: bool = False,
    lag: float | None = None,
    detections: str | Path | None = None,
    detector: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
) -> Tracked:
    """Track everyone in a recording. The measurements of all the selected sensors are fused.

    Args:
        recording: A recording's folder or YAML file, a bag, or a video.
        output: The table to write. By default, the recording's `tracks.csv`.
        settings: The tracker's settings. By default, the preset `default`.
        seed: The random seed.
        sensor: The names of the sensors to use, separated by commas. By default, all of them.
        tracker: Your own tracker, as "package.module:Name".
        online: Whether to write the online estimates, which use no later measurement.
        lag: The lag of fixed-lag smoothing, s. By default, the whole recording is smoothed.
        detections: If given, one camera's raw detections are also saved in this file.
        detector: What finds people in a video that has no boxes, as in `run_video`.
        workers: The number of processes that track the parts of a long recording. By default, this one.
        scheduler: The address of a Dask scheduler, whose workers then track the parts.
        force: Whether to replace existing output.
        progress: Whether to show progress on standard error.

    Returns:
        The file, the number of tracks, and the findings of the self-checks.
    """
    settings = settings or TrackerSettings()
    check_tracker(settings, tracker, seed)
    check_workers(workers, scheduler)
    if output is not None:
        check_result_free(as_path(output), force=force)
    opened = open_recording(as_recording(recording, detector, progress=progress))
    file = opened.folder / TRACKS if output is None else as_path(output)
    check_result_free(file, force=force)
    find_missing_boxes(opened, opened.in_use(sensor), detector, progress=progress)
    if detections:
        if tracker or Path(detections).resolve() == file.resolve():
            raise InputError(
                "--detections: needs crowdtwin's own tracker, and another file than the tracks'."
            )
        check_free(Path(detections), force=force)
    if (tracker or detections) and sensor is None and len(opened.description.sensors) > 1:
        sensor = opened.sensor_name()
        log.warning("Only %s is tracked, since that option takes one sensor at a time. See --sensor.", sensor)
    request = Request(settings, seed, lag_of(online, lag), len(opened.in_use(sensor)) == 1)
    started, sources = perf_counter(), opened.sources(sensor, causal=request.is_causal)
    work = Work(file, opened.fingerprint(), workers, scheduler)
    clear_partial_files(file.parent)
    drivers = _drivers(opened, sources, request, tracker, None if detections else work)
    finder = _detector(sources, drivers, settings.network) if detections else None
    parts = _tables(opened, sources, drivers, progress)
    first = next(parts)  # So that a tracker's own errors are not taken for errors of writing.
    with partial_file(file) as partial, ExitStack() as outputs:
        counts = write_parts(chain([first], parts), partial)
        seconds = perf_counter() - started
        shares = [one.untracked.checked_share(settings.life_cycle.most_untracked, file) for one in drivers]
        if finder and detections:  # They take their place only once the tracks have.
            write_csv(finder.table(), outputs.enter_context(whole_file(Path(detections))))
        with saving_result(file, force=force):
            opened.check_unchanged()
            partial.replace(file)
    work.clear()
    _report(sources, file)
    health = {name: one.record() for driver in drivers for name, one in driver.health.items()}
    _report_health(health)
    save_health(health, file)
    if isinstance(only := getattr(drivers[-1], "tracker", None), MultiviewTracker):
        save_particles(only.particles(), file)
    frames = opened.clock(sources).frame_count
    return Tracked(
        file,
        frames,
        len(counts.ids),
        frames / seconds,
        tuple(sorted(set[int]().union(*(source.lost for source in sources)))),
        counts.model_shares(),
        tuple(source.name for source in sources),
        {name: time for driver in drivers for name, time in driver.stopped.items()},
        {name: record.summary() for name, record in health.items()},
        max((share for share in shares if share is not None), default=None),
    )


def _drivers(
    recording: Recording, sources: Sequence[Sensed], request: Request, plugin: str | None, work: Work | None
) -> list[Driver]:
    """One for all that can be fused, and one for each of the others."""
    apart: list[Driver] = []
    together = []
    for source in sources:
        if plugin:
            apart.append(
                WholeDriver(build_plugin(plugin, ("update",), source, seed=request.seed), source, request)
            )
        elif own := KINDS[source.kind].own_tracker(source, request):
            apart.append(WholeDriver(own, source, request))
        elif source.has_pose or request.is_alone:
            together.append(source)
        else:
            log.warning("%s has no pose, so it is tracked apart, in coordinates of its own.", source.name)
            apart.append(FusedDriver([source], recording.clock([source]), request))
    return [fused_driver(together, recording.clock(together), request, work), *apart] if together else apart


def _detector(sources: Sequence[Sensed], drivers: Sequence[Driver], network: str | None) -> Detector:
    footage, driver = sources[0], drivers[0]
    if len(sources) > 1 or not isinstance(footage, Footage) or not isinstance(driver, FusedDriver):
        raise InputError("--detections: needs one camera. Name it with --sensor.")
    detector = Detector(footage, driver.fusion.core.coverage.reported, network)
    driver.watch = lambda observed: detector.detect(observed.observation, observed.time)
    return detector


def _tables(
    recording: Recording, sources: Sequence[Sensed], drivers: Sequence[Driver], progress: bool
) -> Iterator[pd.DataFrame]:
    if len(drivers) == 1:
        return drivers[0].tables(progress)
    return iter([side_by_side(drivers, recording.clock(sources), progress)])


def _report(sources: Sequence[Sensed], file: Path) -> None:
    for source in sources:
        if source.lost:
            whose = f" of {source.name}" if len(sources) > 1 else ""
            message = "%d of %d frames%s were missing or damaged. Tracks bridge them."
            level = logging.WARNING if len(source.lost) > _USUALLY_LOST * source.frame_count else logging.INFO
            log.log(level, message, len(source.lost), source.frame_count, whose)
    if file.name == TRACKS and (
        stale := [name for name in _MADE_FROM_TRACKS if file.with_name(name).exists()]
    ):
        log.warning("Made from earlier tracks, and so out of date: %s.", ", ".join(stale))


def _report_health(health: Mapping[str, SensorHealth]) -> None:
    for name, found in health.items():
        if found.corrections:
            log.info("%s: corrected %s.", name, found.corrected)
        for fault in found.faults:
            log.warning("%s: %s", name, fault)


def check_tracker(settings: TrackerSettings, tracker: str | None, seed: int) -> None:
    """Refuse what is wrong whatever the recording."""
    check_seed(seed)
    if tracker:
        load_plugin(tracker)
    motion_model(settings)
    if settings.network:
        Network(settings.network)
    for name in {*settings.likelihoods, *(settings.extraction.likelihoods or ())} - {"silhouette"}:
        likelihood_named(name)
