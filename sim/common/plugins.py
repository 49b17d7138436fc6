"""A user's own motion model, likelihood or tracker, named as `package.module:Name`.

Only options and arguments reach this. Nothing that a scenario or a recording names is ever imported.
"""

import importlib
import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from sim.common.errors import InputError

_OURS = ("sim", "tracker", "eval", "cli")


def is_plugin(name: str) -> bool:
    return ":" in name


def module_of(name: str) -> ModuleType:
    """A user's own tracker.py or eval.py is loaded under another name, so that it can still import ours."""
    module = name.partition(":")[0]
    if module not in _OURS or not (file := Path(f"{module}.py").absolute()).is_file():
        return importlib.import_module(module)
    if getattr(sys.modules.get(alias := f"own_{module}"), "__file__", None) != str(file):
        spec = spec_from_file_location(alias, file)
        assert spec
        assert spec.loader
        sys.modules[alias] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules[alias])
    return sys.modules[alias]


def load_plugin(name: str) -> Any:
    attribute = name.partition(":")[2]
    # A console script does not look in the working folder, where a user's module usually is.
    if "" not in sys.path:
        sys.path.append("")
    try:
        factory = getattr(module_of(name), attribute)
    except (ImportError, AttributeError, ValueError, TypeError) as error:
        raise InputError(f"{name}: cannot be loaded: {error}. Write it as package.module:Name.") from None
    if not callable(factory):
        raise InputError(f"{name}: is not a class or a function. Name one.")
    return factory


def build_plugin(name: str, needs: tuple[str, ...], *arguments: Any, **options: Any) -> Any:
    """Call what `name` names, and check that the result has the attributes in `needs`."""
    built = load_plugin(name)(*arguments, **options)
    if missing := [need for need in needs if not hasattr(built, need)]:
        raise InputError(f"{name}: lacks {', '.join(missing)}. See docs/how-to/plug-ins.md.")
    return built
