"""A fitted motion model, as `fit` saves it and as scenarios and the tracker load it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Final, Literal

from pydantic import BaseModel, Field

from sim.common.errors import no_such
from sim.common.settings import Settings
from sim.formats.output import write_text
from sim.formats.yaml_files import Document, read_versioned_yaml, yaml_text

FORMAT_VERSION: Final = 1


class ModelFile(Settings):
    format_version: Literal[1] = Field(FORMAT_VERSION, description="Version of this format.")
    model: str = Field(description="The motion model's name.")
    parameters: dict[str, Any] = Field({}, description="Its parameters.")
    fit: dict[str, Any] = Field({}, description="How they were estimated. For people to read.")


def is_model_file(name: str) -> bool:
    return name.lower().endswith((".yaml", ".yml"))


def read_model_file(path: Path, models: Mapping[str, type[BaseModel]]) -> tuple[str, Document]:
    """The model's name, which is one of `models`, and its checked parameters."""
    document = read_versioned_yaml(path, FORMAT_VERSION)
    content = document.validated(ModelFile)
    if content.model not in models:
        raise document.error(("model",), no_such("motion model", content.model, models))
    sources = {key[1:]: source for key, source in document.sources.items() if key[:1] == ("parameters",)}
    parameters = Document(content.parameters, {(): str(path)} | sources)
    parameters.validated(models[content.model])
    return content.model, parameters


def write_model_file(path: Path, dynamics: dict[str, Any], record: dict[str, Any]) -> None:
    write_text(path, yaml_text(ModelFile(**dynamics, fit=record), compact=False))
