"""Runs in the peers' environment, without crowdtwin: `python peer_jobs.py JOB FILE...` prints JSON."""

import json
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd


def trackeval_scores(data):
    from trackeval.metrics import CLEAR, HOTA, Identity

    hota, clear, identity = (metric().eval_sequence(data) for metric in (HOTA, CLEAR, Identity))
    return {
        "hota": hota["HOTA"].mean(),
        "idf1": identity["IDF1"],
        "mota": clear["MOTA"],
        "id_switches": int(clear["IDSW"]),
        "detection_accuracy": hota["DetA"].mean(),
        "association_accuracy": hota["AssA"].mean(),
    }


def floor_scores(*files):
    """TrackEval has no reader for floor points, so its metrics are handed the similarities."""
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    results = []
    for truth, tracks in zip(map(pd.read_csv, files[::2]), map(pd.read_csv, files[1::2]), strict=True):
        frames = []
        for frame in range(max(truth.frame.max(), tracks.frame.max()) + 1):
            true, tracked = truth[truth.frame == frame], tracks[tracks.frame == frame]
            similarity = np.maximum(0, 1 - cdist(true[["x", "y"]], tracked[["x", "y"]]))
            scored = true.get("scored", true.id * 0 + 1).to_numpy(bool)
            rows, columns = linear_sum_assignment(similarity * (similarity >= 0.5), maximize=True)
            kept = ~np.isin(
                np.arange(len(tracked)), columns[(similarity[rows, columns] >= 0.5) & ~scored[rows]]
            )
            frames.append(
                (true.id.to_numpy()[scored], tracked.id.to_numpy()[kept], similarity[scored][:, kept])
            )
        data = {"num_timesteps": len(frames), "similarity_scores": [frame[2] for frame in frames]}
        for index, side in enumerate(("gt", "tracker")):
            ids = np.concatenate([frame[index] for frame in frames])
            data[f"{side}_ids"] = [np.searchsorted(np.unique(ids), frame[index]) for frame in frames]
            data |= {f"num_{side}_ids": len(np.unique(ids)), f"num_{side}_dets": len(ids)}
        results.append(trackeval_scores(data))
    return results


def sequence_scores(folder):
    from trackeval.datasets import MotChallenge2DBox

    folder = Path(folder)
    positions = {
        "GT_FOLDER": folder.parent,
        "TRACKERS_FOLDER": folder / "trackers",
        "SEQMAP_FILE": folder / "seqmap.txt",
    }
    dataset = MotChallenge2DBox(
        {name: str(position) for name, position in positions.items()} | {"SKIP_SPLIT_FOL": True}
    )
    return trackeval_scores(
        dataset.get_preprocessed_seq_data(dataset.get_raw_seq_data("crowdtwin", folder.name), "pedestrian")
    )


def motmetrics_data():
    return str(Path(find_spec("motmetrics").origin).with_name("data"))


def pedpy_loads(text, sqlite):
    import pedpy

    loaded = {
        "text": pedpy.load_trajectory_from_txt(trajectory_file=Path(text)),
        "sqlite": pedpy.load_trajectory_from_jupedsim_sqlite(trajectory_file=Path(sqlite)),
    }
    area = pedpy.load_walkable_area_from_jupedsim_sqlite(trajectory_file=Path(sqlite))
    return {
        "area_holds_them": bool(pedpy.is_trajectory_valid(traj_data=loaded["sqlite"], walkable_area=area))
    } | {
        name: {
            "rate": one.frame_rate,
            "rows": sorted(one.data[["frame", "id", "x", "y"]].to_numpy(float).tolist()),
        }
        for name, one in loaded.items()
    }


def jupedsim_writes(file):
    import jupedsim as jps
    import shapely

    writer = jps.SqliteTrajectoryWriter(output_file=Path(file))
    simulation = jps.Simulation(
        model=jps.CollisionFreeSpeedModel(), geometry=shapely.box(0, 0, 20, 5), trajectory_writer=writer
    )
    stage = simulation.add_exit_stage(shapely.box(19, 0, 20, 5))
    journey = simulation.add_journey(jps.JourneyDescription([stage]))
    for y in (1.5, 3.5):
        simulation.add_agent(
            jps.CollisionFreeSpeedModelAgentParameters(journey_id=journey, stage_id=stage, position=(1, y))
        )
    for _ in range(400):
        simulation.iterate()
    writer.close()
    return [agent.position for agent in simulation.agents()]


def jupedsim_reads(file):
    import jupedsim as jps

    recording = jps.Recording(file)
    return [
        recording.fps,
        recording.num_frames,
        recording.geometry().area,
        [agent.position for agent in recording.frame(50).agents],
    ]


def xlogit_fit(file):
    from xlogit import MultinomialLogit

    table, model = pd.read_csv(file), MultinomialLogit()
    names = [name for name in table if name.startswith("beta")]
    model.fit(
        table[names],
        table.chosen,
        names,
        table.alternative,
        table.step,
        avail=table.open,
        num_hess=True,
        verbose=0,
    )
    return [model.coeff_.tolist(), model.stderr.tolist(), model.loglikelihood]


def coco_scores(file):
    """The average precision of a set's own labels, with no limit on their number in an image."""
    from pycocotools import mask
    from pycocotools.coco import COCO
    from pycocotools.cocoeval import COCOeval

    truth = COCO(file)
    labels = list(truth.anns.values())
    sizes = [(mask.area(one["segmentation"]), mask.toBbox(one["segmentation"]).tolist()) for one in labels]
    differ = sum(own != (one["area"], one["bbox"]) for own, one in zip(sizes, labels, strict=True))
    scores = {"labels": len(labels), "sizes_differ": differ}
    for kind, key in (("bbox", "bbox"), ("segm", "segmentation"), ("keypoints", "keypoints")):
        own = [one for one in labels if kind != "keypoints" or one["num_keypoints"]]
        said = [{name: one[name] for name in ("image_id", "category_id", key)} | {"score": 1} for one in own]
        judge = COCOeval(COCO(file), truth.loadRes(said), kind)
        judge.params.maxDets = [1000]
        judge.evaluate()
        judge.accumulate()
        precision = judge.eval["precision"][:, :, :, 0]
        scores[kind] = precision[precision >= 0].mean()
    return scores


def trajnet_scores(truth, forecasts):
    """Means over the forecasts: the best guess's ADE and FDE, and those of the top draw."""
    from trajnetplusplustools import TrackRow, metrics

    true, found = pd.read_csv(truth).round({"time": 3}), []
    for (person, _), own in pd.read_csv(forecasts).round({"time": 3}).groupby(["id", "origin"]):
        real = true[(true.id == person) & true.time.isin(own.time)]
        if len(real) == (steps := own.time.nunique()):
            real = [TrackRow(row.time, person, row.x, row.y) for row in real.itertuples()]
            rows = [TrackRow(row.time, person, row.x, row.y, row.sample - 1) for row in own.itertuples()]
            best = [row for row in rows if row.prediction_number < 0]
            top = metrics.topk(rows, real, steps, own["sample"].max())
            found.append([metrics.average_l2(real, best, steps), metrics.final_l2(real, best), *top])
    return dict(
        zip(["ade", "fde", "best_of_k_ade", "top_k_fde"], np.mean(found, axis=0).tolist(), strict=True)
    )


if __name__ == "__main__":
    print("\n" + json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
