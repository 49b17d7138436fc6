"""The `track` command, for a recording."""

import logging
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from sim.common.errors import InputError
from sim.common.seeds import check_seed
from sim.formats.footage.footage import Footage
from sim.formats.output import check_free, whole_file
from sim.formats.particles import save_particles
from sim.formats.recording import Sensed, open_recording
from sim.formats.run_folder import REPORT, SCORES, STITCHED, TRACKS, check_result_free, saving_result
from sim.formats.tables import write_csv
from sim.formats.visual_angles import VisualAngles
from tracker.follow import follow
from tracker.laser.clustering import ClusterTracker
from tracker.laser.tracker import LaserTracker
from tracker.multiview.tracker import MultiviewTracker
from tracker.people.prediction import motion_model
from tracker.plugins import build_plugin, load_plugin
from tracker.rgbd.likelihoods.catalogue import likelihood_named
from tracker.rgbd.tracker import RgbdTracker
from tracker.settings import TrackerSettings

log = logging.getLogger("crowdtwin")

_MADE_FROM_TRACKS = (STITCHED, SCORES, REPORT)


@dataclass(frozen=True)
class Tracked:
    file: Path
    frames: int
    people: int
    frames_per_second: float  # Setting up and decoding included.
    lost_frames: tuple[int, ...] = ()  # Missing or damaged, and bridged.
    model_shares: dict[str, float] = field(default_factory=dict, hash=False)  # Of the rows.

    @classmethod
    def of(
        cls, tracks: pd.DataFrame, file: Path, frames: int, seconds: float, lost: Iterable[int] = ()
    ) -> "Tracked":
        shares = tracks["model"].value_counts(normalize=True).to_dict() if "model" in tracks else {}
        return cls(file, frames, tracks["id"].nunique(), frames / seconds, tuple(sorted(lost)), shares)


def is_recording(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in (".yaml", ".yml") or not (path.suffix or path.exists())


def track(
    recording: str | Path,
    output: str | Path | None = None,
    *,
    settings: TrackerSettings | None = None,
    seed: int = 0,
    sensor: str | None = None,
    tracker: str | None = None,
    online: bool = False,
    detections: str | Path | None = None,
    force: bool = False,
    progress: bool = False,
) -> Tracked:
    """Track everyone in a recording and write the table, by default to its `tracks.csv`.

    `tracker` names a tracker of one's own as "package.module:Name". With `online`, the table holds what
    the tracker said at each frame, with no hindsight. `detections` is a file for the raw detections. The
    `sensor` "all" tracks each sensor in turn, into one table.
    """
    opened = open_recording(recording)
    file = opened.folder / TRACKS if output is None else Path(output)
    settings = settings or TrackerSettings()
    check_tracker(settings, tracker, seed)
    check_result_free(file, force=force)
    if detections:
        if tracker or Path(detections).resolve() == file.resolve():
            raise InputError(
                "--detections: needs crowdtwin's own tracker, and another file than the tracks'."
            )
        check_free(Path(detections), force=force)
    started, names = perf_counter(), opened.sensor_names(sensor)
    if detections and (len(names) > 1 or not opened.is_camera(sensor)):
        raise InputError("--detections: needs one camera. Name it with --sensor.")
    tables, lost = [], set[int]()
    for name in names:
        sensed = opened.sensed(name)
        built = _tracker_for(sensed, settings, tracker, seed, keep_detections=bool(detections))
        tables.append(follow(built, sensed, every=settings.every, online=online, progress=progress))
        lost |= sensed.lost
    table, count = _side_by_side(tables, names), sensed.frame_count
    seconds = perf_counter() - started
    if lost:
        log.warning("%d of %d frames were missing or damaged. Tracks bridge them.", len(lost), count)
    with ExitStack() as outputs:
        if detections:  # They take their place only once the tracks have.
            write_csv(built.detections(), outputs.enter_context(whole_file(Path(detections))))
        with saving_result(file, force=force):
            opened.check_unchanged()
            write_csv(table, file)
    if file.name == TRACKS and (
        stale := [name for name in _MADE_FROM_TRACKS if file.with_name(name).exists()]
    ):
        log.warning("Made from earlier tracks, and so out of date: %s.", ", ".join(stale))
    if isinstance(built, MultiviewTracker):
        save_particles(built.particles(), file)
    return Tracked.of(table, file, count, seconds, lost)


def _tracker_for(
    sensed: Sensed,
    settings: TrackerSettings,
    plugin: str | None,
    seed: int,
    *,
    keep_detections: bool,
) -> Any:
    if plugin:
        return build_plugin(plugin, ("update",), sensed, seed=seed)
    if isinstance(sensed, Footage):
        return RgbdTracker(sensed, settings, seed=seed, keep_detections=keep_detections)
    if isinstance(sensed, VisualAngles):
        return MultiviewTracker(sensed, settings, seed=seed)
    return (
        ClusterTracker(sensed, settings)
        if settings.laser.method == "clustering"
        else LaserTracker(sensed, settings, seed=seed)
    )


def _side_by_side(tables: list[pd.DataFrame], sensors: list[str]) -> pd.DataFrame:
    """The tracks of several sensors, each with ids of its own."""
    if len(tables) == 1:
        return tables[0]
    offsets = np.cumsum([0, *(table["id"].to_numpy().max(initial=0) for table in tables)])
    parts = [
        table.assign(id=table["id"] + offset, sensor=name)
        for table, offset, name in zip(tables, offsets, sensors, strict=False)
    ]
    return pd.concat([part for part in parts if len(part)] or parts).sort_values(
        ["frame", "id"], ignore_index=True
    )


def check_tracker(settings: TrackerSettings, tracker: str | None, seed: int) -> None:
    """Refuse what is wrong whatever the recording."""
    check_seed(seed)
    if tracker:
        load_plugin(tracker)
    motion_model(settings)
    for name in {*settings.likelihoods, *(settings.extraction.likelihoods or ())} - {"silhouette"}:
        likelihood_named(name)
