"""Times come from the data: a column, file names, a file of timestamps, or a video."""

from fractions import Fraction

import av
import numpy as np
import pandas as pd
import pytest

from eval import evaluate, flow
from sim import InputError, ReadOptions, convert, open_recording, read_trajectories
from sim.formats.images import write_image
from sim.formats.trajectories import by_frame
from support import walkers_table
from tracker import fit, stitch, track_detections, tracker_settings

NOON = 1_700_049_600  # 2023-11-15 12:00 UTC
SITE = "site: {walkable: [[-3, -3], [3, 3]]}\n"
CAMERA = "camera: {fx: 40, fy: 40, cx: 16, cy: 16}, pose: {position: [0, 0, 3], pitch_deg: 90}"
KEPT = np.array([0, 1, 2, 5, 6, 8, 9, 10])  # Of frames at 10 a second.


def stamp(times, form):
    return pd.to_datetime(np.rint((NOON + np.asarray(times)) * 1000), unit="ms").strftime(form)


SPELLINGS = {
    "seconds": lambda times: NOON + times,
    "milliseconds": lambda times: np.rint((NOON + times) * 1e3).astype(int),
    "nanoseconds": lambda times: np.rint((NOON + times) * 1e3).astype(int) * 10**6,
    "date": lambda times: stamp(times, "%Y-%m-%d %H:%M:%S.%f"),
    "zone": lambda times: stamp(times + 9 * 3600, "%Y-%m-%dT%H:%M:%S.%f+09:00"),
    "time of day": lambda times: stamp(times, "%H:%M:%S.%f"),
}


@pytest.mark.parametrize("theirs", ["seconds", "time of day"])
@pytest.mark.parametrize("ours", SPELLINGS)
def test_two_files_on_a_wall_clock_line_up(ours, theirs, tmp_path):
    table = walkers_table(frames=60, rate=10).drop(columns="frame")
    late = table[table.time >= 1]
    table.assign(time=SPELLINGS[theirs](table.time)).to_csv(tmp_path / "truth.csv", index=False)
    late.assign(time=SPELLINGS[ours](late.time)).to_csv(tmp_path / "tracks.csv", index=False)
    scores = evaluate(tmp_path / "truth.csv", tmp_path / "tracks.csv").scores
    assert scores["idf1"] == pytest.approx(2 * 50 / (60 + 50))
    assert scores["rmse"] < 1e-4


def test_a_wall_clock_changes_no_other_result(tmp_path):
    rng, table = np.random.default_rng(0), walkers_table(people=6, frames=90, rate=7.5)
    table[["x", "y"]] += rng.normal(0, 0.03, (len(table), 2))
    table = table[~table.frame.between(40, 44)].assign(id=lambda rows: rows.id + 10 * (rows.frame > 44))
    results = []
    for origin in (0, NOON):
        table.assign(time=table.time + origin).to_csv(file := tmp_path / f"{origin}.csv", index=False)
        joined = pd.read_csv(stitch(file, tmp_path / f"{origin}-joined.csv").file)
        assert joined.time.min() == origin
        noise = fit(file, "constant-velocity").parameters["noise"].estimate
        results.append([joined.id.nunique(), len(joined), flow(file).summary()["mean_speed"], noise])
    assert results[1] == pytest.approx(results[0], rel=1e-3)


def test_people_with_times_of_their_own_are_interpolated_and_no_rate_is_made_up(tmp_path):
    rng, exact = np.random.default_rng(0), walkers_table(frames=61, rate=10)
    times = [np.concatenate([[0], np.cumsum(rng.uniform(0.4, 0.6, 9)).round(4), [6]]) for _ in range(3)]
    rows = [
        (time, person + 1, 1.25 * time, 3 * person - 0.5) for person in range(3) for time in times[person]
    ]
    pd.DataFrame(rows, columns=["time", "id", "x", "y"]).to_csv(tmp_path / "events.csv", index=False)
    exact.to_csv(tmp_path / "exact.csv", index=False)
    for files in (("events.csv", "exact.csv"), ("exact.csv", "events.csv")):
        assert evaluate(*(tmp_path / name for name in files)).scores["idf1"] == 1
    again = convert(tmp_path / "events.csv", tmp_path / "again.csv").file
    assert sorted(read_trajectories(again).table.time) == pytest.approx(sorted(row[0] for row in rows))
    with pytest.raises(InputError, match="no steady frame rate"):
        convert(again, tmp_path / "paths.txt")
    even = read_trajectories(convert(again, tmp_path / "paths.txt", ReadOptions(fps=10)).file).table
    assert even[list(exact)].to_numpy() == pytest.approx(exact.to_numpy(), abs=1e-5)


def test_uneven_detections_keep_their_times(tmp_path):
    times = np.concatenate([np.arange(11) / 10, [1.02, 1.04], 1.64 + np.arange(10) / 10]).round(2)
    seen = pd.DataFrame({"frame": range(len(times)), "time": times, "x": 1.2 * times, "y": 0.0})
    seen.to_csv(tmp_path / "seen.csv", index=False)
    tracks = read_trajectories(track_detections(tmp_path / "seen.csv").file).table
    assert tracks[["frame", "time"]].equals(seen[["frame", "time"]])


@pytest.mark.parametrize("columns", [["frame", "time"], ["time"]])
@pytest.mark.parametrize("is_shuffled", [False, True])
def test_detections_read_in_parts_give_what_the_whole_file_does(columns, is_shuffled, tmp_path, monkeypatch):
    seen = walkers_table(people=4, frames=60).query("frame != 30")[[*columns, "x", "y"]]
    seen = seen.sample(frac=1, random_state=0) if is_shuffled else seen
    (tmp_path / "seen.csv").write_text("Hall 2\n" + seen.to_csv(index=False, sep=";", decimal=","))
    settings = tracker_settings(particles=50)
    whole = track_detections(tmp_path / "seen.csv", tmp_path / "whole.csv", settings=settings).file
    monkeypatch.setattr(by_frame, "_PART", 300)
    if not is_shuffled:
        monkeypatch.delattr(by_frame, "read_rows")
    parts = track_detections(tmp_path / "seen.csv", tmp_path / "parts.csv", settings=settings).file
    assert whole.read_bytes() == parts.read_bytes()


def depth_files(folder, names):
    """Each shows its own place in the list."""
    for index, name in enumerate(names):
        write_image(folder / "depth" / f"{name}.png", np.full((32, 32), 1000 + index, np.uint16))


def frames_of(folder, keys="", top=""):
    (folder / "recording.yaml").write_text(f"{top}{SITE}sensors: {{eye: {{depth: depth, {CAMERA}, {keys}}}}}")
    return list(open_recording(folder).footage().frames())


@pytest.mark.parametrize(
    ("names", "start"),
    [
        ([f"run_Depth_{NOON * 1000 + 100 * n}.45605" for n in KEPT], NOON + 0.000456),
        ([f"{NOON + n / 10}" for n in KEPT], NOON),
        ([f"{NOON * 10**9 + n * 10**8}" for n in KEPT], NOON),
        ([f"{NOON * 1000 + 100 * n}_{index:04d}" for index, n in enumerate(KEPT)], NOON),
        ([name[:-3] for name in stamp(KEPT / 10, "cam2_%Y%m%d_%H%M%S_%f")], NOON),
        ([f"{5000 + 100 * n}" for n in KEPT], 5),
    ],
)
def test_times_in_names_leave_the_gaps_of_dropped_frames(names, start, tmp_path):
    depth_files(tmp_path, names)
    frames = frames_of(tmp_path, top="frame_rate: 10\n")
    assert [frame.number for frame in frames] == KEPT.tolist()
    assert [frame.time - start for frame in frames] == pytest.approx(KEPT / 10, abs=2e-6)
    assert [round(1000 * frame.depth[0, 0]) - 1000 for frame in frames] == list(range(len(KEPT)))


def test_a_counter_after_the_date_of_the_recording_is_no_time(tmp_path):
    depth_files(tmp_path, [f"20231115_120000_{number:06d}" for number in range(5)])
    assert [frame.time for frame in frames_of(tmp_path, top="frame_rate: 2\n")] == [0, 0.5, 1, 1.5, 2]


def test_colour_is_paired_with_the_depth_that_is_nearest_in_time(tmp_path):
    depth_files(tmp_path, [f"{NOON + n / 10:.3f}" for n in KEPT])
    for number in range(1, 11):
        write_image(
            tmp_path / f"rgb/{NOON + number / 10 + 0.02:.3f}.png", np.full((32, 32, 3), number, np.uint8)
        )
    assert [frame.colour[0, 0, 0] for frame in frames_of(tmp_path, "colour: rgb")] == KEPT[1:].tolist()


@pytest.mark.parametrize(
    ("text", "keys", "start"),
    [
        ("".join(f"{n / 10}\n" for n in KEPT), "", 0),
        ("".join(f"{n / 10}\r\n".replace(".", ",") for n in KEPT), "time_offset: 2", 2),
        ("".join(f"{i},{100 * n}\n" for i, n in enumerate(KEPT)), "time_unit: ms", 0),
        ("frame;time (ms)\n" + "".join(f"{i};{100 * n}\n" for i, n in enumerate(KEPT)), "", 0),
        ("# depth maps\n" + "".join(f"{NOON + n / 10} depth/{n}.png\n" for n in KEPT), "", NOON),
        (
            "#timestamp [ns],filename\n" + "".join(f"{NOON * 10**9 + n * 10**8},a.png\n" for n in KEPT),
            "",
            NOON,
        ),
        ("\n".join(stamp(KEPT / 10, "%Y-%m-%d %H:%M:%S.%f")), "", NOON),
    ],
)
def test_a_file_of_timestamps(text, keys, start, tmp_path):
    depth_files(tmp_path, range(len(KEPT)))
    (tmp_path / "times.txt").write_bytes(text.encode())
    frames = frames_of(tmp_path, f"timestamps: times.txt, {keys}")
    assert [frame.time - start for frame in frames] == pytest.approx(KEPT / 10, abs=2e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0\n0.1\n", "2 times for 3 frames"),
        ("0\n0.2\n0.1\n", ":3: time does not"),
        ("0\n33\n67\n", "time_unit"),
    ],
)
def test_timestamps_that_do_not_fit_are_refused(text, message, tmp_path):
    depth_files(tmp_path, range(3))
    (tmp_path / "times.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        frames_of(tmp_path, "timestamps: times.txt")


def test_a_video_of_varying_rate_gives_each_frame_at_its_own_time(tmp_path):
    with av.open(str(tmp_path / "depth.mkv"), "w") as container:
        stream = container.add_stream("ffv1", rate=10)
        stream.width, stream.height, stream.pix_fmt = 32, 32, "gray16le"
        for number in KEPT.tolist():
            picture = av.VideoFrame.from_ndarray(
                np.full((32, 32), 1000 + number, np.uint16), format="gray16le"
            )
            picture.pts, picture.time_base = number, Fraction(1, 10)
            container.mux(stream.encode(picture))
        container.mux(stream.encode())
    (tmp_path / "recording.yaml").write_text(f"{SITE}sensors: {{eye: {{depth: depth.mkv, {CAMERA}}}}}")
    footage = open_recording(tmp_path).footage()
    assert [frame.time for frame in footage.frames()] == pytest.approx(KEPT / 10)
    assert (footage.frame_count, footage.lost) == (len(KEPT), set())


def test_sensors_on_different_kinds_of_clock_are_refused(tmp_path):
    for name, origin in (("a", 0), ("b", NOON)):
        walkers_table().eval(f"time = time + {origin}").to_csv(tmp_path / f"{name}.csv", index=False)
    sensors = ", ".join(f"{name}: {{type: detections, detections: {name}.csv}}" for name in "ab")
    (tmp_path / "recording.yaml").write_text(f"sensors: {{{sensors}}}")
    recording = open_recording(tmp_path)
    with pytest.raises(InputError, match="not on one clock"):
        recording.clock(recording.sources())
