"""Twin experiments on the logit: how well its parameters are recovered, and whether it is chosen."""

from typing import Any

from eval import Twin, twin
from harness import Bench, Table, Tables
from sim import load_scenario

_MODELS = ("constant-velocity", "logit", "logit-extended")


def _twin(bench: Bench, name: str, *overrides: str, **options: Any) -> Twin:
    scenario = load_scenario("twin_logit", seed=bench.seed, overrides=overrides)
    return twin(scenario, bench.work / name, force=True, **options)


def _table(name: str, done: Twin) -> Table:
    shown = done.overview()
    header = ["Parameter", *(title.capitalize() for title in shown.header[2:])]
    return Table(name, header, [[f"`{row[0]}`", *row[2:]] for row in shown.rows])


def logit(bench: Bench) -> Tables:
    yield _table("logit-twin", _twin(bench, "logit-twin", seeds=20, vary=["50%"], noise=[0.05], render=False))


def through_the_camera(bench: Bench) -> Tables:
    yield _table("camera-twin", _twin(bench, "camera-twin", "duration=50", seeds=12, vary=["50%"], noise=[]))


def model_choice(bench: Bench) -> Tables:
    rows = []
    for model in _MODELS:
        options = {"seeds": 5, "vary": ["50%"], "noise": [], "render": False, "compare": _MODELS}
        done = _twin(bench, f"choice-{model}", f"crowd.dynamics={model}", **options)
        chosen = done.summary["model_choice"][0]["chosen"]
        rows.append([f"`{model}`", *(chosen.get(one, 0) for one in _MODELS)])
    yield Table("model-choice", ["True model", *(f"`{one}` chosen" for one in _MODELS)], rows)
