"""A user's own motion model, likelihood or tracker, named as `package.module:Name`.

Only options and arguments reach this. Nothing that a scenario or a recording names is ever imported.
"""

import importlib
import sys
from typing import Any

from sim.common.errors import InputError


def is_plugin(name: str) -> bool:
    return ":" in name


def load_plugin(name: str) -> Any:
    module, _, attribute = name.partition(":")
    # A console script does not look in the working folder, where a user's module usually is.
    if "" not in sys.path:
        sys.path.append("")
    try:
        factory = getattr(importlib.import_module(module), attribute)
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
