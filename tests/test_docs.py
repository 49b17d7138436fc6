import inspect
import json
import re
import runpy
import shlex
import sys
from importlib import import_module
from unittest.mock import patch

import jsonschema
import matplotlib
import pytest
import typer
from ruamel.yaml import YAML

import eval
import sim
import tracker
from cli import app
from eval.datasets.recipe import load_recipe
from eval.experiments.study import load_study
from run import BENCHMARKS, RESULTS
from sim.formats.description import Description
from sim.formats.yaml_files import read_yaml
from support import ROOT, cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PACKAGES = (sim, sim.dynamics, sim.world, tracker, eval)


def page_of(name):
    return next((ROOT / "docs").rglob(name))


def text_of(name):
    return page_of(name).read_text(encoding="utf-8")


def test_the_generated_reference_is_what_the_code_gives():
    files = runpy.run_path(str(ROOT / "docs/make_reference.py"))["FILES"]
    assert [name for name, make in files.items() if (ROOT / "docs" / name).read_text("utf-8") != make()] == []


def test_the_tables_are_those_of_the_results_file_and_each_is_shown_once():
    tables = runpy.run_path(str(ROOT / "docs/make_tables.py"))
    texts = {page.name: page.read_text(encoding="utf-8") for page in PAGES}
    assert [name for name, text in texts.items() if tables["with_tables"](text) != text] == []
    shown = [block[1] for text in texts.values() for block in tables["BLOCK"].findall(text)]
    assert sorted(shown) == sorted([*tables["BENCHMARK_OF"], "headlines", "machines"])


def test_every_benchmark_has_a_function_and_a_result():
    assert set(json.loads(RESULTS.read_text(encoding="utf-8"))) == set(BENCHMARKS)
    for module, _, function in (name.rpartition(".") for name in BENCHMARKS.values()):
        assert inspect.isgeneratorfunction(getattr(import_module(module), function))


def test_the_links_of_the_readme_lead_somewhere():
    """MkDocs checks those of the manual."""
    targets = re.findall(r"\]\(([^)#]+)", PAGES[0].read_text(encoding="utf-8"))
    assert [target for target in targets if not (ROOT / target).exists()] == []


def test_a_script_draws_every_picture():
    script = runpy.run_path(str(ROOT / "docs/make_pictures.py"))
    drawn = {*script["STILLS"], "gate.webp", "real-twins.png"}
    assert {file.name for file in (ROOT / "docs/pictures").iterdir()} == drawn


def public_callables():
    for value in (getattr(package, name) for package in PACKAGES for name in package.__all__):
        if inspect.isfunction(value):
            yield value
        elif inspect.isclass(value):
            for name, member in inspect.getmembers(value, inspect.isroutine):
                is_ours = (getattr(member, "__module__", "") or "").split(".")[0] in (
                    "sim",
                    "tracker",
                    "eval",
                )
                if is_ours and not name.startswith("_") and member.__name__ == name:
                    yield member


def test_every_public_function_documents_its_arguments_and_its_result():
    missing = []
    for function in public_callables():
        text, signature = inspect.getdoc(function) or "", inspect.signature(function)
        wanted = [f" {name}: " for name in signature.parameters if name != "self"]
        wanted += ["Returns:"] if signature.return_annotation is not None else ["."]
        missing += [(function.__qualname__, part) for part in wanted if part not in text]
    assert missing == []


def test_every_public_class_is_documented():
    classes = [getattr(package, name) for package in PACKAGES for name in package.__all__]
    # A data class without a docstring gets its signature as one.
    assert [one for one in classes if not one.__doc__ or one.__doc__.startswith(f"{one.__name__}(")] == []


def notebook_names(name):
    """Run a notebook's cells, and return what they define."""
    cells, names = json.loads(text_of(name))["cells"], {}
    with matplotlib.rc_context({"backend": "agg"}), patch("matplotlib.pyplot.show"):
        exec("\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"), names)
    return names


@pytest.mark.thorough
def test_the_twin_notebook_shows_the_bias_and_its_correction():
    names = notebook_names("twin-experiment.ipynb")
    exact, naive, corrected = (names["estimates"]["beta_dir"] / names["TRUE_BETA_DIR"] - 1).abs()
    assert exact < 0.15
    assert corrected < naive / 2


@pytest.mark.thorough
def test_the_scoring_notebook_ranks_the_two_trackers():
    own, ours = notebook_names("score-your-tracker.ipynb")["scores"]["idf1"]
    assert 0.2 < own < ours


def test_the_examples_of_files_are_valid(tmp_path):
    def examples(name):
        for text in re.findall(r"```yaml\n(.*?)```", text_of(name), re.DOTALL):
            (tmp_path / "example.yaml").write_text(text, encoding="utf-8")
            yield tmp_path / "example.yaml"

    assert len([sim.load_scenario(file) for file in examples("scenarios.md")]) >= 2
    assert [list(sim.load_scenario(file).site.stairs) for file in examples("stations.md")] == [["up"]]
    assert [len(sim.load_scenario(file).sensors) for file in examples("conditions.md")] == [1]
    assert [len(sim.load_scenario(file).sensors) for file in examples("devices.md")] == [2]
    assert [list(sim.load_scenario(file).sensors) for file in examples("lasers.md")] == [["ankles"]]
    assert [sim.load_scenario(file).sensors["views"].noise_deg for file in examples("several-views.md")] == [
        0.2
    ]
    assert [load_recipe(file).devices for file in examples("how-to/datasets.md")] == [{"time-of-flight": 1}]
    assert [len(load_study(file).jobs) for file in examples("sweeps.md")] == [20]
    assert len([read_yaml(file).validated(Description) for file in examples("your-camera.md")]) >= 3
    for page in ("several-sensors.md", "bags.md", "your-boxes.md"):
        assert all(read_yaml(file).validated(Description).sensors for file in examples(page))


def blocks(page, language=""):
    return [
        text
        for tag, text in re.findall(r"```(\w*)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
        if tag == language
    ]


def commands_of(page):
    lines = [line for text in blocks(page) for line in text.splitlines() if line.startswith("crowdtwin ")]
    return [shlex.split(line, comments=True)[1:] for line in lines]


@pytest.mark.thorough
def test_the_json_schema_takes_every_bundled_and_documented_scenario_and_no_typo():
    schema, yaml = json.loads(text_of("scenario.schema.json")), YAML(typ="safe", pure=True)
    texts = [file.read_text(encoding="utf-8") for file in (ROOT / "scenarios").glob("*.yaml")]
    for text in texts + blocks(page_of("scenarios.md"), "yaml"):
        jsonschema.validate(yaml.load(text), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"crowd": {"warmup": 3}}, schema)


def test_every_documented_command_has_its_options():
    group, commands = typer.main.get_command(app), [words for page in PAGES for words in commands_of(page)]
    assert {words[0] for words in commands} == set(group.commands)
    for name, *words in commands:
        group.commands[name].make_context(name, words)


def test_the_help_and_the_readme_list_every_command_under_the_same_jobs():
    parts = re.findall(r"(?m)^(\w[^:\n]*):\n((?:  .*\n)+)", cli("--help").stdout)
    helped = {job: re.findall(r"(?m)^  (\w+)", text) for job, text in parts if job != "Options"}
    assert sorted(name for names in helped.values() for name in names) == sorted(
        typer.main.get_command(app).commands
    )
    tables = re.findall(r"(?m)^\| ([^|]*) \| What it does \|\n((?:\|.*\n)+)", PAGES[0].read_text("utf-8"))
    assert {job: re.findall(r"(?m)^\| \[`(\w+)", text) for job, text in tables} == helped


@pytest.mark.thorough
def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    for page in ("python.md", "live-tracking.md"):
        exec("".join(blocks(page_of(page), "python")), {})
    for text in blocks(page_of("plug-ins.md"), "python"):
        file, option, name = re.search(r"Save as (\S+), and use --(\w+) (\S+)\.", text).groups()
        (tmp_path / file).write_text(text, encoding="utf-8")
        plugged = (
            {"tracker": name} if option == "tracker" else {"settings": tracker.tracker_settings(motion=name)}
        )
        assert tracker.track("runs/busy-100", **plugged, force=True).people


@pytest.mark.thorough
def test_the_first_experiment_runs_as_written(tmp_path):
    for words in commands_of(page_of("first-experiment.md")):
        done = cli(*words, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
