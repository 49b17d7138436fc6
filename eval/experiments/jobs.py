"""One run of an experiment: a recording, and one way of observing it and of fitting to what is seen."""

import hashlib
import json
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from eval.chain import followed
from eval.evaluation import evaluate
from eval.experiments.notes import FILMING_WARNINGS, kept_warnings
from eval.experiments.queue_runs import queue_run
from eval.limits import check_limits
from eval.metrics.tally import OVERALL
from sim.common.errors import InputError
from sim.common.seeds import stream
from sim.common.settings import Settings
from sim.dynamics.catalogue import MODELS
from sim.dynamics.floor_field import FloorField
from sim.dynamics.step_choice import StepChoice
from sim.formats.run_folder import TRACKS
from sim.formats.text import read_bytes
from sim.formats.trajectories.reading import read_trajectories
from sim.formats.trajectories.table import LEADING, ReadOptions, Trajectories
from sim.formats.truth import TruthFiles
from sim.scenario.schema import Scenario
from sim.simulation.replay import replay
from sim.simulation.simulate import simulate
from sim.world.walls import Walls
from tracker.estimation.comparison import compared
from tracker.estimation.fitting import fit_model
from tracker.estimation.floor_field.resimulation import resimulation_distance
from tracker.estimation.phases import knots_at_decisions
from tracker.estimation.request import FitRequest
from tracker.sensors.depth.network import MAX_NETWORK_BYTES
from tracker.settings import TrackerSettings

Result = dict[str, Any]  # Plain JSON.

FIT_FIGURES = (
    "steps",
    "position_noise",
    "collision_distance",
    "resimulation",
    "resimulation_of_truth",
)  # What a fit says beside its parameters.
_FOLDS = 3
# What a user states about a model and does not estimate.
_STRUCTURE = ("step", "cell", "min_speed", "fine_steps")


class Observation(Settings):
    tracker: TrackerSettings | None = None  # None takes the true paths, and needs no film.
    sensor: str | None = None
    stitch: str | None = None  # A preset.
    noise: float = 0.0  # Added to the true paths, m.
    is_bare: bool = False  # Whether even paths without noise come as positions alone.
    fits: tuple[str, ...] = ()  # Methods.
    model: str | None = None  # To fit in place of the true one.
    compare: tuple[str, ...] = ()  # Models to choose among.
    online: bool = False
    has_queues: bool = False  # Whether the crowd's waits and queues are measured.
    picture_interval: float | None = None  # If its paths are kept for an animation, s.
    plugin: str | None = None  # A user's whole tracker.
    plugin_version: str = ""  # Changes with the source of that tracker, or of a user's motion model.


class RealPaths(Settings):
    """They take the place of the scenario's crowd."""

    file: str
    format: str
    fps: float


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    observation: Observation
    paths: RealPaths | None = None
    _network_version: str = field(default="", init=False)

    def __post_init__(self) -> None:
        if self.observation.tracker:
            check_limits(self.scenario, self.observation.tracker, self.observation.sensor)
        # Read now, since a worker may not have the file. One that was trained again is another tracker.
        if self.observation.tracker and (network := self.observation.tracker.network):
            digest = hashlib.sha256(read_bytes(Path(network), limit=MAX_NETWORK_BYTES)).hexdigest()
            object.__setattr__(self, "_network_version", digest)

    @property
    def recording_key(self) -> str:
        scenario = self.scenario.model_dump(mode="json", exclude={"name", "stitch"})
        return _digest([scenario, self.paths and self.paths.model_dump()])

    @property
    def needs_recording(self) -> bool:
        own = self.observation
        return bool(own.tracker or own.fits or own.compare or not own.has_queues)

    def film(self, folder: Path, render: bool) -> None:
        if not (render or self.needs_recording):
            return
        if not (paths := self.paths):
            simulate(self.scenario, folder, render=render, force=True)
            return
        options, duration = ReadOptions(paths.format, paths.fps), self.scenario.duration
        replay(
            paths.file, folder, options, duration=duration, scenario=self.scenario, render=render, force=True
        )

    @property
    def key(self) -> str:
        """Names the settings of the run, whatever code performs it."""
        settings = [self.recording_key, bool(self.scenario.stitch), self.observation.model_dump(mode="json")]
        return _digest([*settings, self._network_version])

    def perform(self, recording: Path) -> Result:
        """With stitching, the result of the stitched tracks is under "stitched"."""
        with tempfile.TemporaryDirectory() as scratch, kept_warnings(recording, scratch) as warnings:
            result = self._measured(recording, Path(scratch)) if self.needs_recording else {"fits": {}}
            if self.observation.has_queues:
                result |= queue_run(self.scenario, self.observation.picture_interval)
        earlier = recording / FILMING_WARNINGS
        return result | {
            "warnings": (json.loads(earlier.read_bytes()) if earlier.exists() else []) + warnings
        }

    def _measured(self, recording: Path, scratch: Path) -> Result:
        scenario, observation = self.scenario, self.observation
        if observation.tracker is None:
            truth = read_trajectories(TruthFiles(recording).trajectories)
            is_bare = observation.is_bare or observation.noise
            return self._fits(_as_sensed(truth, observation.noise, scenario.seed) if is_bare else truth)
        sensor = observation.sensor
        options = {"sensor": sensor, "tracker": observation.plugin, "online": observation.online}
        done, stitched = followed(
            recording, scenario, observation.tracker, observation.stitch, output=scratch / TRACKS, **options
        )
        result = self._judged(recording, done.file, sensor)
        return result | {"stitched": self._judged(recording, stitched, sensor)} if stitched else result

    def _judged(self, recording: Path, file: Path, sensor: str | None) -> Result:
        counts = evaluate(recording, file, sensor=sensor).tally[OVERALL]
        return {"counts": {name: np.asarray(count).tolist() for name, count in counts.items()}} | self._fits(
            read_trajectories(file)
        )

    def _fits(self, paths: Trajectories) -> Result:
        scenario, observation = self.scenario, self.observation
        result: Result = {
            "fits": {one: _fitted(paths, scenario, observation.model, one) for one in observation.fits}
        }
        if observation.compare:
            models = {name: (unknown_model(scenario, name), ()) for name in observation.compare}
            walls = Walls(scenario.site.free_floor())
            result["comparison"] = compared(paths, models, walls, _FOLDS, scenario.seed).summary()
        return result


def true_model(scenario: Scenario) -> Any:
    """The one model that everyone follows."""
    first, *others = scenario.crowd.distinct_dynamics()
    if others:
        raise InputError(
            f"{scenario.name}: has {len(others) + 1} motion models, so no one truth to recover. "
            "Leave only crowd.dynamics."
        )
    return first.build()


def true_parameters(scenario: Scenario) -> dict[str, float]:
    model = true_model(scenario)
    if isinstance(model, StepChoice):
        return dict(zip(model.coefficient_names(), model.coefficients().tolist(), strict=True))
    if not isinstance(model, FloorField):
        return {"noise": model.noise}
    exits = {flow.to for flow in scenario.crowd.flows}
    if len(exits) != 1:
        raise InputError(
            f"{scenario.name}: the floor field is fitted with one exit. Send all flows to one zone."
        )
    x, y = np.round(scenario.site.zone(exits.pop()).centroid.coords[0], 6).tolist()
    dynamic = {"diffusion": model.diffusion, "decay": model.decay} if model.trail else {}
    return {"a": model.a, "b": model.b, "exit_x": x, "exit_y": y, "trail": model.trail} | dynamic


def unknown_model(scenario: Scenario, name: str | None) -> Any:
    """What an estimator is told: a model's form, by default the true one's, and the length of a step."""
    truth = true_model(scenario)
    kind = MODELS[name] if name else type(truth)
    stated = [key for key in _STRUCTURE if key in kind.model_fields] if kind is type(truth) else ["step"]
    return kind(**{key: getattr(truth, key) for key in stated})


def _as_sensed(truth: Trajectories, noise: float, seed: int) -> Trajectories:
    """Within the tracking area, and with nothing but positions."""
    table = truth.table.loc[truth.table["scored"] == 1, LEADING].reset_index(drop=True)
    table[["x", "y"]] += stream(seed, "position noise").normal(0, noise, (len(table), 2))
    return replace(truth, table=table)


def _fitted(paths: Trajectories, scenario: Scenario, model: str | None, method: str) -> Result:
    truth, unknown = true_model(scenario), unknown_model(scenario, model)
    request = FitRequest(method, scenario.site, frozenset(), None, None, unknown.uses_goal, scenario.seed)
    summary = fit_model(paths, unknown, request).summary()
    if isinstance(truth, FloorField) and isinstance(unknown, FloorField):
        known = true_parameters(scenario)
        exit, floor = np.array([known["exit_x"], known["exit_y"]]), scenario.site.free_floor()
        summary["resimulation_of_truth"] = resimulation_distance(
            truth, exit, floor, knots_at_decisions(paths, truth.step, shared=True), scenario.seed
        )
    return summary


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:20]
