"""The column names of crowd simulators. A header that has all of one's names is that simulator's."""

import re
from typing import NamedTuple


class Dialect(NamedTuple):
    name: str
    columns: dict[str, str]  # For each of ours, theirs in lower case.


# All of them work in metres and seconds.
_DIALECTS = (
    Dialect("Vadere", {"id": "pedestrianid", "time": "simtime", "x": "startx", "y": "starty"}),
    Dialect("Vadere", {"id": "pedestrianid", "frame": "timestep", "x": "x", "y": "y"}),
    Dialect("Viswalk", {"id": "no", "time": "simsec", "x": "coordcentx", "y": "coordcenty"}),
    Dialect("Viswalk", {"id": "no", "time": "simsec", "xyz": "coordcent"}),
    Dialect("Viswalk", {"id": "no", "time": "simsec", "x": "coordfrontx", "y": "coordfronty"}),
    Dialect("Viswalk", {"id": "no", "time": "simsec", "xyz": "coordfront"}),
    Dialect("crowd:it", {"id": "pedid", "time": "time", "x": "posx", "y": "posy"}),
    Dialect("SUMO", {"id": "person_id", "time": "timestep_time", "x": "person_x", "y": "person_y"}),
    # Its table is named after whoever comes first, and holds the others too.
    Dialect("SUMO", {"id": "vehicle_id", "time": "timestep_time", "x": "vehicle_x", "y": "vehicle_y"}),
)
_AFFIXES = re.compile(r"^\$pedestrian\w*:|-pid\d+$")  # Viswalk's table, and Vadere's processor.


def dialect_of(labels: list[str]) -> tuple[str, dict[str, int]]:
    """The simulator's name and the place of each of our columns, or nothing."""
    bare = [_AFFIXES.sub("", label.lower()) for label in labels]
    for name, columns in _DIALECTS:
        if all(theirs in bare for theirs in columns.values()):
            return name, {ours: bare.index(theirs) for ours, theirs in columns.items()}
    return "", {}
