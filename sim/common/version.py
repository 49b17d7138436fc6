"""Which code made a result, so that an experiment never mixes the results of two versions."""

import hashlib
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from sim.common.plugins import is_plugin, load_plugin, module_of


@cache
def code_version() -> str:
    """A digest of the source, which changes with every edit and not only with each release."""
    digest = hashlib.sha256()
    for package in ("sim", "tracker", "eval"):
        spec = find_spec(package)
        assert spec
        folder = Path(str(spec.origin)).parent
        for file in sorted([*folder.rglob("*.py"), *folder.rglob("*.onnx")], key=Path.as_posix):
            digest.update(
                file.relative_to(folder).as_posix().encode() + file.read_bytes().replace(b"\r", b"")
            )
    return digest.hexdigest()[:20]


def plugin_version(*names: str | None) -> str:
    """A digest of the modules that hold these of a user's classes. Their other modules are not watched."""
    digest, plugins = hashlib.sha256(), [name for name in names if name and is_plugin(name)]
    for name in plugins:
        load_plugin(name)
        if file := getattr(module_of(name), "__file__", None):
            digest.update(Path(file).read_bytes())
    return digest.hexdigest()[:20] if plugins else ""
