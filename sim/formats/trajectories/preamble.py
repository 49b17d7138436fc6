"""The comments and titles above a table's rows, and the frame rate and unit that they state."""

import re

from sim.formats.trajectories.headers import SPELLED_UNITS
from sim.formats.trajectories.table import UNITS

_OTHER_LINES = 100  # That are looked at after the comments, which PeTrack makes one of for each person.
_MOST_COMMENTS = 100_000
_COMMENTS = re.compile(rf'(?:[ \t"]*(?:[#*$%][^\n]*)?\n){{0,{_MOST_COMMENTS}}}+')
_NUMBER = r"(\d+(?:[.,]\d+)?)(?:/(\d+))?"
_WORD = r"frame[ _]?rate"
# From the surest to the least sure, since a comment may also name a video's rate, or a file with one in it.
_RATES = [
    rf"^\W*(?:{_WORD}|fps)[^\d\n]{{0,20}}?{_NUMBER}",
    rf"\b{_WORD}[^\n]{{0,80}}?(?<![^\s:=,;]){_NUMBER}(?=fps|hz|[\s,;]|$)",
    rf"(?<![^\s,;(])fps[ \t]*[:=]?[ \t]*{_NUMBER}\b",
    rf"^\W*{_NUMBER}[ \t]*fps\W*$",
]
_UNIT = rf"({'|'.join([*UNITS, *SPELLED_UNITS])})\b(?!/)"
_UNITS = [
    rf"\bx[ \t]*[/(\[][ \t]*{_UNIT}",
    rf"^\W*units?[ \t]*[:=][ \t]*{_UNIT}",
    rf"^(?!#\s*\d+\|).*\bin[ \t]+\(?{_UNIT}",
]


def opening_lines(text: str) -> list[str]:
    comments = _COMMENTS.match(text)
    end = comments.end() if comments else 0
    others = text[end : end + 1_000_000].split("\n", _OTHER_LINES)[:_OTHER_LINES]
    return [line[:100_000] for line in text[:end].split("\n")[:-1] + others]


def is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith(("#", "*"))


def stated_rate(lines: list[str]) -> float | None:
    """Frames a second. The number must stand on the same line as its name."""
    for pattern in _RATES:
        for line in lines:
            if match := re.search(pattern, line[:1000], re.IGNORECASE):
                return float(match[1].replace(",", ".")) / (float(match[2] or 1) or 1)
    return None


def stated_unit(lines: list[str], *, loosely: bool) -> str | None:
    """That of x and y. `loosely` accepts words such as "in cm" on any line. The last line is the surest."""
    for pattern in _UNITS[: 2 + loosely]:
        for line in reversed(lines):
            if match := re.search(pattern, line[:1000], re.IGNORECASE):
                return SPELLED_UNITS.get(match[1].lower(), match[1].lower())
    return None
