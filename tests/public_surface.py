"""What programs may rely on: names, arguments, flags and settings, as plain data.

At a release, save it with: python tests/public_surface.py > tests/released/VERSION/surface.json
"""

import dataclasses
import importlib
import inspect
import json
from typing import get_args

import typer
from pydantic import BaseModel

PACKAGES = ("sim", "sim.world", "sim.dynamics", "tracker", "eval")


def parameters_of(function):
    """[name, kind, whether it is needed] for each. Private ones belong to no promise."""
    return [
        [name, parameter.kind.name, parameter.default is parameter.empty]
        for name, parameter in inspect.signature(function).parameters.items()
        if name != "self" and not name.startswith("_")
    ]


def members_of(kind):
    inherited = set(dir(BaseModel)) | set(dir(Exception))
    names = [name for name in dir(kind) if not name.startswith("_") and name not in inherited]
    members = {
        name: parameters_of(member) if inspect.isroutine(member := getattr(kind, name)) else None
        for name in names
    }
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    fields += getattr(kind, "model_fields", ())
    return members | {name: None for name in fields if not name.startswith("_")}


def keys_of(annotation, prefix=""):
    """Every dotted key that a schema accepts."""
    if not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return {key for part in get_args(annotation) for key in keys_of(part, prefix)}
    keys = set()
    for name, field in annotation.model_fields.items():
        key = prefix + (field.alias or name)
        keys |= {key} | keys_of(field.annotation, f"{key}.")
    return keys


def surface():
    from cli import app
    from eval.experiments.study import Study
    from sim import Scenario
    from sim.formats.description import Description
    from tracker import TrackerSettings

    names = {}
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            value, key = getattr(package, name), f"{package.__name__}.{name}"
            is_class = isinstance(value, type)
            has_signature = callable(value) and not (is_class and issubclass(value, BaseModel | Exception))
            names[key] = parameters_of(value) if has_signature else None
            if is_class:
                names |= {f"{key}.{member}": own for member, own in members_of(value).items()}
    flags = {
        name: sorted(flag for parameter in command.params for flag in parameter.opts)
        for name, command in typer.main.get_command(app).commands.items()
    }
    schemas = {"scenario": Scenario, "recording": Description, "tracker": TrackerSettings, "study": Study}
    settings = {name: sorted(keys_of(schema)) for name, schema in schemas.items()}
    return {"names": names, "flags": flags, "settings": settings}


if __name__ == "__main__":
    parts = [
        f'"{part}": {{\n' + ",\n".join(f'"{key}": {json.dumps(value)}' for key, value in own.items()) + "\n}"
        for part, own in surface().items()
    ]
    print("{\n" + ",\n".join(parts) + "\n}")
