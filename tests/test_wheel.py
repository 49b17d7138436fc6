import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib import metadata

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


def test_the_wheel_declares_every_package_that_it_imports(installed):
    def plain(name):
        return re.sub(r"[-_.]+", "-", name.lower())

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = project["dependencies"] + [
        one for extra in ("cluster", "detect") for one in project["optional-dependencies"][extra]
    ]
    # Dask, pyrender and pydantic bring these with them.
    declared = {plain(re.match(r"[\w.-]+", one)[0]) for one in wanted} | {
        "distributed",
        "pyopengl",
        "pydantic-core",
    }
    source = "\n".join(file.read_text(encoding="utf-8") for file in installed.rglob("*.py"))
    imported = set(re.findall(r"^ *(?:from (?=\S+ import )|import )(\w+)", source, re.MULTILINE))
    imported -= {*sys.stdlib_module_names, "sim", "tracker", "eval"}
    owners = metadata.packages_distributions()
    assert len(imported) > 15
    assert [name for name in imported if not declared & set(map(plain, owners.get(name, [name])))] == []


@pytest.mark.thorough
def test_the_wheel_runs_the_gates(installed, tmp_path):
    # With the checkout's compiled kernels, which would otherwise take minutes.
    for file in (file for package in ("sim", "tracker") for file in (ROOT / package).rglob("*")):
        twin = installed / file.relative_to(ROOT)
        if file.suffix in (".py", ".nbi", ".nbc") and (
            file.suffix != ".py" or file.read_bytes() == twin.read_bytes()
        ):
            twin.parent.mkdir(exist_ok=True)
            shutil.copy2(file, twin)
    assert "report.html" in crowdtwin(installed, tmp_path, "run", "gate", "--duration", "0.5")


@pytest.mark.thorough
@pytest.mark.parametrize(("version", "source"), [("3.11", "wheel"), ("3.12", "git"), ("3.13", "wheel")])
def test_a_fresh_install_runs_the_gates(installed, tmp_path, version, source):
    python = shutil.which(f"python{version}")
    if not python or subprocess.run([python, "-m", "venv", tmp_path / "env"]).returncode:
        pytest.skip(f"Python {version} is not installed")
    scripts = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    address = next(installed.parent.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}"
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    for command in (["pip", "install", "--quiet", address], ["crowdtwin", "run", "gate", "--duration", "5"]):
        subprocess.run([scripts / command[0], *command[1:]], cwd=tmp_path, env=environment, check=True)
    assert json.loads((tmp_path / "runs/gate/scores.json").read_text(encoding="utf-8"))["idf1"] > 0.9


@pytest.mark.thorough
def test_the_lowest_declared_versions_run_and_sweep(installed, tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lowest = [one.replace(">=", "==") for one in project["dependencies"]]
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "env"], check=True)
    scripts = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    study = {"scenario": "corridor", "set": {"scenario.duration": 2}, "seeds": [0, 1]}
    (tmp_path / "study.yaml").write_text(json.dumps(study))
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    for command, path in (
        (["pip", "install", "--quiet", next(installed.parent.glob("*.whl")), *lowest], environment["PATH"]),
        (["crowdtwin", "run", "gate", "--duration", "5"], environment["PATH"]),
        (["crowdtwin", "sweep", "study.yaml", "-o", "swept"], str(scripts)),  # As in a slim container.
    ):
        where = {"cwd": tmp_path, "env": environment | {"PATH": path}}
        subprocess.run([scripts / command[0], *command[1:]], **where, check=True)
    assert json.loads((tmp_path / "runs/gate/scores.json").read_text(encoding="utf-8"))["idf1"] > 0.9
    assert (tmp_path / "swept/report.html").exists()
