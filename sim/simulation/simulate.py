"""The `simulate` command."""

import logging
from dataclasses import dataclass
from pathlib import Path

from sim.common.progress import with_progress
from sim.crowd.crowd import Crowd
from sim.formats.output import write_text
from sim.formats.recording import Description
from sim.formats.run_folder import RECORDING, default_folder, new_run
from sim.formats.truth import TruthFiles
from sim.formats.yaml_files import yaml_text
from sim.scenario.loading import load_scenario
from sim.scenario.schema import Scenario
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
    folder = default_folder(scenario.name) if output is None else Path(output)
    filmed, frames, rate = render and bool(scenario.sensors), scenario.frame_count, scenario.frame_rate
    with new_run(folder, scenario.name, force=force) as run:
        crowd, sensors = Crowd(scenario), {}
        numbers = with_progress(range(frames), "Filming" if filmed else "Simulating", frames, show=progress)
        snapshots = (crowd.at(frame / rate) for frame in numbers)
        with TruthWriter(run, scenario.site, crowd.travellers, filmed=filmed) as truth:
            if filmed:
                from sim.simulation.filming import film  # Slow to import, and not needed for paths alone.

                sensors = film(scenario, snapshots, crowd.travellers, run, truth)
            else:
                for frame, snapshot in enumerate(snapshots):
                    truth.add(frame, snapshot, {})
            people = truth.write_people(crowd.gates.used_by)
        description = Description(
            name=scenario.name, frame_rate=rate, frame_count=frames, sensors=sensors, site=scenario.site
        )
        write_text(TruthFiles(run).scenario, yaml_text(scenario))
        write_text(run / RECORDING, yaml_text(description))
    if crowd.kept_outside > 2:
        log.warning("%d people found no room to come in. Widen their entrance zone.", crowd.kept_outside)
    return Simulated(folder, frames, people)
