"""Errors that a user can fix, as opposed to bugs."""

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


def message_for(error: Exception) -> str | None:
    """What to tell a user of an error that is theirs or their machine's to fix; None for a bug."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The memory ran out. Try fewer particles or people, smaller images, or a shorter file."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename or 'crowdtwin'}: {error.strerror}. Check the path and the free space."
    return None


def no_such(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that a name is unknown, and offer the closest one or else all of them."""
    names = list(known)
    close = get_close_matches(str(name).lower(), names, n=1)
    if close:
        return f'no {kind} "{name}". Did you mean "{close[0]}"?'
    remedy = f"Use one of: {', '.join(names)}." if names else "Define it first."
    return f'no {kind} "{name}". {remedy}'
