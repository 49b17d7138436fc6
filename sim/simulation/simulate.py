"""The `simulate` command."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sim.common.progress import with_progress
from sim.crowd.crowd import Crowd
from sim.crowd.drifting import DriftingCrowd
from sim.crowd.snapshot import People
from sim.formats.description import FORMAT_VERSION, Description
from sim.formats.output import write_text
from sim.formats.run_folder import RECORDING, default_folder, new_run
from sim.formats.truth import TruthFiles
from sim.formats.yaml_files import yaml_text
from sim.render.opengl import probing
from sim.scenario.loading import load_scenario
from sim.scenario.schema import Scenario
from sim.simulation.measuring import Instruments
from sim.simulation.truth_writer import TruthWriter

log = logging.getLogger("crowdtwin")


@dataclass(frozen=True)
class Simulated:
    folder: Path
    frames: int
    people: int


def simulate(
    scenario: Scenario | str | Path,
    output: str | Path | None = None,
    *,
    render: bool = True,
    force: bool = False,
    progress: bool = False,
) -> Simulated:
    """Write a recording of a scenario with its ground truth, by default to `runs/<scenario>`."""
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    if render and scenario.filming_rigs and scenario.renderer != "numba":
        probing()
    if scenario.crowd.drifters:
        drifters = DriftingCrowd(scenario, scenario.crowd.drifters)
        return record(scenario, drifters, output, render=render, force=force, progress=progress)
    crowd = Crowd(scenario)
    done = record(scenario, crowd, output, render=render, force=force, progress=progress)
    if crowd.kept_outside > 2:
        log.warning("%d people found no room to come in. Widen their entrance zone.", crowd.kept_outside)
    return done


def record(
    scenario: Scenario,
    people: People,
    output: str | Path | None,
    *,
    render: bool,
    force: bool,
    progress: bool,
) -> Simulated:
    """Write a run of any people, on a scenario's site and through its sensors."""
    folder = default_folder(scenario.name) if output is None else Path(output)
    frames, rate, rigs = scenario.frame_count, scenario.frame_rate, scenario.sensors if render else {}
    filmed = render and bool(scenario.filming_rigs)
    with new_run(folder, scenario.name, force=force) as run:
        numbers = with_progress(range(frames), "Filming" if filmed else "Simulating", frames, show=progress)
        snapshots = (people.at(frame / rate) for frame in numbers)
        drawn: dict[str, Any] = {}
        with TruthWriter(
            run, scenario.site, people.travellers, filmed=filmed and bool(scenario.cameras)
        ) as truth:
            instruments = Instruments(rigs, scenario, people.travellers, run, truth)
            files = instruments.files
            if filmed:
                from sim.simulation.filming import film  # Slow to import, and not needed for paths alone.

                cameras, drawn["renderer"] = film(
                    scenario, snapshots, people.travellers, run, instruments.record
                )
                files |= cameras
            else:
                for frame, snapshot in enumerate(snapshots):
                    instruments.record(frame, snapshot, {})
            count = truth.write_people(people.gates_used)
        sensors = {name: files[name] for name in rigs}
        timing = {"frame_rate": rate, "frame_count": frames, "first_frame": 0}
        # Every value of the site is spelled out, so that the recording outlives a change of defaults.
        description = Description(
            format_version=FORMAT_VERSION,
            name=scenario.name,
            **timing,
            **drawn,
            sensors=sensors,
            site=scenario.site.model_dump(),
        )
        write_text(TruthFiles(run).scenario, yaml_text(scenario))
        write_text(run / RECORDING, yaml_text(description, whole=False))
    return Simulated(folder, frames, count)
