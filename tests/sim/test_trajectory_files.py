import json
import sqlite3
from contextlib import closing

import h5py
import numpy as np
import pandas as pd
import pytest

from sim import InputError, ReadOptions, convert, read_trajectories
from sim.formats.trajectories.extras import extra_numbers
from support import real_data, walkers_table

CLEAN = walkers_table(people=3, frames=8)
TEXT = CLEAN.to_csv(index=False, lineterminator="\n")
HEADER, *ROWS = TEXT.splitlines()


def read(tmp_path, content, name="paths.csv", **options):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_trajectories(tmp_path / name, ReadOptions(**options))


def assert_clean(trajectories):
    pd.testing.assert_frame_equal(trajectories.table[list(CLEAN)], CLEAN, atol=1e-6)
    assert trajectories.frame_rate == 5


def csv(table, **options):
    return table.to_csv(index=False, **options)


def bare(*columns, sep=" ", **changes):
    return csv(CLEAN.assign(**changes)[list(columns)], sep=sep, header=False)


STAMPS = pd.Timestamp("2024-03-01 08:59:59") + pd.to_timedelta(CLEAN.time, unit="s")
AS_PEOPLE_SAVE_IT = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16 with tabs": TEXT.replace(",", "\t").encode("utf-16"),
    "Shift-JIS": ("改札前の歩行者\nフレーム,時刻,ＩＤ,ｘ,ｙ\n" + "\n".join(ROWS)).encode("shift_jis"),
    "old Mac line ends": TEXT.replace("\n", "\r"),
    "semicolons and decimal commas": csv(CLEAN, sep=";", decimal=","),
    "Excel's sep line": "sep=;\n" + csv(CLEAN, sep=";"),
    "quoted, in capitals, padded": csv(CLEAN.rename(columns=lambda name: f" {name.upper()} "), quoting=1),
    "title and blank rows": "Survey, hall 2, Monday\n,,,,\n\n" + "\n,,,,\n\n".join([HEADER, *ROWS]) + "\n \n",
    "trailing delimiters": TEXT.replace("\n", ",\n"),
    "shuffled": csv(CLEAN.sample(frac=1, random_state=0)[["y", "id", "time", "x", "frame"]]),
    "with an index column": CLEAN.to_csv(),
    "joined end to end": csv(CLEAN[:9]) + csv(CLEAN[6:]),
    "text ids": csv(CLEAN.assign(id="P0" + CLEAN.id.astype(str))),
    "names for ids": csv(CLEAN.assign(id=CLEAN.id.map({1: "Ann", 2: "Bo", 3: "NA"}))),
    "float ids and frames": csv(CLEAN.astype(float)),
    "timestamps": csv(CLEAN.assign(time=STAMPS).drop(columns="frame")),
    "times of day": csv(CLEAN.assign(time=STAMPS.dt.strftime("%H:%M:%S.%f")).drop(columns="frame")),
    "Unix times": csv(CLEAN.assign(time=CLEAN.time + 1.7e9).drop(columns="frame")),
    "stated units": csv(
        pd.DataFrame(
            {
                "Time (ms)": CLEAN.time * 1000,
                "Ped_ID": CLEAN.id,
                "pos_x [mm]": CLEAN.x * 1000,
                "pos_y [mm]": CLEAN.y * 1000,
            }
        )
    ),
}


@pytest.mark.parametrize("form", AS_PEOPLE_SAVE_IT)
def test_an_ordinary_file_reads_like_a_clean_one(form, tmp_path):
    paths = read(tmp_path, AS_PEOPLE_SAVE_IT[form])
    assert paths.is_on_wall_clock == (form in ("timestamps", "times of day", "Unix times"))
    paths.table["time"] = (paths.table.time - paths.is_on_wall_clock * paths.table.time.min()).round(6)
    assert_clean(paths)


def test_a_guessed_code_page_is_named(tmp_path, caplog):
    read(tmp_path, TEXT)
    assert not caplog.text
    read(tmp_path, AS_PEOPLE_SAVE_IT["Shift-JIS"])
    assert "read as cp932" in caplog.text


def test_trailing_delimiters_add_no_column(tmp_path):
    assert list(read(tmp_path, AS_PEOPLE_SAVE_IT["trailing delimiters"]).table) == HEADER.split(",")


TRAJNET = "\n".join(
    [json.dumps({"scene": {"id": 0, "fps": 5}})]
    + [
        json.dumps({"track": {"f": row.frame, "p": row.id, "x": row.x, "y": row.y}})
        for row in CLEAN.itertuples()
    ]
    * 2
    + [json.dumps({"track": {"f": 1, "p": 1, "x": 9, "y": 9, "prediction_number": 0}})]
)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (bare("frame", "id", "x", "o", "y", "v", "o", "v", o=0.0, v=1.25), {"fps": 5}),
        (bare("frame", "id", "x", "y", sep="\t"), {"format": "sgan", "fps": 5}),
        (bare("y", "x", "id", "frame"), {"columns": "y,x,id,frame", "fps": 5, "unit": "m"}),
        (
            "# framerate: 5 fps\n# id frame x/mm y/mm z/mm\n"
            + bare("id", "frame", "x", "y", "z", x=CLEAN.x * 1000, y=CLEAN.y * 1000, z=1700),
            {},
        ),
        (
            bare("id", "frame", "x", "y", x=CLEAN.x * 100, y=CLEAN.y * 100),
            {"format": "petrack", "fps": 5, "unit": "cm"},
        ),
        (bare("frame", "id", *"bbbbb", "x", "y", "z", sep=",", frame=CLEAN.frame + 1, b=1, z=0), {"fps": 5}),
        (
            csv(CLEAN.rename(columns={"id": "who", "x": "east", "y": "north"})),
            {"columns": "id=who,x=East,y=north", "unit": "m"},
        ),
        (TRAJNET, {}),
    ],
    ids=["obsmat", "sgan", "ordered columns", "petrack", "bare petrack", "mot", "named columns", "trajnet"],
)
def test_each_text_format_reads(content, options, tmp_path):
    assert_clean(read(tmp_path, content, "paths.txt", **options))


def test_pedpys_hdf5_reads(tmp_path):
    with h5py.File(tmp_path / "paths.h5", "w") as file:
        file.create_dataset(
            "trajectory", data=CLEAN[["id", "frame", "x", "y"]].to_records(index=False)
        ).attrs["fps"] = 5
    assert_clean(read_trajectories(tmp_path / "paths.h5"))


@pytest.mark.parametrize("version", [1, 3])
def test_jupedsim_is_read_by_column_name_and_left_untouched(version, tmp_path):
    file = tmp_path / "sim #1.sqlite"
    with closing(sqlite3.connect(file)) as database:
        CLEAN.rename(columns={"x": "pos_x", "y": "pos_y"})[["pos_y", "id", "pos_x", "frame"]].to_sql(
            "trajectory_data", database
        )
        pd.DataFrame({"key": ["version", "fps"], "value": [str(version), "5.0"]}).to_sql("metadata", database)
    before = file.read_bytes()
    assert_clean(read_trajectories(file))
    assert file.read_bytes() == before


@pytest.mark.parametrize(
    ("to", "options"), [("csv", {}), ("petrack", {}), ("jupedsim", {}), ("mot", {"fps": 5, "unit": "m"})]
)
def test_what_is_written_reads_back(to, options, tmp_path):
    read(tmp_path, TEXT)
    assert convert(tmp_path / "paths.csv", tmp_path / "out", to=to).median_speed == pytest.approx(1.25)
    assert_clean(read_trajectories(tmp_path / "out", ReadOptions(**options)))
    with pytest.raises(InputError, match="--force"):
        convert(tmp_path / "paths.csv", tmp_path / "out", to=to)


def test_a_database_is_opened_read_only(tmp_path, monkeypatch):
    read(tmp_path, TEXT)
    file, connect, refusals = (
        convert(tmp_path / "paths.csv", tmp_path / "out.sqlite").file,
        sqlite3.connect,
        [],
    )

    def connect_and_write(*arguments, **options):
        with pytest.raises(sqlite3.OperationalError, match="readonly") as refusal:
            (database := connect(*arguments, **options)).execute("DROP TABLE geometry")
        refusals.append(refusal)
        return database

    monkeypatch.setattr(sqlite3, "connect", connect_and_write)
    assert len(read_trajectories(file).table) == len(CLEAN)
    assert refusals


def test_written_files_keep_their_readers_rules(tmp_path):
    read(tmp_path, csv(CLEAN[CLEAN.frame != 3]))
    convert(tmp_path / "paths.csv", tmp_path / "out.sqlite")
    with closing(sqlite3.connect(tmp_path / "out.sqlite")) as database:
        assert [frame for (frame,) in database.execute("SELECT frame FROM frame_data")] == list(range(8))
        assert database.execute("SELECT value FROM metadata WHERE key = 'version'").fetchall() == [("2",)]
        assert set(database.execute("SELECT ori_x, ori_y FROM trajectory_data")) == {(1, 0)}
    convert(tmp_path / "paths.csv", tmp_path / "out.txt", to="mot")
    rows = np.loadtxt(tmp_path / "out.txt", delimiter=",")
    assert (rows[:, 0].min(), set(rows[:, 7])) == (1, {-1})


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (bare("frame", "id", "x", "y"), {}, "Add --from"),
        (bare("frame", "id", "x", "y"), {"format": "sgan"}, "Add --fps"),
        (bare("frame", "id", "x", "y"), {"format": "obsmat", "fps": 5}, "has 4 columns"),
        ("# framerate: 5\n# PersID Frame X Y\n" + bare("id", "frame", "x", "y"), {}, "Add --unit"),
        (csv(CLEAN.rename(columns={"x": "pos_x", "y": "pos_y"})), {}, "Add --unit"),
        (csv(CLEAN.assign(x=CLEAN.x * 100).drop(columns="time")), {"fps": 5}, "Say the unit"),
        (TEXT, {"fps": 25}, "is at 5 frames/s, but --fps says 25"),
        (TEXT.replace("x,y", "x/cm,y/cm"), {"unit": "m"}, "is in cm, but --unit says m"),
        (TEXT.replace("x,y", "x,north"), {}, "--columns y=NAME"),
        (TEXT.replace("x,y", "x,y,X"), {}, "two columns"),
        (TEXT + "8,1.6,1,abc,0\n", {}, ":26: x 'abc' is not a number"),
        (TEXT + "8,1.6,1,inf,0\n", {}, ":26: x .* not finite"),
        (TEXT + "8,1.6,1,2.0", {}, ":26: y has no value"),
        (TEXT + "8,1,6,1,2,0,0,5\n", {}, ":26: has more than 5 cells"),
        (TEXT + "7,1.4,1,5,5\n", {}, ":26: id 1 is in frame 7 twice"),
        (TEXT + "8,0.1,1,5,5\n", {}, ":26: time does not advance"),
        (
            bare("frame", "id", *"bbbbb", *"nnn", sep=",", b=1, n=-1),
            {"fps": 5},
            "boxes and no floor positions",
        ),
        ("1 0 2.5 3.5 1.7\n1 1 3.5 1.7\n", {"format": "petrack"}, ":2: has fewer than 5 cells"),
        (b"PK\3\4" + bytes(99), {}, "Save it as CSV"),
        ("", {}, "neither a header"),
    ],
)
def test_what_cannot_be_known_is_asked_for(content, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, **options)


def test_an_implausible_speed_is_warned_of(tmp_path, caplog):
    read(tmp_path, bare("frame", "id", "x", "y"), format="sgan", fps=50)
    assert "12.5 m/s, which is implausible" in caplog.text


def test_huge_ids_stay_apart_and_speeds_use_the_true_gap(tmp_path):
    trajectories = read(tmp_path, csv(CLEAN.assign(id=CLEAN.id + 2**62)[CLEAN.frame.isin([0, 1, 4, 7])]))
    assert set(trajectories.table.id) == {2**62 + 1, 2**62 + 2, 2**62 + 3}
    assert trajectories.median_speed() == pytest.approx(1.25)


@pytest.mark.parametrize(
    ("name", "options", "people", "rows", "speed"),
    [
        ("eth/obsmat.txt", {"fps": 15}, 360, 8908, 1.47),
        ("eth/biwi_hotel.txt", {"format": "sgan", "fps": 25}, 389, 6543, 1.27),
        ("ucy/crowds_zara01.txt", {"format": "sgan", "fps": 25}, 148, 5153, 1.15),
        ("ucy/students001.txt", {"format": "sgan", "fps": 25}, 415, 21813, 0.52),
        ("juelich/040_c_56_h-.txt", {}, 75, 63110, 0.14),
        ("juelich/traj_UNI_CORR_500_01.txt", {"unit": "m"}, 148, 25536, 1.45),
        ("juelich/uo-050-180-180.txt", {"format": "petrack", "fps": 16, "unit": "cm"}, 61, 9712, 1.38),
        ("grand_central/first_10_minutes.csv", {}, 1311, 46032, 1.13),
    ],
)
def test_public_data_has_its_known_counts_and_speeds(name, options, people, rows, speed):
    trajectories = read_trajectories(real_data(name), ReadOptions(**options))
    assert (trajectories.table.id.nunique(), len(trajectories.table)) == (people, rows)
    assert trajectories.median_speed() == pytest.approx(speed, abs=0.005)


def test_trajnets_rate_counts_rows_and_not_frames():
    assert read_trajectories(real_data("eth/biwi_hotel.ndjson")).frame_rate == 25


def test_extra_columns_read_as_a_spreadsheet_spells_them():
    table = pd.DataFrame(
        {"Filled ": ["TRUE", "FALSE"], "size": ["1,234.5", "2"], "height": ["1,75", "tall, ca. 2"]}
    )
    found = extra_numbers(table, ["filled", "size", "height"]).fillna(-1)
    assert found.to_numpy().tolist() == [[1, 1234.5, 1.75], [0, 2, -1]]
