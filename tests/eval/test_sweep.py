from contextlib import ExitStack

import pandas as pd
import psutil
import pytest
from scipy import stats

from eval import evaluate, sweep
from eval.experiments.study import load_study
from eval.experiments.suite import suite_plan
from sim import InputError, load_scenario, simulate
from sim.common.cluster import _checked
from sim.common.version import code_version
from sim.scenario.loading import BUNDLED
from support import ROOT, cli, dask_cluster, started, wait_for
from tracker import track, tracker_settings

SMALL = ["duration=1.2", "frame_rate=5", "sensors.stereo.resolution=[240, 180]"]
STUDY = """
title: <b>A & B</b>
scenario: corridor
seeds: [3, 4]
set: {scenario.duration: 1.2, scenario.frame_rate: 5, scenario.sensors.stereo.resolution: [240, 180]}
grid:
  tracker.particles: [50, 100]
  kind:
    =plain $x: {}
    too short to fit: {fit: exact, scenario.duration: 0.2}
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    file = tmp_path_factory.mktemp("study") / "study.yaml"
    file.write_text(STUDY, encoding="utf-8")
    return file


@pytest.fixture(scope="module")
def alone(study):
    return sweep(study, study.with_name("alone"), workers=1)


def tables(folder):
    return [(folder / name).read_text(encoding="utf-8") for name in ("runs.csv", "summary.csv")]


@pytest.mark.thorough
def test_the_results_of_another_version_are_made_again(tmp_path, monkeypatch):
    (file := tmp_path / "s.yaml").write_text(
        "scenario: corridor\nseeds: 1\nset: {fit: exact, scenario.duration: 9}"
    )
    assert [sweep(file, tmp_path / "out", workers=1).reused for _ in range(2)] == [0, 1]
    monkeypatch.setattr("eval.experiments.running.code_version", lambda: "newer")
    assert sweep(file, tmp_path / "out", workers=1).reused == 0


def test_a_cell_holds_what_the_commands_give_and_a_failure_stops_nothing(alone, tmp_path):
    run = simulate(load_scenario("corridor", seed=4, overrides=SMALL), tmp_path / "run").folder
    track(run, settings=tracker_settings(particles=100), seed=4)
    good = alone.runs[(alone.runs["tracker.particles"] == 100) & (alone.runs["error"] == "")]
    assert good.set_index("seed").hota[4] == pytest.approx(evaluate(run).scores["hota"])
    row = alone.summary[(alone.summary["tracker.particles"] == 100) & (alone.summary.measure == "hota")].iloc[
        0
    ]
    assert (row.low, row.high) == pytest.approx(stats.ttest_1samp(good.hota, 0).confidence_interval())
    assert good.hota.min() < row.pooled < good.hota.max()
    assert alone.failed == 4
    assert alone.runs.error.str.contains("a fit needs").sum() == 4


def test_names_from_the_study_stay_text(alone):
    page = (alone.folder / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;A &amp; B" in page
    assert "'=plain" in tables(alone.folder)[0]
    assert sorted(path.name for path in alone.folder.glob("[!.]*")) == [
        "plot.png",
        "report.html",
        "results",
        "runs.csv",
        "summary.csv",
    ]


@pytest.mark.thorough
def test_two_workers_give_the_same_tables_when_one_is_killed_and_then_the_whole_sweep(study, alone, tmp_path):
    folder = tmp_path / "out"
    with ExitStack() as stack:
        process = started(stack, ROOT / "cli.py", "sweep", study, "-o", folder, "--workers", 2)
        wait_for(lambda: any(folder.glob("recordings/*-filmed")))
        children = psutil.Process(process.pid).children()
        next(child for child in children if "popen_loky" in " ".join(child.cmdline())).kill()
        wait_for(lambda: any('"counts"' in file.read_text() for file in folder.glob("results/*.json")))
        children = psutil.Process(process.pid).children()
    wait_for(lambda: not any(child.is_running() and child.status() != "zombie" for child in children))
    finished = {
        file: file.stat().st_mtime_ns
        for file in folder.glob("results/*.json")
        if '"counts"' in file.read_text()
    }
    assert not (folder / "runs.csv").exists()
    assert sweep(study, folder, workers=2).reused == len(finished)
    assert finished == {file: file.stat().st_mtime_ns for file in finished}
    assert tables(folder) == tables(alone.folder)


@pytest.mark.thorough
def test_dask_gives_the_same_tables_when_a_worker_is_killed(study, alone, tmp_path):
    folder = tmp_path / "out"
    with ExitStack() as stack:
        address, workers = dask_cluster(stack, tmp_path, "one", "other")
        process = started(stack, ROOT / "cli.py", "sweep", study, "-o", folder, "--scheduler", address)
        wait_for(lambda: any((tmp_path / "one").glob("*/*recording*")) or any(folder.glob("results/*")))
        workers[0].kill()
        assert process.wait(240) == 0
    assert tables(folder) == tables(alone.folder)


def test_variants_of_the_tracker_share_a_recording(study):
    jobs = load_study(study).jobs
    assert (len({job.key for job in jobs}), len({job.recording_key for job in jobs})) == (8, 4)


def test_another_study_or_other_files_in_the_folder_are_not_replaced(study, alone, tmp_path):
    (tmp_path / "runs.csv").write_text("mine")
    for folder, seeds in ((tmp_path, None), (alone.folder, 1)):
        with pytest.raises(InputError, match="--force"):
            sweep(study, folder, seeds=seeds)
    assert len(pd.read_csv(alone.folder / "runs.csv")) == 8


@pytest.mark.parametrize("file", sorted((BUNDLED / "studies").glob("*.yaml")), ids=lambda file: file.stem)
def test_the_bundled_studies_load(file):
    plan = load_study(file.stem)
    # The settings that are varied one at a time share one clean run.
    shared = max(len(plan.study.vary) - 1, 0) * len({job.scenario.seed for job in plan.jobs})
    assert len({job.key for job in plan.jobs}) == len(plan.jobs) - shared >= 18


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "grid:\n  tracker.motion: [logit]\n  scenario.crowd.demnd: [1]",
            r's.yaml:4: .*Did you mean "demand"',
        ),
        ("grid:\n  tracker.particles: [10, 0]", r"s.yaml:3: .*particles"),
        ("grid: {particles: [10]}", "Start it with scenario. or tracker."),
        ("grid: {tracker.motion: ['os:getcwd']}", "may not name code"),
        ("grid: {fit: [particle]}", "no method for this model"),
        ("grid: {tracker.every: []}", "one or more values"),
        ("seeds: [1, 1]", "different seeds"),
        ("seeds: 1000000000000", "over the limit"),
    ],
)
def test_a_bad_study_is_refused_before_any_run(text, message, tmp_path):
    (tmp_path / "s.yaml").write_text(f"scenario: corridor\n{text}")
    with pytest.raises(InputError, match=message):
        sweep(tmp_path / "s.yaml", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_first_seed_can_be_replaced(tmp_path):
    assert {job.scenario.seed for job in load_study("behaviour", seeds=2, seed=7).jobs} == {7, 8}
    suite = suite_plan(quick=True, seeds=None, overrides=(), trackers=(), motions=(), seed=7)
    assert {job.scenario.seed for job in suite.jobs} == {7, 8, 9, 10, 11}
    (file := tmp_path / "listed.yaml").write_text("scenario: corridor\nseeds: [1, 5]")
    with pytest.raises(InputError, match="lists its seeds"):
        load_study(file, seed=7)
    with pytest.raises(InputError, match="--seed"):
        load_study("behaviour", seed=-1)


@pytest.mark.thorough
def test_a_run_without_people_is_left_out_of_the_means(tmp_path):
    (file := tmp_path / "study.yaml").write_text(
        "scenario: street\nseeds: 1\nset: {scenario.duration: 1}\ngrid: {scenario.crowd.warm_up: [0, 20]}"
    )
    runs = sweep(file, tmp_path / "out", workers=1).runs
    assert (runs["person_frames"] > 0).tolist() == runs["idf1"].notna().tolist() == [False, True]


def test_a_runs_warnings_stand_beside_its_score(tmp_path):
    crowd = (
        "scenario.crowd.demand: 60, scenario.crowd.warm_up: 6, scenario.duration: 1, scenario.frame_rate: 2"
    )
    (tmp_path / "study.yaml").write_text(
        f"scenario: street\nseeds: [3]\nset: {{{crowd}}}\n", encoding="utf-8"
    )
    done = sweep(tmp_path / "study.yaml", tmp_path / "out", workers=1)
    assert "found no room" in pd.read_csv(done.folder / "runs.csv").warnings[0]
    assert "found no room" in (done.folder / "report.html").read_text(encoding="utf-8")


def test_a_runs_warnings_name_no_scratch_folder(tmp_path):
    (tmp_path / "study.yaml").write_text(
        "scenario: street\nseeds: 1\nset: {scenario.crowd.demand: 0.0001, scenario.duration: 0.2}\n"
    )
    warnings = sweep(tmp_path / "study.yaml", tmp_path / "out", workers=1).runs.warnings[0]
    assert warnings == "truth/trajectories.csv: has no rows of people. tracks.csv: has no rows of people."


def test_a_dask_worker_with_other_code_does_no_work():
    assert _checked(code_version(), max, 1, 2) == 2
    with pytest.raises(InputError, match="another version"):
        _checked("other", max, 1, 2)


@pytest.mark.thorough
def test_a_users_own_tracker_py_breaks_nothing(tmp_path):
    (tmp_path / "eval.py").write_text("raise SystemExit(9)")
    (tmp_path / "tracker.py").write_text(
        "from tracker import Person\n"
        "class Mine:\n"
        "    def __init__(self, source, seed): ...\n"
        "    def update(self, frame): return [Person(1, 0.0, 0.0)]\n"
    )
    (tmp_path / "study.yaml").write_text("scenario: street\nseeds: [3]\nset: {scenario.duration: 1}\n")
    done = cli("sweep", "study.yaml", "--tracker", "tracker:Mine", "--workers", 1, "-o", "out", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert pd.read_csv(tmp_path / "out/runs.csv").error.isna().tolist() == [True, True]
