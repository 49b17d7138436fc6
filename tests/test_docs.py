import json
import re
import runpy
import shlex
import sys

import jsonschema
import pytest
import typer
from ruamel.yaml import YAML

import eval
import sim
import tracker
from cli import app
from eval.experiments.study import load_study
from sim.formats.description import Description
from sim.formats.yaml_files import read_yaml
from support import ROOT, cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_the_settings_page_is_what_the_schemas_give():
    assert text_of("settings.md") == runpy.run_path(str(ROOT / "docs/make_settings.py"))["page"]()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_name_is_documented():
    names = [
        name
        for package in (sim, sim.dynamics, sim.world, tracker, eval)
        for name in package.__all__
        if name not in ("dynamics", "world")
    ]
    assert [name for name in names if not re.search(rf"`{name}\b", text_of("python-api.md"))] == []


def test_the_examples_of_files_are_valid(tmp_path):
    def examples(name):
        for text in re.findall(r"```yaml\n(.*?)```", text_of(name), re.DOTALL):
            (tmp_path / "example.yaml").write_text(text, encoding="utf-8")
            yield tmp_path / "example.yaml"

    assert len([sim.load_scenario(file) for file in examples("scenarios.md")]) >= 2
    assert [len(sim.load_scenario(file).sensors) for file in examples("conditions.md")] == [1, 2]
    assert [list(sim.load_scenario(file).sensors) for file in examples("lasers.md")] == [["ankles"]]
    assert [sim.load_scenario(file).sensors["views"].noise_deg for file in examples("several-views.md")] == [
        0.2
    ]
    assert [len(load_study(file).jobs) for file in examples("experiments.md")] == [12]
    assert len([read_yaml(file).validated(Description) for file in examples("your-camera.md")]) >= 3
    for page in ("several-sensors.md", "bags.md", "ordinary-cameras.md"):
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


def test_the_json_schema_takes_every_bundled_and_documented_scenario_and_no_typo():
    schema, yaml = json.loads(text_of("scenario.schema.json")), YAML(typ="safe", pure=True)
    assert schema == json.loads(runpy.run_path(str(ROOT / "docs/make_settings.py"))["scenario_schema"]())
    texts = [file.read_text(encoding="utf-8") for file in (ROOT / "scenarios").glob("*.yaml")]
    for text in texts + blocks(ROOT / "docs/scenarios.md", "yaml"):
        jsonschema.validate(yaml.load(text), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"crowd": {"warmup": 3}}, schema)


def test_every_documented_command_has_its_options():
    group, commands = typer.main.get_command(app), [words for page in PAGES for words in commands_of(page)]
    assert {words[0] for words in commands} == set(group.commands)
    for name, *words in commands:
        group.commands[name].make_context(name, words)


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    for page in ("python-api.md", "several-sensors.md"):
        exec("".join(blocks(ROOT / "docs" / page, "python")), {})
    for text in blocks(ROOT / "docs/plug-ins.md", "python"):
        file, option, name = re.search(r"Save as (\S+), and use --(\w+) (\S+)\.", text).groups()
        (tmp_path / file).write_text(text, encoding="utf-8")
        plugged = (
            {"tracker": name} if option == "tracker" else {"settings": tracker.tracker_settings(motion=name)}
        )
        assert tracker.track("runs/busy-100", **plugged, force=True).people


@pytest.mark.thorough
def test_the_first_experiment_runs_as_written(tmp_path):
    for words in commands_of(ROOT / "docs/first-experiment.md"):
        done = cli(*words, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
