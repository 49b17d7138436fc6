"""The `simulate` command."""

import logging
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from sim.common.errors import InputError
from sim.crowd.crowd import Crowd
from sim.crowd.drifting import DriftingCrowd
from sim.crowd.furnished import Furnished
from sim.dynamics.plugged_in import PluggedIn
from sim.formats.description import FORMAT_VERSION, Description
from sim.formats.memory import memory_folder
from sim.formats.output import write_text
from sim.formats.run_folder import RECORDING, default_folder, new_run
from sim.formats.tables import write_csv
from sim.formats.truth import TruthFiles
from sim.formats.yaml_files import yaml_text
from sim.render.opengl import probing
from sim.scenario.loading import load_scenario
from sim.scenario.schema import Scenario
from sim.sensors.rig import Rig
from sim.simulation.measuring import measure
from sim.simulation.truth_writer import TruthWriter
from sim.world.people import People, Traveller

log = logging.getLogger("crowdtwin")


@dataclass(frozen=True)
class Simulated:
    """What `simulate` or `replay` wrote.

    Attributes:
        folder: The run's folder.
        frames: The number of frames.
        people: The number of people.
    """

    folder: Path
    frames: int
    people: int


def simulate(
    scenario: Scenario | str | Path,
    output: str | Path | None = None,
    *,
    crowd_motion: str | None = None,
    render: bool = True,
    force: bool = False,
    progress: bool = False,
    in_memory: bool = False,
) -> Simulated:
    """Simulate a scenario, and write a recording with its ground truth.

    Args:
        scenario: A scenario, its YAML file, or the name of a bundled one such as "gate".
        output: The folder to write. By default, `runs/<scenario>`.
        crowd_motion: Your own motion model, as "package.module:Name", in place of `crowd.dynamics`.
        render: Whether to simulate the sensors. Otherwise only the true paths are written.
        force: Whether to replace existing output.
        progress: Whether to show progress on standard error.
        in_memory: Whether to keep the run in memory. Its `folder` then works with `open_recording`, `track`,
            `stitch`, `evaluate` and `report`, and gives the same results as files.

    Returns:
        The folder, and the numbers of frames and people.
    """
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    if render and scenario.filming_rigs and scenario.renderer != "numba":
        probing()
    write = partial(record, output=output, render=render, force=force, progress=progress, in_memory=in_memory)
    if scenario.crowd.drifters:
        if crowd_motion:
            raise InputError("--crowd-motion: drifters follow no motion model. Use a scenario with flows.")
        return write(
            scenario,
            Furnished(DriftingCrowd(scenario, scenario.crowd.drifters), scenario, scenario.furniture),
        )
    crowd = Crowd(scenario, PluggedIn(crowd_motion) if crowd_motion else None)
    done = write(scenario, Furnished(crowd, scenario, crowd.furniture), outside_at=crowd.outside_at)
    if (outside := len(crowd.outside_at(scenario.duration))) > 2:
        log.warning("%d people found no room to come in, and still wait outside at the end.", outside)
    if warning := crowd.gridlock.warning(len(crowd.travellers)):
        log.warning("%s", warning)
    return done


def record(
    scenario: Scenario,
    people: People,
    output: str | Path | None,
    *,
    render: bool,
    force: bool,
    progress: bool,
    in_memory: bool = False,
    outside_at: Callable[[float], list[Traveller]] = lambda time: [],
) -> Simulated:
    """Write a run of any people, on a scenario's site and through its sensors."""
    if in_memory and output is not None:
        raise InputError(f"{output}: a run in memory has no folder. Leave one of the two out.")
    folder = memory_folder(scenario.name) if in_memory else Path(output or default_folder(scenario.name))
    rigs = {name: rig for name, rig in scenario.sensors.items() if render and rig.start < scenario.duration}
    if render and (late := [name for name in scenario.sensors if name not in rigs]):
        log.warning("Left out, since they start after the end: %s.", ", ".join(late))
    _check_level(scenario, rigs)
    with nullcontext(folder) if in_memory else new_run(folder, scenario.name, force=force) as run:
        with TruthWriter(run, scenario.site, people.travellers) as truth:
            measured = measure(scenario, rigs, people, run, truth, progress)
            count = truth.write_people(people.gates_used)
            truth.write_sensors()
        if outside := outside_at(scenario.duration):
            table = pd.DataFrame(outside).assign(id=len(people.travellers) + 1 + pd.RangeIndex(len(outside)))
            write_csv(table[["id", "origin", "destination", "group", "waited"]], TruthFiles(run).outside)
        timing = {"frame_rate": scenario.frame_rate, "frame_count": scenario.frame_count, "first_frame": 0}
        # Every value of the site is spelled out, so that the recording outlives a change of defaults.
        description = Description(
            format_version=FORMAT_VERSION,
            name=scenario.name,
            **timing,
            **measured,
            **{"site": scenario.site.model_dump()} if scenario.floor_plan else {},
        )
        write_text(TruthFiles(run).scenario, yaml_text(scenario))
        write_text(run / RECORDING, yaml_text(description, whole=False))
    return Simulated(folder, scenario.frame_count, count)


def _check_level(scenario: Scenario, rigs: Mapping[str, Rig]) -> None:
    """Stairs are flat on the plan, so a sensor would show people at heights where they are not."""
    for (sensor, rig), (name, flight) in product(rigs.items(), scenario.site.stairs.items()):
        points = np.linspace(flight.files()[:, 0], flight.files()[:, 1], 12)[1:-1].reshape(-1, 2)
        if rig.may_see(points, scenario.site).any():
            raise InputError(
                f"{scenario.name}: the sensor {sensor} looks at the {flight.type} {name}, and sensors are "
                "simulated on one level only. Turn it away, put a wall between them, or use --no-render."
            )
