import pandas as pd
import pytest

from sim import InputError, load_scenario, simulate
from sim.crowd.crowd import Crowd
from sim.formats.tables import write_csv


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def paths_only(output=None, seed=0, **options):
    return simulate(load_scenario("room", seed=seed, duration=1), output, render=False, **options).folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_default_folder_is_replaced_but_the_users_files_stay():
    folder = paths_only()
    before = (folder / "truth/trajectories.csv").read_text()
    for own in ("notes.txt", "truth/plot.png"):
        (folder / own).write_text("mine")
    paths_only(seed=1)
    assert (folder / "truth/trajectories.csv").read_text() != before
    assert (folder / "notes.txt").read_text() == (folder / "truth/plot.png").read_text() == "mine"


def test_tracks_that_crowdtwin_did_not_write_are_not_dropped():
    (paths_only() / "tracks.csv").write_text("from my own tracker")
    with pytest.raises(InputError, match=r"tracks\.csv: is not as crowdtwin wrote it"):
        paths_only()


def test_any_other_folder_needs_force():
    before = contents(folder := paths_only("mine"))
    with pytest.raises(InputError, match="--force"):
        paths_only("mine", seed=1)
    assert contents(folder) == before
    assert contents(paths_only("mine", seed=1, force=True)) != before


def test_an_interrupted_run_leaves_the_earlier_one_and_nothing_else(tmp_path, monkeypatch):
    paths_only()
    before, at = contents(tmp_path), Crowd.at

    def interrupted(crowd, time):
        if time > 0.5:
            raise KeyboardInterrupt
        return at(crowd, time)

    monkeypatch.setattr(Crowd, "at", interrupted)
    with pytest.raises(KeyboardInterrupt):
        paths_only(seed=1)
    assert contents(tmp_path) == before


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    write_csv(pd.DataFrame({"zone": ["=1+1", "north"], "@x": [-1.0, 2.0]}), tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text() == "zone,'@x\n'=1+1,-1.0\nnorth,2.0\n"
