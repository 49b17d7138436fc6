"""The peers' side of the benchmarks. It runs in their environments, without crowdtwin.

python peer_work.py JOB ARGUMENTS_AS_JSON    prints JSON
"""

import json
import sys
from datetime import datetime, timedelta
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

_START = datetime(2020, 1, 1)


def particles_filter(
    file: str, count: int, dt: float, push: float, jitter: float, noise: float, speed: float
) -> Any:
    """Seconds to filter each person's points (frames, people, 2), and the last estimates."""
    from particles import SMC, FeynmanKac
    from particles.collectors import Moments

    class Walker(FeynmanKac):
        """By hand, which is faster than the package's general distributions."""

        def __init__(self, points: Any) -> None:
            self.T, self.points = len(points), points

        def M0(self, count: int) -> Any:
            return rng.normal([*self.points[0], 0, 0], [noise, noise, speed, speed], (count, 4))

        def M(self, time: int, states: Any) -> Any:
            normals = rng.standard_normal(states.shape)
            velocity = states[:, 2:] + push * normals[:, 2:]
            return np.hstack([states[:, :2] + velocity * dt + jitter * normals[:, :2], velocity])

        def logG(self, time: int, before: Any, states: Any) -> Any:
            return -((states[:, :2] - self.points[time]) ** 2).sum(axis=1) / (2 * noise**2) * (time > 0)

    def filtered(points: Any) -> list[float]:
        smc = SMC(fk=Walker(points), N=count, ESSrmin=1, collect=[Moments()])
        smc.run()
        return smc.summaries.moments[-1]["mean"][:2].tolist()

    rng, points = np.random.default_rng(0), np.load(file)
    filtered(points[:3, 0])  # Compiles its resampler.
    started = perf_counter()
    estimates = [filtered(own) for own in points.swapaxes(0, 1)]
    return perf_counter() - started, estimates


def stonesoup_filter(
    file: str, count: int, dt: float, push: float, jitter: float, noise: float, speed: float
) -> Any:
    """As `particles_filter`."""
    from scipy.linalg import block_diag
    from stonesoup.models.measurement.linear import LinearGaussian
    from stonesoup.models.transition.linear import LinearGaussianTimeInvariantTransitionModel
    from stonesoup.predictor.particle import ParticlePredictor
    from stonesoup.resampler.particle import SystematicResampler
    from stonesoup.types.array import StateVectors
    from stonesoup.types.detection import Detection
    from stonesoup.types.hypothesis import SingleHypothesis
    from stonesoup.types.state import ParticleState
    from stonesoup.updater.particle import ParticleUpdater

    step, spread = np.array([[1, dt], [0, 1]]), push**2 * np.outer([dt, 1], [dt, 1]) + np.diag([jitter**2, 0])
    motion = LinearGaussianTimeInvariantTransitionModel(
        transition_matrix=block_diag(step, step), covariance_matrix=block_diag(spread, spread)
    )
    sensor = LinearGaussian(4, (0, 2), noise**2 * np.eye(2))
    predictor, updater = ParticlePredictor(motion), ParticleUpdater(sensor, SystematicResampler())
    rng, points, estimates, started = np.random.default_rng(0), np.load(file), [], perf_counter()
    for own in points.swapaxes(0, 1):
        first = rng.normal([own[0, 0], 0, own[0, 1], 0], [noise, speed, noise, speed], (count, 4))
        state = ParticleState(
            StateVectors(first.T), log_weight=np.full(count, -np.log(count)), timestamp=_START
        )
        for frame, point in enumerate(own[1:], 1):
            time = _START + timedelta(seconds=frame * dt)
            seen = Detection(point, timestamp=time, measurement_model=sensor)
            state = updater.update(SingleHypothesis(predictor.predict(state, timestamp=time), seen))
            mean = state.mean
        estimates.append([float(mean[0, 0]), float(mean[2, 0])])
    return perf_counter() - started, estimates


def stonesoup_tracker(
    file: str,
    output: str,
    rate: float,
    push: float,
    noise: float,
    gate: float,
    hits: int,
    coast: float,
    offline: bool = False,
) -> Any:
    """A Kalman tracker with global nearest neighbours, on rows of (frame, x, y).

    `offline` writes each track's updates from its first detection to its last, and not its online estimates.
    """
    from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
    from stonesoup.dataassociator.tree import DetectionKDTreeMixIn
    from stonesoup.deleter.time import UpdateTimeDeleter
    from stonesoup.hypothesiser.distance import DistanceHypothesiser
    from stonesoup.initiator.simple import MultiMeasurementInitiator
    from stonesoup.measures import Mahalanobis
    from stonesoup.models.measurement.linear import LinearGaussian
    from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, ConstantVelocity
    from stonesoup.predictor.kalman import KalmanPredictor
    from stonesoup.tracker.simple import MultiTargetTracker
    from stonesoup.types.detection import Detection
    from stonesoup.types.state import GaussianState
    from stonesoup.types.update import Update
    from stonesoup.updater.kalman import KalmanUpdater

    class Associator(DetectionKDTreeMixIn, GNNWith2DAssignment):
        """The tree only spares it the pairs that are far outside the gate."""

    sensor = LinearGaussian(4, (0, 2), noise**2 * np.eye(2))
    predictor = KalmanPredictor(CombinedLinearGaussianTransitionModel([ConstantVelocity(push)] * 2))
    updater, rows = KalmanUpdater(sensor), np.load(file)
    hypothesiser = DistanceHypothesiser(predictor, updater, Mahalanobis(), missed_distance=gate)
    associator = Associator(hypothesiser, predictor, updater, number_of_neighbours=3, max_distance=2.0)
    prior = GaussianState([[0]] * 4, np.diag([1.0, 1.0, 1.0, 1.0]))
    brief, patient = (UpdateTimeDeleter(timedelta(seconds=seconds)) for seconds in (2.5 / rate, coast))
    initiator = MultiMeasurementInitiator(prior, brief, associator, updater, sensor, min_points=hits)

    def detections() -> Any:
        for frame in range(int(rows[:, 0].max()) + 1):
            time = _START + timedelta(seconds=frame / rate)
            yield (
                time,
                {
                    Detection(row[1:], timestamp=time, measurement_model=sensor)
                    for row in rows[rows[:, 0] == frame]
                },
            )

    numbers: dict[Any, int] = {}
    states = []
    for _, present in MultiTargetTracker(initiator, patient, detections(), associator, updater):
        states += [(numbers.setdefault(track, len(numbers) + 1), track.state) for track in present]
    if offline:
        states = [(own, one) for track, own in numbers.items() for one in track if isinstance(one, Update)]
    lines = ["frame,time,id,x,y"]
    for number, state in states:
        seconds, (x, _, y, _) = (
            (state.timestamp - _START).total_seconds(),
            state.state_vector.ravel().tolist(),
        )
        lines.append(f"{round(seconds * rate)},{seconds},{number},{x},{y}")
    Path(output).write_text("\n".join(lines) + "\n")


def trackers_boxes(file: str, name: str, rate: float, trials: list[Any], outputs: list[str]) -> Any:
    """ByteTrack or OC-SORT with several settings, on rows of (frame, left, top, right, bottom, score)."""
    import supervision
    import trackers

    rows = np.load(file)
    for settings, output in zip(trials, outputs, strict=True):
        kept = rows[rows[:, 5] >= settings.pop("least_score")]
        tracker, found = getattr(trackers, name)(frame_rate=rate, **settings), [np.empty((0, 6))]
        for frame in range(int(rows[:, 0].max()) + 1):
            own = kept[kept[:, 0] == frame]
            seen = tracker.update(supervision.Detections(own[:, 1:5], confidence=own[:, 5]))
            if len(seen):
                found.append(
                    np.column_stack([np.full(len(seen), frame), seen.tracker_id, seen.xyxy])[
                        seen.tracker_id >= 0
                    ]
                )
        np.save(output, np.concatenate(found))


def trackers_seconds(file: str, rate: float) -> float:
    """The time of ByteTrack with its defaults, on the same rows."""
    import supervision
    import trackers

    rows = np.load(file)
    frames = [rows[rows[:, 0] == frame] for frame in np.unique(rows[:, 0])]
    tracker, started = trackers.ByteTrackTracker(frame_rate=rate), perf_counter()
    for own in frames:
        tracker.update(supervision.Detections(own[:, 1:5], confidence=own[:, 5]))
    return perf_counter() - started


def jupedsim_crowd(floor: Any, exits: Any, people: Any, duration: float) -> Any:
    """Seconds to simulate, and the person-seconds in that. People are rows of x, y, speed and exit."""
    import jupedsim as jps
    import shapely

    simulation = jps.Simulation(model=jps.CollisionFreeSpeedModel(), geometry=shapely.from_wkt(floor))
    stages = [simulation.add_exit_stage(shapely.from_wkt(one)) for one in exits]
    journeys = [simulation.add_journey(jps.JourneyDescription([stage])) for stage in stages]
    for x, y, speed, way in people:
        route = {"journey_id": journeys[way], "stage_id": stages[way]}
        simulation.add_agent(
            jps.CollisionFreeSpeedModelAgentParameters(
                position=(x, y), desired_speed=speed, radius=0.16, **route
            )
        )
    walked, started = 0.0, perf_counter()
    while simulation.elapsed_time() < duration:
        simulation.iterate()
        walked += simulation.agent_count() * simulation.delta_time()
    return perf_counter() - started, walked


def jupedsim_run(
    floor: str, start: str, end: str, people: int, speed: float, seed: int, output: str, **settings: float
) -> None:
    """Write the paths of people who leave a waiting area, under the collision-free speed model."""
    import jupedsim as jps
    import pandas as pd
    import shapely

    simulation = jps.Simulation(
        model=jps.CollisionFreeSpeedModel(), geometry=shapely.from_wkt(floor), dt=0.02
    )
    stage, rng, rows = simulation.add_exit_stage(shapely.from_wkt(end)), np.random.default_rng(seed), []
    route = {"journey_id": simulation.add_journey(jps.JourneyDescription([stage])), "stage_id": stage}
    spaced = {"distance_to_agents": 0.4, "distance_to_polygon": 0.2, "seed": seed}
    for position in jps.distribute_by_number(
        polygon=shapely.from_wkt(start), number_of_agents=people, **spaced
    ):
        own = {"position": position, "desired_speed": speed * rng.normal(1, 0.1)}
        simulation.add_agent(jps.CollisionFreeSpeedModelAgentParameters(**own, **route, **settings))
    while simulation.agent_count() and simulation.elapsed_time() < 300:
        simulation.iterate(10)
        rows += [(simulation.elapsed_time(), one.id, *one.position) for one in simulation.agents()]
    pd.DataFrame(rows, columns=["time", "id", "x", "y"]).to_csv(output, index=False)


def pedpy_figures(file: str, rate: float, floor: Any, line: Any) -> Any:
    """Seconds from a table in memory to speeds, density and line counts, and the number of crossings."""
    import pandas as pd
    import pedpy
    import shapely

    table, started = pd.read_csv(file), perf_counter()
    paths = pedpy.TrajectoryData(data=table[["id", "frame", "x", "y"]], frame_rate=rate)
    pedpy.compute_individual_speed(traj_data=paths, frame_step=round(rate / 2))
    area = pedpy.MeasurementArea(shapely.box(*floor[0], *floor[1]))
    pedpy.compute_classic_density(traj_data=paths, measurement_area=area)
    _, crossings = pedpy.compute_n_t(traj_data=paths, measurement_line=pedpy.MeasurementLine(line))
    return perf_counter() - started, len(crossings)


def trackeval_scoring(truth: str, tracks: str) -> Any:
    """Seconds to read two tables and score them on the floor, and the HOTA."""
    import pandas as pd
    from scipy.spatial.distance import cdist
    from trackeval.metrics import CLEAR, HOTA, Identity

    started, data, positions = perf_counter(), dict[str, Any](), []
    tables = {"gt": pd.read_csv(truth), "tracker": pd.read_csv(tracks)}
    frames = np.arange(1, max(table["frame"].max() for table in tables.values()) + 1)
    for side, table in tables.items():
        (ids, distinct), cuts = pd.factorize(table["id"]), table["frame"].searchsorted(frames)
        data |= {
            f"{side}_ids": np.split(ids, cuts),
            f"num_{side}_ids": len(distinct),
            f"num_{side}_dets": len(ids),
        }
        positions.append(np.split(table[["x", "y"]].to_numpy(), cuts))
    data |= {
        "num_timesteps": len(frames) + 1,
        "similarity_scores": [np.maximum(0, 1 - cdist(*pair)) for pair in zip(*positions, strict=True)],
    }
    hota, *_ = (metric({"PRINT_CONFIG": False}).eval_sequence(data) for metric in (HOTA, CLEAR, Identity))
    return perf_counter() - started, hota["HOTA"].mean()


def detr_boxes(files: list[str], least: float) -> Any:
    """Each image's people as left, top, width and height, by DETR (Carion et al. 2020) as it is published."""
    import torch
    from PIL import Image
    from transformers import AutoImageProcessor, AutoModelForObjectDetection

    name, found = "facebook/detr-resnet-50", []
    processor, model = (
        AutoImageProcessor.from_pretrained(name),
        AutoModelForObjectDetection.from_pretrained(name),
    )
    for image in (Image.open(file).convert("RGB") for file in files):
        with torch.no_grad():
            outputs = model(**processor(images=image, return_tensors="pt"))
        [said] = processor.post_process_object_detection(outputs, least, [image.size[::-1]])
        corners = said["boxes"][said["labels"] == model.config.label2id["person"]].numpy()
        found.append(np.column_stack([corners[:, :2], corners[:, 2:] - corners[:, :2]]).tolist())
    return found


if __name__ == "__main__":
    print("\n" + json.dumps(globals()[sys.argv[1]](**json.loads(sys.argv[2]))))
