"""The `replay` command: real paths, filmed by the synthetic camera."""

import logging
import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.crowd.furnished import Furnished
from sim.crowd.replayed import ReplayedCrowd
from sim.formats.trajectories.reading import read_trajectories
from sim.formats.trajectories.resampling import resampled, sampling_interval
from sim.formats.trajectories.table import ReadOptions, Trajectories
from sim.formats.yaml_files import Document
from sim.scenario.installation import copied_installation, is_recording
from sim.scenario.loading import checked, folder_name_of, scenario_document
from sim.scenario.placement import site_and_rig_for
from sim.scenario.schema import MAX_PEOPLE, Scenario
from sim.simulation.measuring import instants_of
from sim.simulation.simulate import Simulated, record
from sim.world.people import Snapshot, Traveller
from sim.world.site import Site, inside

log = logging.getLogger("crowdtwin")

_LONGEST_GAP = 2.0  # Over a longer gap in their rows, someone is taken to be away, s.
_MOST_FRAMES_TO_COPY_BY = 1000


def replay(
    file: str | Path,
    output: str | Path | None = None,
    options: ReadOptions | None = None,
    *,
    start: float = 0.0,
    duration: float | None = None,
    scenario: Scenario | str | Path | None = None,
    seed: int | None = None,
    overrides: tuple[str, ...] | list[str] = (),
    render: bool = True,
    force: bool = False,
    progress: bool = False,
) -> Simulated:
    """Record real trajectories with simulated sensors. The file's paths become the ground truth.

    Args:
        file: A trajectory file.
        output: The folder to write. By default, `runs/<file>`.
        options: The format, frame rate, unit and columns, where the file does not state them.
        start: The start, after the file's first row, s.
        duration: The length, s. By default, up to the end of the file.
        scenario: A scenario that gives the site, sensors, frame rate and appearance. Its flows are not used.
            It may also be a recording, whose sensors are copied with the error levels that its data show.
        seed: The seed of people's appearance and of the noise.
        overrides: Changes to the scenario, each written as "a.b=value".
        render: Whether to simulate the sensors. Otherwise only the true paths are written.
        force: Whether to replace existing output.
        progress: Whether to show progress on standard error.

    Returns:
        The folder, and the numbers of frames and people.
    """
    trajectories = read_trajectories(file, options)
    paths, duration = _excerpt(trajectories, Path(file), start, duration)
    if scenario is None:
        shown = paths[paths["time"].between(0, duration)]
        stage = site_and_rig_for((shown if len(shown) else paths)[["x", "y"]].to_numpy())
        document = Document(
            stage | {"sensors": {"stereo": stage["sensors"]["stereo"].model_dump()}}, {(): str(file)}
        )
    elif isinstance(scenario, Scenario):
        document = Document(scenario.model_dump(mode="json"), {(): scenario.name})
    elif is_recording(scenario):
        walked = partial(_walked, paths, trajectories, duration)
        keys = copied_installation(scenario, paths[["x", "y"]].to_numpy(), walked)
        document = Document(keys, {(): f"{scenario}, as copied"})
    else:
        document = scenario_document(scenario)
    document = Document(
        {"name": folder_name_of(Path(file)), "crowd": {"flows": [], "drifters": None, "warm_up": 0}}, {}
    ).over(document)
    staged = checked(document, seed=seed, duration=duration, overrides=overrides)

    table = _at(times := np.array(instants_of(staged)), paths, trajectories)
    if table.empty:
        raise InputError(
            f"{file}: nobody is there from {start:g} s for {duration:g} s. Choose another --start."
        )
    _say_where(table, staged, chosen=scenario is None)
    crowd = ReplayedCrowd(_with_small_ids(table, Path(file)), staged, len(times) / staged.frame_count)
    furniture = staged.all_furniture(_trodden(table) if staged.conditions.furniture else None)
    return record(
        staged, Furnished(crowd, staged, furniture), output, render=render, force=force, progress=progress
    )


def _trodden(table: pd.DataFrame) -> shapely.Geometry:
    """The floor that furniture must leave to these paths."""
    positions = np.unique((table[["x", "y"]] * 4).round() / 4, axis=0)
    return shapely.multipoints(positions).buffer(0.6, quad_segs=2)


def _at(times: Array, paths: pd.DataFrame, trajectories: Trajectories) -> pd.DataFrame:
    gap = max(_LONGEST_GAP, 1.5 * (sampling_interval(trajectories) or 0))
    return resampled(paths, np.arange(len(times)), times, longest_gap=gap, reach=1e-6)


def _walked(
    paths: pd.DataFrame, trajectories: Trajectories, duration: float, site: Site, rate: float
) -> tuple[list[Snapshot], Mapping[int, Traveller]]:
    times = np.arange(0, duration, 1 / rate)[:_MOST_FRAMES_TO_COPY_BY]
    table = _at(times, paths, trajectories)
    table = table.assign(id=table["id"].rank(method="dense").astype(int))
    crowd = ReplayedCrowd(table, Scenario(site=site, frame_rate=rate))
    return [crowd.at(time) for time in times], crowd.travellers


def _excerpt(
    trajectories: Trajectories, file: Path, start: float, duration: float | None
) -> tuple[pd.DataFrame, float]:
    table = trajectories.table.filter(["frame", "time", "id", "x", "y", "height", "z"])
    if table.empty:
        raise InputError(f"{file}: has no rows, so there is nobody to film.")
    length = table["time"].max() - table["time"].min()
    if not 0 <= start <= length:
        raise InputError(f"--start: {file} lasts {length:g} s. Give a start from 0 up to that.")
    if duration is not None and not 0 < duration < math.inf:
        raise InputError(f"--duration: {duration:g} is not a length of time. Give seconds, above 0.")
    # A little more, so that a last row which falls on a frame is filmed.
    duration = min(duration or math.inf, length - start + 1e-3)
    return table.assign(time=table["time"] - table["time"].min() - start), float(duration)


def _with_small_ids(table: pd.DataFrame, file: Path) -> pd.DataFrame:
    if table["id"].between(1, MAX_PEOPLE).all():
        return table
    if table["id"].nunique() > MAX_PEOPLE:
        raise InputError(
            f"{file}: has over {MAX_PEOPLE:,} people. Replay a part, with --start and --duration."
        )
    log.info("Ids are renumbered from 1 in their order, since masks hold only 1 to %d.", MAX_PEOPLE)
    return table.assign(id=table["id"].rank(method="dense").astype(int))


def _say_where(table: pd.DataFrame, scenario: Scenario, *, chosen: bool) -> None:
    if chosen:
        for rig in scenario.cameras.values():
            message = (
                "Placed a %d × %d stereo rig %.1f m up, with a field of view of %g° and a baseline of %g m."
            )
            log.info(message, *rig.resolution, rig.position[2], rig.fov_deg, rig.baseline)
    elif outside := int((~inside(scenario.site.free_floor(), table[["x", "y"]].to_numpy())).sum()):
        log.warning(
            "%d of %d positions are off the scenario's free floor. They are filmed there.",
            outside,
            len(table),
        )
