import re
import runpy

import pytest

import eval
import sim
import tracker
from eval.experiments.study import load_study
from sim.formats.description import Description
from sim.formats.yaml_files import read_yaml
from support import ROOT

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
    assert [list(sim.load_scenario(file).sensors) for file in examples("lasers.md")] == [["ankles"]]
    assert [len(load_study(file).jobs) for file in examples("experiments.md")] == [12]
    assert len([read_yaml(file).validated(Description) for file in examples("your-camera.md")]) >= 3
