"""YAML that remembers where each value came from, so that errors can name the line."""

import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails
from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from sim.common.errors import InputError, KeyPath, SettingError
from sim.formats.text import read_text

MAX_BYTES = 1 << 20
MAX_DEPTH = 20
MAX_VALUES = 100_000
_TOO_MUCH = f"beyond the limits of {MAX_DEPTH} levels and {MAX_VALUES:,} values."

Model = TypeVar("Model", bound=BaseModel)


@dataclass(frozen=True)
class Document:
    """Plain data, and for each key path its source as `file:line`. The empty path names the file."""

    data: dict[str, Any]
    sources: dict[KeyPath, str]

    def over(self, base: "Document") -> "Document":
        """This document laid over another: mappings merge, anything else replaces, and null removes."""
        sources = dict(base.sources)

        def merge(old: Any, new: Any, path: KeyPath) -> Any:
            if isinstance(new, dict):
                old = old if isinstance(old, dict) else {}
                merged = old | {key: merge(old.get(key), value, (*path, key)) for key, value in new.items()}
                return {key: value for key, value in merged.items() if value is not None or key not in old}
            for stale in [known for known in sources if known[: len(path)] == path]:
                del sources[stale]
            return new

        return Document(merge(base.data, self.data, ()), sources | self.sources)

    def assigned(self, assignment: str, *, keep_null: bool = False, option: str = "--set") -> "Document":
        """With one `a.b=value` applied. List items are written `a[0]` or `a.0`.

        A null removes the key, unless `keep_null`.
        """
        source = f"{option} {assignment}"
        key, equals, text = assignment.partition("=")
        parts = [part for part in key.strip().replace("]", "").replace("[", ".").split(".") if part]
        if not equals or not parts:
            raise InputError(f"{source}: write it as key=value, for example duration=30.")
        path: list[str | int] = []

        def assign(holder: Any, rest: list[str]) -> Any:
            if not rest:
                return _parse(text, source)[0]
            if isinstance(holder, list):
                if not rest[0].isdecimal() or int(rest[0]) >= len(holder):
                    raise InputError(
                        f"{source}: {key_name(tuple(path))} is a list of {len(holder)}. Give an index from 0."
                    )
                path.append(index := int(rest[0]))
                return [*holder[:index], assign(holder[index], rest[1:]), *holder[index + 1 :]]
            holder = dict(holder) if isinstance(holder, dict) else {}
            path.append(rest[0])
            old = holder.get(rest[0])
            holder[rest[0]] = assign(old, rest[1:])
            if holder[rest[0]] is None and old is not None and not keep_null:
                del holder[rest[0]]
            return holder

        data = assign(self.data, parts)
        kept = {known: at for known, at in self.sources.items() if known[: len(path)] != tuple(path)}
        new = {tuple(path[:end]): source for end in range(1, len(path) + 1)}
        return Document(data, new | kept)

    def with_options(self, **options: Any) -> "Document":
        """With the value of each option such as `--seed`, unless it is None, under the key of its name."""
        given = {key: value for key, value in options.items() if value is not None}
        if not given:
            return self
        return Document(given, {(): self.sources[()]} | {(key,): f"--{key}" for key in given}).over(self)

    def error(self, path: KeyPath, message: str) -> InputError:
        source = next(
            self.sources[path[:end]] for end in range(len(path), -1, -1) if path[:end] in self.sources
        )
        return InputError(f"{source}: {key_name(path)}: {message}" if path else f"{source}: {message}")

    def validated(self, model: type[Model]) -> Model:
        try:
            return model.model_validate(self.data)
        except ValidationError as failure:
            details = failure.errors()
            # A list whose item failed also counts as too short, which would only mislead.
            causes = [one for one in details if one["type"] != "too_short"] or details
            raise InputError("\n".join(str(self.error(*_explained(one))) for one in causes[:10])) from None


def key_name(path: KeyPath) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")


def read_yaml(path: Path) -> Document:
    return yaml_document(read_text(path, limit=MAX_BYTES), path)


def yaml_document(text: str, path: Path) -> Document:
    data, lines = _parse(text, str(path))
    if not isinstance(data, dict):
        raise InputError(f"{path}: expected settings, one `key: value` a line.")
    return Document(data, {key: f"{path}:{line}" for key, line in lines.items()} | {(): str(path)})


def read_versioned_yaml(path: Path, latest: int) -> Document:
    document = read_yaml(path)
    version = document.data.get("format_version")
    if isinstance(version, int) and version > latest:
        message = f"version {version} is newer than this crowdtwin reads ({latest}). Upgrade crowdtwin."
        raise document.error(("format_version",), message)
    return document


def yaml_text(settings: BaseModel, *, whole: bool = True, compact: bool = True) -> str:
    """Unless `whole`, settings that were never given are left out."""
    return plain_yaml(settings.model_dump(mode="json", exclude_unset=not whole), compact=compact)


def plain_yaml(data: dict[str, Any], *, compact: bool = True) -> str:
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.width, yaml.default_flow_style = 110, None if compact else False
    yaml.dump(data, text)
    return text.getvalue()


def _parse(text: str, name: str) -> tuple[Any, dict[KeyPath, int]]:
    yaml = YAML(typ="safe", pure=True)
    lines: dict[KeyPath, int] = {}
    # The parser would take many seconds to find that out.
    bare = re.sub(r"(?m)(^|\s)#.*", "", text)
    if len(re.findall(r"[,\[{]|[:-]\s", bare)) > MAX_VALUES or re.search(
        rf"([\[{{]\s*){{{5 * MAX_DEPTH}}}", bare
    ):
        raise InputError(f"{name}: {_TOO_MUCH}")
    try:
        root = yaml.compose(text)
        if root is None:
            return None, lines
        _note_lines(root, (), lines, name)
        return yaml.constructor.construct_document(root), lines
    except RecursionError:
        raise InputError(f"{name}: nested deeper than the limit of {MAX_DEPTH} levels.") from None
    except (YAMLError, ValueError, TypeError, KeyError, AssertionError) as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        where = f"{name}:{mark.line + 1}" if mark else name
        raise InputError(
            f"{where}: not valid YAML: {problem}. Check brackets, quotes and indentation (spaces, not tabs)."
        ) from None


def _note_lines(node: Node, path: KeyPath, lines: dict[KeyPath, int], name: str) -> None:
    """Walk the nodes before they become data, which also stops an alias bomb early."""
    if len(path) > MAX_DEPTH or len(lines) > MAX_VALUES:
        raise InputError(f"{name}: {_TOO_MUCH}")
    children: list[tuple[str | int, Node, Node]] = []
    if isinstance(node, MappingNode):
        for key, value in node.value:
            if not isinstance(key.value, str):
                raise InputError(f"{name}:{key.start_mark.line + 1}: a key must be a plain name.")
            if key.value != "<<":
                key.tag = "tag:yaml.org,2002:str"  # A gate may be called 1.
            if (*path, key.value) in lines:
                raise InputError(
                    f'{name}:{key.start_mark.line + 1}: "{key.value}" is given twice. Remove one.'
                )
            lines[(*path, key.value)] = key.start_mark.line + 1
            children.append((key.value, key, value))
    elif isinstance(node, SequenceNode):
        children = [(index, item, item) for index, item in enumerate(node.value)]
    for part, marker, child in children:
        lines[(*path, part)] = marker.start_mark.line + 1
        _note_lines(child, (*path, part), lines, name)


def _explained(detail: ErrorDetails) -> tuple[KeyPath, str]:
    path, cause = tuple(detail["loc"]), detail.get("ctx", {}).get("error")
    if isinstance(cause, SettingError):
        return path + cause.path, str(cause)
    if cause is not None:
        return path, str(cause)
    if detail["type"] == "missing":
        return path, "missing. Add it."
    wanted = detail["msg"].removeprefix("Input ").replace("valid tuple", "list").replace("Tuple", "the list")
    if detail["type"] in ("model_type", "dict_type"):
        wanted = "should be a group of `key: value` settings"
    return (
        path,
        f"{wanted.split(', unable')[0].split(' after validation')[0]}, but is {detail['input']!r:.60}.",
    )
