import json
import os
import subprocess
import sys

import numpy as np
import pytest

from sim import open_recording
from support import RELEASED, ROOT, cli


def test_run_does_the_whole_chain_and_may_be_repeated(tmp_path):
    arguments = (
        "run",
        "corridor",
        "--duration",
        1,
        "--set",
        "sensors.stereo.resolution=[320, 240]",
        "--json",
    )
    first, second = (cli(*arguments, cwd=tmp_path) for _ in range(2))
    assert (first.returncode, second.returncode) == (0, 0), first.stderr + second.stderr
    folder = tmp_path / "runs/corridor"
    scores = json.loads(first.stdout)
    assert (
        scores
        == json.loads(second.stdout)
        == json.loads((folder / "scores.json").read_text(encoding="utf-8"))
    )
    assert {"hota", "idf1", "mota", "id_switches", "rmse", "tracking_rate", "extraction"} <= set(scores)
    assert "Filming" in first.stderr
    assert (folder / "report.html").stat().st_size > 50_000
    assert (folder / "frames/stereo/right/000014.jpg").exists()
    assert "Tracking rate" in cli("evaluate", folder).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("simulate", "gaet"), 'Did you mean "gate"?'),
        (("run", "gate", "--motion", "logot"), 'Did you mean "logit"?'),
        (("run", "gate", "--particles", "0"), "--particles"),
        (("track", "nowhere"), "nowhere: not a finished recording"),
        (("evaluate", "a.csv", "b.csv"), "a.csv: no such file"),
    ],
)
def test_bad_input_exits_2_with_a_remedy_and_writes_nothing(arguments, message, tmp_path):
    done = cli(*arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())


def test_existing_tracks_are_not_replaced_unasked(gate_run):
    done = cli("track", gate_run)
    assert done.returncode == 2
    assert "--force" in done.stderr


@pytest.mark.thorough
def test_without_opengl_the_rasteriser_takes_over_and_the_doctor_has_the_remedy(tmp_path, gate_run):
    broken = {"PYOPENGL_PLATFORM": "none-such", "cwd": tmp_path}
    filmed = cli("simulate", "room", "--duration", 0.2, **broken)
    assert filmed.returncode == 0, filmed.stderr
    assert [line for line in filmed.stderr.splitlines() if "Filming" not in line] == [
        "OpenGL does not start, so the Numba rasteriser draws. `crowdtwin doctor` says how to fix it."
    ]
    drawn_by = [open_recording(run).description.renderer for run in (tmp_path / "runs/room", gate_run)]
    assert drawn_by == ["numba", "pyrender"]
    checked = cli("doctor", "--json", **broken)
    findings = {finding["name"]: finding for finding in json.loads(checked.stdout)["findings"]}
    assert (checked.returncode, findings["OpenGL"]["works"]) == (0, False)
    assert findings["OpenGL"]["remedy"] == "unset PYOPENGL_PLATFORM"
    assert f"numpy {np.__version__}" in findings["Packages"]["detail"]


def test_help_imports_nothing_slow():
    command = [sys.executable, "-X", "importtime", "cli.py", "--help"]
    listed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in listed.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pydantic", "tracker", "eval"}


@pytest.mark.thorough
def test_commands_that_draw_nothing_never_load_opengl(tmp_path):
    script = f"""
import sys, eval, sim, tracker
run = {str(RELEASED / "run")!r}
sim.simulate(sim.load_scenario("room", duration=0.2), render=False)
eval.report(run, "report.html", tracks=tracker.track(run, "tracks.csv").file)
sys.exit(bool({{"OpenGL", "pyrender"}} & set(sys.modules)))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)}
    )
    assert done.returncode == 0
