import os
import subprocess
import sys
import zipfile

import pytest

from support import ROOT


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The wheel's files, outside the checkout."""
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True
    )
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder / "site")
    return folder / "site"


def crowdtwin(installed, cwd, *arguments):
    script = f"import cli, sim; assert sim.__file__.startswith({str(installed)!r}); cli.main()"
    environment = os.environ | {"PYTHONPATH": str(installed)}
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], cwd=cwd, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_wheel_holds_every_module_template_and_scenario_and_the_command(installed, tmp_path):
    def files(folder):
        return {path.relative_to(folder) for path in folder.rglob("*.*") if "__pycache__" not in path.parts}

    for package in ("tracker", "eval"):
        assert files(installed / package) == files(ROOT / package)
    assert files(installed / "sim") >= files(ROOT / "sim")
    assert files(installed / "sim/scenario/bundled") == files(ROOT / "scenarios")
    assert "crowdtwin = cli:main" in next(installed.glob("*.dist-info/entry_points.txt")).read_text()
    assert "100 frames with 8 people" in crowdtwin(installed, tmp_path, "simulate", "ring")


@pytest.mark.thorough
def test_the_wheel_runs_the_gates(installed, tmp_path):
    assert "report.html" in crowdtwin(installed, tmp_path, "run", "gate", "--duration", "5")
