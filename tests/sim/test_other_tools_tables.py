"""Other tools' tables give the right numbers, or say what they leave out."""

import gzip

import numpy as np
import pandas as pd
import pedpy
import pytest
from scipy.integrate import quad

from eval import evaluate
from other_tools import EXPORTS, JPSCORE_XML, TABLE, lines
from sim import InputError, ReadOptions, convert, read_trajectories
from sim.formats.text import read_text
from sim.formats.trajectories.preamble import stated_rate
from sim.formats.truth import TruthFiles
from support import RELEASED, walkers_table
from tracker import track_detections

COLUMNS = ["time", "id", "x", "y"]


def saved(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@pytest.mark.parametrize("is_packed", [False, True])
@pytest.mark.parametrize("name", EXPORTS)
def test_a_simulators_export_reads_with_no_options(name, is_packed, tmp_path):
    data = EXPORTS[name].encode()
    (tmp_path / name).write_bytes(gzip.compress(data) if is_packed else data)
    paths = read_trajectories(tmp_path / name)
    assert paths.table[COLUMNS].to_numpy() == pytest.approx(TABLE[COLUMNS].to_numpy())
    assert paths.frame_rate == 5


@pytest.mark.parametrize(
    ("name", "loader", "more"),
    [
        ("vadere.traj", "vadere", {"frame_rate": 5}),
        ("viswalk.pp", "viswalk", {}),
        ("pathfinder.csv", "pathfinder_csv", {}),
        ("pathfinder.json", "pathfinder_json", {}),
        ("crowdit.csv", "crowdit", {}),
        ("jpscore.txt", "txt", {}),
        ("petrack.txt", "txt", {}),
    ],
)
def test_pedpy_reads_the_same_rows(name, loader, more, tmp_path):
    file, names = saved(tmp_path, name, EXPORTS[name]), ["frame", "id", "x", "y"]
    theirs = getattr(pedpy, f"load_trajectory_from_{loader}")(trajectory_file=file, **more)
    expected = theirs.data[names].sort_values(names).to_numpy(float)
    assert read_trajectories(file).table[names].to_numpy() == pytest.approx(expected)


def test_jpscores_xml_needs_its_unit(tmp_path):
    file = saved(tmp_path, "paths.xml", JPSCORE_XML)
    with pytest.raises(InputError, match="unit of length"):
        read_trajectories(file)
    table = read_trajectories(file, ReadOptions(unit="m")).table
    assert table[COLUMNS].to_numpy() == pytest.approx(TABLE[COLUMNS].to_numpy())


@pytest.mark.parametrize(
    ("comments", "rate"),
    [
        ("# video at 50 fps\n# framerate: 25 fps", 25),
        ("# framerate:\n# 120 people", 0),
        ("# file: run_fps60.trc", 0),
        ("# the framerate is 16", 16),
        ("# frame rate = 30000/1001", 29.97),
        ("# Camera 2, fps: 12,5", 12.5),
    ],
)
def test_a_rate_comes_from_its_own_line(comments, rate):
    assert round(stated_rate(comments.split("\n")) or 0, 2) == rate


def in_degrees(table, longitude=13.33, latitude=52.5):
    """By the ellipsoid's radii of curvature, which is exact over short distances."""
    shrink = 1 - 6.69437999014e-3 * np.sin(np.radians(latitude)) ** 2
    across, along = 6378137 / shrink**0.5, 6378137 * (1 - 6.69437999014e-3) / shrink**1.5
    east = np.degrees(table.x / (across * np.cos(np.radians(latitude))))
    return table.assign(x=longitude + east, y=latitude + np.degrees(table.y / along))


@pytest.mark.parametrize(
    ("names", "unit"), [(("x", "y"), None), (("x", "y"), "m"), (("x", "y"), "deg"), (("Lon", "Lat"), None)]
)
def test_degrees_become_metres(names, unit, tmp_path, caplog):
    caplog.set_level("INFO")
    in_degrees(TABLE).rename(columns=dict(zip("xy", names, strict=True))).to_csv(
        tmp_path / "a.csv", index=False
    )
    paths = read_trajectories(tmp_path / "a.csv", ReadOptions(unit=unit))
    assert paths.median_speed() == pytest.approx(1.25, rel=1e-4)
    assert "longitude 13.3, latitude 52.5" in caplog.text


def test_north_is_the_length_of_the_meridian(tmp_path):
    file = saved(tmp_path, "a.csv", "time,id,lon,lat\n0,1,10,45\n4000,1,10,45.04\n")
    arc = quad(lambda at: 6335439.327 / (1 - 6.69438e-3 * np.sin(at) ** 2) ** 1.5, *np.radians([45, 45.04]))[
        0
    ]
    assert read_trajectories(file).table.y.tolist() == pytest.approx([0, arc], abs=0.01)


def test_two_files_in_degrees_share_an_origin_and_detections_are_projected_too(tmp_path):
    truth = in_degrees(walkers_table(2, 40), longitude=13.34992)
    truth.to_csv(tmp_path / "truth.csv", index=False)
    truth[truth.frame >= 20].to_csv(tmp_path / "late.csv", index=False)
    origins = {read_trajectories(tmp_path / name).map_origin for name in ("truth.csv", "late.csv")}
    assert len(origins) == 2
    assert evaluate(tmp_path / "truth.csv", tmp_path / "late.csv").scores["idf1"] == pytest.approx(2 / 3)
    truth.drop(columns="id").to_csv(tmp_path / "seen.csv", index=False)
    tracks = read_trajectories(track_detections(tmp_path / "seen.csv").file)
    assert (tracks.table.id.nunique(), tracks.median_speed()) == (2, pytest.approx(1.25, abs=0.05))


@pytest.mark.parametrize("offset", [0, 3])
def test_strided_frames_are_written_without_empty_ones(offset, tmp_path):
    table = walkers_table(2, 12, rate=2.5)
    table["frame"] = 10 * table.frame + offset * (table.id - 1)
    table[["frame", "id", "x", "y"]].to_csv(tmp_path / "a.txt", sep="\t", header=False, index=False)
    file = convert(tmp_path / "a.txt", tmp_path / "p.txt", ReadOptions("sgan", 25)).file
    theirs = pedpy.load_trajectory_from_txt(trajectory_file=file)
    assert theirs.frame_rate == (25 if offset else 2.5)
    assert set(theirs.data.groupby("id").frame.diff().dropna()) == {1}
    assert read_trajectories(file).median_speed() == pytest.approx(1.25)


def boxes(tail, second_tail=None):
    return "".join(
        f"{frame},1,{100 + frame},250,40,110,{tail}\n{frame},2,300,400,40,110,{second_tail or tail}\n"
        for frame in range(1, 9)
    )


@pytest.mark.parametrize("tail", ["0.9,0,-1,-1", "1,1,0.9,-1", "0.9,-1,-1,-1"])
@pytest.mark.parametrize("unit", [None, "m"])
def test_a_class_is_no_floor_position(tail, unit, tmp_path):
    with pytest.raises(InputError, match="no floor positions") as refusal:
        read_trajectories(saved(tmp_path, "a.txt", boxes(tail)), ReadOptions(fps=10, unit=unit))
    assert "--unit" not in str(refusal.value)


def test_truth_is_never_dropped_for_its_class_in_silence(tmp_path, caplog):
    caplog.set_level("INFO")
    tracks = saved(tmp_path, "tracks.txt", boxes("0.9,-1,-1,-1"))
    assert evaluate(saved(tmp_path, "gt.txt", boxes("-1,0,-1")), tracks).scores["idf1"] == 1
    with pytest.raises(InputError, match=r"16 of 16 rows .* class, 3 \(16 rows\)"):
        evaluate(saved(tmp_path, "gt.txt", boxes("1,3,1")), tracks)
    truth = saved(tmp_path, "gt.txt", boxes("1,1,1", "0,6,1"))
    assert [evaluate(truth, tracks, rules=rules).scores["mota"] for rules in ("mot17", "mot20")] == [0, 1]
    assert "8 of 16 rows are not scored" in caplog.text


def test_boxes_by_their_corners_are_scored(tmp_path):
    rows = [f"{99 + n},249,{139 + n},359,1,{n - 1}\n299,399,339,509,2,{n - 1}\n" for n in range(1, 9)]
    tracks = saved(tmp_path, "out.csv", "x_min,y_min,x_max,y_max,tracker_id,frame_number\n" + "".join(rows))
    assert evaluate(saved(tmp_path, "gt.txt", boxes("1,1,1")), tracks).scores["hota"] == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,id,x,y\n" + lines("{time},{id},0,-1"), r"everyone stands at \(0, -1\)"),
        ("t,id,x,y\ns,,yd,yd\n" + lines("{time},{id},{x},{y}"), 'the unit "yd" is not known'),
        ("time,id,lon,lat\n0,1,52,130\n", "no longitude and latitude"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "DOCTYPE"),
        ("# framerate: 5\n# id frame x/m y/m\n" + "words\n" * 200 + "1 0 0 0\n", "no rows of numbers"),
    ],
)
def test_what_would_give_a_wrong_number_is_refused(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_trajectories(saved(tmp_path, "a.csv", text))


def test_a_stand_in_for_missing_positions_is_counted(tmp_path, caplog):
    TABLE.assign(x=TABLE.x * (TABLE.frame > 1), y=TABLE.y * (TABLE.frame > 1)).to_csv(tmp_path / "a.csv")
    read_trajectories(tmp_path / "a.csv")
    assert "in 4 of 12 rows, people share one point" in caplog.text


def test_a_gzip_file_is_measured_unpacked_and_must_be_whole(tmp_path):
    (file := tmp_path / "a.gz").write_bytes(packed := gzip.compress(b"1" * (3 << 20)))
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MiB"):
        read_text(file, limit=1 << 20)
    file.write_bytes(packed[:-30])
    with pytest.raises(InputError, match="unfinished"):
        read_text(file, limit=1 << 30)


def test_our_truth_opens_after_a_spreadsheet_has_saved_it(tmp_path):
    ours, theirs = TruthFiles(RELEASED / "run"), TruthFiles(tmp_path)
    theirs.folder.mkdir()
    for name in ("people.csv", "boxes.csv"):
        text = pd.read_csv(ours.folder / name).to_csv(
            sep=";", decimal=",", index=False, lineterminator="\r\n"
        )
        (theirs.folder / name).write_text(f"sep=;\r\n{text};;;\r\n", encoding="utf-8-sig")
    pd.testing.assert_frame_equal(theirs.read_people(), ours.read_people())
    pd.testing.assert_frame_equal(theirs.read_boxes("stereo"), ours.read_boxes("stereo"))
