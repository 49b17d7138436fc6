"""The `track` command."""

from dataclasses import astuple, dataclass
from pathlib import Path
from time import perf_counter

import pandas as pd

from sim.common.errors import InputError
from sim.common.progress import with_progress
from sim.formats.recording import Footage, open_recording
from sim.formats.run_folder import TRACKS, check_result_free, note_result
from sim.formats.tables import write_csv
from tracker.interface import TRACK_COLUMNS, RevisingTracker, Tracker
from tracker.plugins import build_plugin, load_plugin
from tracker.rgbd.likelihoods.catalogue import likelihood_named
from tracker.rgbd.prediction import motion_model
from tracker.rgbd.settings import TrackerSettings
from tracker.rgbd.tracker import RgbdTracker


@dataclass(frozen=True)
class Tracked:
    file: Path
    frames: int
    people: int
    frames_per_second: float  # Learning the background and decoding included.


def track(
    recording: str | Path,
    output: str | Path | None = None,
    *,
    settings: TrackerSettings | None = None,
    seed: int = 0,
    sensor: str | None = None,
    tracker: str | None = None,
    online: bool = False,
    force: bool = False,
    progress: bool = False,
) -> Tracked:
    """Track everyone in a recording and write the table, by default to its `tracks.csv`.

    `tracker` names a tracker of one's own as "package.module:Name". With `online`, the table holds what
    the tracker said at each frame, with no hindsight.
    """
    footage = open_recording(recording).footage(sensor)
    file = footage.folder / TRACKS if output is None else Path(output)
    if seed < 0:
        raise InputError(f"--seed: {seed} is negative. Give 0 or more.")
    check_result_free(file, force=force)
    started = perf_counter()
    built = (
        build_plugin(tracker, ("update",), footage, seed=seed)
        if tracker
        else RgbdTracker(footage, settings, seed=seed)
    )
    table = follow(built, footage, online=online, progress=progress)
    elapsed = perf_counter() - started
    write_csv(table, file)
    note_result(file)
    return Tracked(file, footage.frame_count, table["id"].nunique(), footage.frame_count / elapsed)


def check_tracker(settings: TrackerSettings, tracker: str | None) -> None:
    """Refuse unknown names without needing a recording."""
    if tracker:
        load_plugin(tracker)
    motion_model(settings)
    for name in {*settings.likelihoods, *(settings.extraction.likelihoods or ())} - {"silhouette"}:
        likelihood_named(name)


def follow(
    tracker: Tracker, footage: Footage, *, online: bool = False, progress: bool = False
) -> pd.DataFrame:
    """Run a tracker over footage and return its table."""
    reviser = tracker if isinstance(tracker, RevisingTracker) and not online else None
    rows = []
    for frame in with_progress(footage.frames(), "Tracking", footage.frame_count, show=progress):
        people = tracker.update(frame)
        if reviser is None:
            rows += [(frame.number, frame.time, *astuple(person)) for person in people]
    if reviser is not None:
        return reviser.paths()
    return pd.DataFrame(rows, columns=TRACK_COLUMNS).sort_values(["frame", "id"], ignore_index=True)
