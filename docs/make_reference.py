"""Writes the pages on settings and commands, and the JSON schema: `python docs/make_reference.py`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import typer
from pydantic import BaseModel

from cli import app
from eval.datasets.recipe import Recipe
from eval.experiments.study import Study
from sim import Scenario
from sim.dynamics.catalogue import MODELS
from sim.formats.description import Description
from sim.formats.drawing import Drawing
from tracker import TrackerSettings, tracker_settings

DOCS = Path(__file__).parent


def _inner(annotation: Any) -> list[tuple[str, type[BaseModel]]]:
    """The groups of settings that a field may hold, and how their keys are reached."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [("", annotation)]
    step = {dict: ".NAME", tuple: "[i]"}.get(get_origin(annotation), "")
    return [(step + way, group) for part in get_args(annotation) for way, group in _inner(part)]


def _shown(value: Any) -> str:
    value = value.model_dump() if isinstance(value, BaseModel) else value
    plain = json.loads(json.dumps(value, default=str), parse_float=lambda text: float(f"{float(text):.4g}"))
    return "" if value in ((), {}) else "`" + json.dumps(plain).replace('"', "") + "`"


def _rows(model: type[BaseModel], prefix: str, seen: set[type], other: Any = None) -> Iterator[str]:
    """A group that has been listed once is not listed again. `other` holds a second set of values."""
    seen.add(model)
    for name, field in model.model_fields.items():
        key, inner = prefix + (field.alias or name), _inner(field.annotation)
        choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
        meaning = (field.description or "").replace("|", "\\|") + "".join(
            f" `{choice}`" for choice in choices
        )
        is_plain = not inner or inner[0][1].__name__ == "Spread"
        default = "required" if field.is_required() else _shown(field.default) if is_plain else ""
        second = ""
        if other is not None:
            value = getattr(other, name)
            second = f" {_shown(value) if is_plain and value != field.default else ''} |"
        if meaning:
            yield f"| `{key}` | {default} |{second} {meaning} |"
        for way, group in () if is_plain else inner:
            if group not in seen:
                yield from _rows(group, f"{key}{way}.", seen, other and getattr(other, name))


def settings_page() -> str:
    header, seen = "| Setting | Default | Meaning |\n| --- | --- | --- |", set[type]()
    parts = ["# Settings", "", "`python docs/make_reference.py` writes this page from the schemas."]
    parts += ["", "## Scenario", "", header, *_rows(Scenario, "", seen)]
    parts += [
        "",
        "A site may also come from [a drawing](plan-reference.md#a-site-from-a-drawing):",
        "",
        header,
    ]
    parts += _rows(Drawing, "site.drawing.", seen)
    parts += [
        "",
        "## Motion models",
        "",
        "These go under a scenario's `parameters` or the tracker's `motion_parameters`.",
    ]
    listed: set[str] = set()
    for name, model in MODELS.items():
        rows = list(_rows(model, "", seen))
        is_extension = name == "logit-extended"
        parts += ["", f"### `{name}`", "", *["Those of `logit`, and:", ""] * is_extension, header]
        parts += [row for row in rows if not (is_extension and row in listed)]
        listed = set(rows)
    parts += [
        "",
        "## Tracker",
        "",
        "Change them with `--tune a.b=value`. An empty cell under `published` is the default.",
        "",
    ]
    parts += ["| Setting | `default` | `published` | Meaning |\n| --- | --- | --- | --- |"]
    parts += _rows(TrackerSettings, "", seen, tracker_settings("published"))
    parts += ["", "## recording.yaml", "", header, *_rows(Description, "", seen)]
    parts += ["", "## A recipe", "", "A pair of numbers is a range. One number fixes the value.", "", header]
    parts += _rows(Recipe, "", seen)
    parts += ["", "## A study", "", header, *_rows(Study, "", seen)]
    return "\n".join(parts) + "\n"


def commands_page() -> str:
    parts = ["# Commands", "`python docs/make_reference.py` writes this page from the text of `--help`."]
    for name, command in typer.main.get_command(app).commands.items():  # type: ignore[attr-defined]
        text = command.get_help(
            command.context_class(command, info_name=f"crowdtwin {name}", terminal_width=100)
        )
        parts += [f"## {name}", f"```text\n{text}\n```"]
    return "\n\n".join(parts) + "\n"


def datasets_page() -> str:
    """Each data sheet has the same text."""
    fields = (DOCS.parent / "eval/datasets/fields.md").read_text(encoding="utf-8")
    return f"# Data sets\n\n[`generate` and `export`](../how-to/datasets.md) write these files.\n\n{fields}"


def scenario_schema() -> str:
    """As people write them: `extends` may supply any key, null removes one, and some have short forms."""
    schema = Scenario.model_json_schema()
    schema["properties"]["extends"] = {
        "type": "string",
        "description": "A file or a bundled scenario to start from.",
    }
    schema["$defs"]["Drawing"] = Drawing.model_json_schema()
    schema["$defs"]["Drawing"]["properties"]["layers"] = {"type": "object"}
    schema["$defs"]["Site"]["properties"]["drawing"] = {"$ref": "#/$defs/Drawing"}
    schema["$defs"]["PlanSettings"]["properties"]["devices"]["items"] = {"type": ["object", "string"]}
    schema["$defs"]["Mount"]["properties"]["point"] = {"type": "array", "minItems": 2, "maxItems": 3}
    for group in (schema, *schema["$defs"].values()):
        group.pop("required", None)
        for name, field in group.get("properties", {}).items():
            if isinstance(field.get("additionalProperties"), dict):
                field["additionalProperties"] = {"anyOf": [field["additionalProperties"], {"type": "null"}]}
            notes = {key: field.pop(key) for key in ("description", "default") if key in field}
            field.pop("title", None)
            group["properties"][name] = notes | {"anyOf": [field, {"type": "null"}]}
    shorts = {"Spread": "number", "Dynamics": "string", "Conditions": "string", "Drawing": "string"}
    for name, short in shorts.items():
        schema["$defs"][name] = {"anyOf": [schema["$defs"][name], {"type": short}]}
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema"} | schema
    return json.dumps(schema, ensure_ascii=False, separators=(",", ":")) + "\n"


FILES = {
    "reference/settings.md": settings_page,
    "reference/commands.md": commands_page,
    "reference/datasets.md": datasets_page,
    "scenario.schema.json": scenario_schema,
}

if __name__ == "__main__":
    for name, text_of in FILES.items():
        (DOCS / name).write_text(text_of(), encoding="utf-8")
