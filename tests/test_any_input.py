"""Whatever is in a file, a reader gives a result or an InputError."""

import copy
import gzip
import json
import shutil
from contextlib import suppress
from itertools import islice

import cv2
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bags import bag_writer
from eval import run as run_all
from eval.experiments.study import load_study
from other_tools import EXPORTS, JPSCORE_XML, KALIBR, ROS_ECHO
from sim import InputError, ReadOptions, convert, load_scenario, open_recording, read_trajectories
from sim.formats.calibration.reading import read_calibration
from sim.formats.calibration.result import Wanted
from sim.formats.images import read_colour, read_levels
from sim.formats.particles import read_particles, save_particles
from sim.formats.run_folder import may_replace
from sim.formats.sensors.angles.table import read_intervals
from sim.formats.sensors.depth.files import SensorFiles
from sim.formats.sensors.depth.opening import calibrations_of
from sim.formats.streams.timestamps import read_timestamps
from sim.formats.tables import unmarked, write_csv
from sim.formats.trajectories.reading import read_rows
from sim.formats.truth import TruthFiles
from sim.scenario.loading import BUNDLED
from support import RELEASED, walkers_table
from tracker import LiveTracker, tracker_settings

SCRAPS = [
    b"",
    b"\n",
    b",",
    b";",
    b'"',
    b"-",
    b".",
    b" ",
    b"\t",
    b"#",
    b":",
    b"[",
    b"{",
    b"\0",
    b"\xff",
    b"nan",
    b"inf",
    b"1e999",
    b"1e300",
    b"9" * 30,
    b"0",
    b"x",
    b"null",
]
ODD_VALUES = [
    None,
    True,
    0,
    -1,
    1e-300,
    1e300,
    10**30,
    float("nan"),
    float("inf"),
    "",
    "x",
    "..",
    [],
    [[]],
    [0, 0],
    [[0, 0], [0, 0]],
    {},
    {"type": 1},
]
edits = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 6), st.sampled_from(SCRAPS)), min_size=1, max_size=4
)
MATRIX = "{rows: 3, cols: 3, data: [500, 0, 320, 0, 500, 240, 0, 0, 1]}"


def calibration(file):
    second = {"fx": 1, "fy": 1, "cx": 0, "cy": 0, "translation": (1, 0, 0)}
    return calibrations_of(
        SensorFiles(left="l", right="r", calibration=file.name, right_camera=second), file.parent
    )


def both_lenses(file):
    return read_calibration([file], Wanted(needs_second=True, unit="m"))


def in_format(name, unit=None):
    return lambda file: read_rows(file, ReadOptions(name, 5, unit))


def rows(pattern):
    return "".join(pattern.format(**row) + "\n" for row in walkers_table(2, 4).to_dict("records")).encode()


def as_sqlite(folder):
    walkers_table(2, 4).to_csv(folder / "plain.csv", index=False)
    return convert(folder / "plain.csv", folder / "plain.sqlite", force=True).file.read_bytes()


def as_hdf5(folder):
    import h5py

    with h5py.File(folder / "plain.h5", "w") as file:
        file["trajectory"] = walkers_table(2, 4).drop(columns="time").to_records(index=False)
        file["trajectory"].attrs["fps"] = 5
    return (folder / "plain.h5").read_bytes()


def as_opencv(suffix):
    def sample(folder):
        storage = cv2.FileStorage(str(file := folder / f"plain.{suffix}"), cv2.FILE_STORAGE_WRITE)
        storage.write("K1", np.array([[500.0, 0, 320], [0, 500, 240], [0, 0, 1]]))
        storage.write("D1", np.zeros((1, 5)))
        storage.release()
        return file.read_bytes()

    return sample


def as_particles(folder):
    (folder / "tracks.csv").write_text("frame")
    save_particles(np.ones((3, 3)), folder / "tracks.csv")
    return (folder / "tracks.particles.npz").read_bytes()


def in_run(reader):
    """The file takes the place of its namesake in a whole run."""

    def read(file):
        if not (run := file.with_name("run")).exists():
            shutil.copytree(RELEASED / "run", run)
        shutil.copyfile(file, next(run.rglob(file.name)))
        return reader(run)

    return read


def every_frame(run):
    recording = open_recording(run)
    return [list(recording.sensed(name).frames(range(1))) for name in recording.description.sensors]


def depthai_camera(towards):
    position = {
        "rotationMatrix": np.eye(3).tolist(),
        "translation": {"x": -7.5, "y": 0, "z": 0},
        "toCameraSocket": towards,
    }
    lens = {"width": 640, "height": 480, "intrinsicMatrix": [[500, 0, 320], [0, 500, 240], [0, 0, 1]]}
    return lens | {"distortionCoeff": [0] * 14, "extrinsics": position}


def as_bag(folder):
    with bag_writer(folder / "plain.bag") as bag:
        for frame in range(4):
            bag.scan("/scan", frame / 10, np.full(400, 2.0), step=0.005)
    return (folder / "plain.bag").read_bytes()


BOX_CAMERA = b"""frame_rate: 5
sensors:
  view:
    type: boxes
    boxes: seen.csv
    resolution: [1280, 720]
    floor_points: [{pixel: [223, 598], floor: [0, 0]}, {pixel: [1091, 582], floor: [8, 0]},
      {pixel: [845, 297], floor: [8, 10]}, {pixel: [417, 301], floor: [0, 10]}]
"""
SEEN = b"frame,x1,y1,x2,y2,score,class\n" + rows("{frame},40{id},300,44{id},43{x},0.9,person")


def tracked_boxes(file):
    for name, usual in (("seen.csv", SEEN), ("camera.yaml", BOX_CAMERA)):
        if name != file.name:
            file.with_name(name).write_bytes(usual)
    recording = open_recording(file.with_name("camera.yaml"))
    source = recording.sensed()
    live = LiveTracker({source.name: source}, settings=tracker_settings(particles=10))
    return [live.push(one) for one in islice(recording.measurements(), 5)]


DEPTHAI = {
    "cameraData": [[1, depthai_camera(2)], [2, depthai_camera(-1)]],
    "stereoRectificationData": {"leftCameraSocket": 1, "rightCameraSocket": 2},
}
SAMPLES = {
    **{f"other_{name}": (text.encode(), read_trajectories) for name, text in EXPORTS.items()},
    "jpscore.xml": (JPSCORE_XML.encode(), in_format(None, "m")),
    "degrees.csv": (b"time,id,lon,lat\n" + rows("{time},{id},13.3000{frame},52.500{id}"), read_trajectories),
    "packed.csv.gz": (gzip.compress(EXPORTS["crowdit.csv"].encode(), mtime=0), read_trajectories),
    "camchain.yaml": (KALIBR.encode(), both_lenses),
    "echo.yaml": (ROS_ECHO.encode(), both_lenses),
    "scalars.json": (
        b'{"fx": 9, "fy": 9, "cx": 4, "cy": 3, "k1": 0.1, "model": "pinhole", "size": [8, 6]}',
        both_lenses,
    ),
    **{f"opencv.{suffix}": (as_opencv(suffix), calibration) for suffix in ("yml", "xml", "json")},
    "times.txt": (
        b"# time name\n0.0 a.png\n0.1 b.png\n0.25 c.png\n",
        lambda file: read_timestamps(file, None, 10),
    ),
    "scans.bag": (as_bag, lambda file: list(open_recording(file).measurements())),
    "seen.csv": (SEEN, tracked_boxes),
    "camera.yaml": (BOX_CAMERA, tracked_boxes),
    "depthai.json": (json.dumps(DEPTHAI).encode(), calibration),
    "boxes.csv": (
        (RELEASED / "run/truth/boxes.csv").read_bytes(),
        in_run(lambda run: TruthFiles(run).read_image_truth("stereo", np.arange(3) / 7.5)),
    ),
    "people.csv": (
        (RELEASED / "run/truth/people.csv").read_bytes(),
        in_run(lambda run: TruthFiles(run).read_people()),
    ),
    "tracks.particles.npz": (as_particles, lambda file: read_particles(file.with_name("tracks.csv"))),
    ".crowdtwin.json": (
        b'{"scenario": "a", "results": {"tracks.csv": "0"}}',
        lambda file: may_replace(file.with_name("tracks.csv")),
    ),
    "tracks.csv": (
        b"frame,time,id,x,y,height\n" + rows("{frame},{time},{id},{x},{y},1.7"),
        read_trajectories,
    ),
    "petrack.txt": (
        b"# framerate: 5\n# id frame x/m y/m z/m\n" + rows("{id} {frame} {x} {y} 1.7"),
        read_trajectories,
    ),
    "sgan.txt": (rows("{frame}\t{id}\t{x}\t{y}"), in_format("sgan")),
    "obsmat.txt": (rows("{frame} {id} {x} 0 {y} 1 0 0"), in_format(None)),
    "mot.txt": (rows("1{frame},{id},{x},{y},4,9,1,-1,-1,-1"), in_format("mot")),
    "trajnet.ndjson": (rows('{{"track": {{"f": {frame}, "p": {id}, "x": {x}, "y": {y}}}}}'), in_format(None)),
    "paths.sqlite": (as_sqlite, read_trajectories),
    "paths.h5": (as_hdf5, read_trajectories),
    "angles.csv": (
        b"frame,view,start,end\n" + rows("{frame},{id},{x},3"),
        lambda file: read_intervals(file, 3),
    ),
    "ros.yaml": (f"image_width: 640\nimage_height: 480\ncamera_matrix: {MATRIX}\n".encode(), calibration),
    "recording.yaml": ((RELEASED / "run/recording.yaml").read_bytes(), in_run(every_frame)),
    "model.yaml": (
        (RELEASED / "model.yaml").read_bytes()[:700].rpartition(b"\nfit")[0] or b"model: logit",
        lambda file: tracker_settings(motion=str(file)),
    ),
    "scenario.yaml": ((BUNDLED / "ring.yaml").read_bytes().partition(b"there.\n")[2], load_scenario),
    "study.yaml": (b"scenario: ring\nseeds: 2\ngrid:\n  tracker.particles: [10, 20]\n", load_study),
    "colour.jpg": ((RELEASED / "run/frames/stereo/left/000000.jpg").read_bytes(), read_colour),
    "depth.png": ((RELEASED / "run/frames/stereo/depth/000000.png").read_bytes(), read_levels),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_read_or_explained(tmp_path, name):
    sample, reader = SAMPLES[name]
    sample, file = sample(tmp_path) if callable(sample) else sample, tmp_path / name
    file.write_bytes(sample)
    assert reader(file) is not None

    @given(edits)
    def check(changes):
        data = sample
        for share, length, scrap in changes:
            position = int(share * len(data))
            data = data[:position] + scrap + data[position + length :]
        file.write_bytes(data)
        with suppress(InputError):
            reader(file)

    check()


def positions(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value[:2]):
            yield from positions(inner, (*path, key))


@pytest.mark.parametrize(
    "name",
    [
        "corridor",
        "lobby",
        "ring",
        pytest.param("gate", marks=pytest.mark.thorough),
        pytest.param("concourse", marks=pytest.mark.thorough),
    ],
)
def test_any_value_anywhere_in_a_scenario_loads_or_is_explained(tmp_path, name):
    whole = load_scenario(name).model_dump(mode="json")

    @given(st.sampled_from(list(positions(whole))[1:]), st.sampled_from(ODD_VALUES))
    def check(path, value):
        holder = data = copy.deepcopy(whole)
        for key in path[:-1]:
            holder = holder[key]
        holder[path[-1]] = value
        (tmp_path / "odd.yaml").write_text(
            json.dumps(data).replace("NaN", ".nan").replace("Infinity", ".inf")
        )
        with suppress(InputError):
            assert np.isfinite(load_scenario(tmp_path / "odd.yaml").duration)

    check()


def test_a_hashed_id_that_looks_like_a_huge_number_is_a_name(tmp_path):
    (tmp_path / "paths.csv").write_text("frame,time,id,x,y\n0,0,4e12345678,1,2\n0,0,abcdef1234,3,4\n")
    assert read_trajectories(tmp_path / "paths.csv").table["id"].nunique() == 2
    with pytest.raises(InputError, match="--columns"):
        read_trajectories(tmp_path / "paths.csv", ReadOptions(columns="frame,id,x,y,x"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("scans/%06d", "scan/%06d", "no images match"), ("depth/%06d", "depth/%d_%d", "two positions")],
)
def test_a_wrong_pattern_is_refused_at_once(tmp_path, old, new, message):
    file = shutil.copytree(RELEASED / "run", tmp_path / "run") / "recording.yaml"
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        [open_recording(file).sensed(name) for name in ("stereo", "ankles")]


@pytest.mark.parametrize("sensor", ["stereo", "ankles"])
def test_a_recording_of_one_frame_is_tracked_scored_and_reported(tmp_path, sensor):
    scenario = load_scenario(RELEASED / "run/truth/scenario.yaml", duration=0.01)
    done = run_all(scenario, tmp_path / "run", sensor=sensor)
    assert (done.tracked.frames, done.evaluation.scores["false_positives"]) == (1, 0)
    assert done.tracked.file.exists()
    assert "<video" in done.report.read_text(encoding="utf-8")


def test_formulas_are_marked_as_text_and_numbers_are_not(tmp_path):
    cells = ["=1+1", "a;@b", "-0.3", "-1,5e-3", "-1+1", "plain"]
    write_csv(pd.DataFrame({"+name": cells}), tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv")
    assert table["'+name"].tolist() == ["'=1+1", "a;'@b", "-0.3", "-1,5e-3", "'-1+1", "plain"]
    assert unmarked(table)["'+name"].tolist() == cells
