"""Errors that a user can mend, as opposed to bugs."""

from collections.abc import Iterable
from difflib import get_close_matches

KeyPath = tuple[str | int, ...]


class InputError(Exception):
    """Bad input. The message says where, what and what to do next."""


class SettingError(ValueError):
    """A wrong setting, with its path below the settings that found it, so that a loader can add the line."""

    def __init__(self, path: KeyPath, message: str) -> None:
        super().__init__(message)
        self.path = path


def no_such(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that a name is unknown, and offer the closest one or else all of them."""
    names = list(known)
    close = get_close_matches(str(name).lower(), names, n=1)
    if close:
        return f'no {kind} "{name}". Did you mean "{close[0]}"?'
    remedy = f"Use one of: {', '.join(names)}." if names else "Define it first."
    return f'no {kind} "{name}". {remedy}'
