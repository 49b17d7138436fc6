"""Recognising columns by their names. A name matches whole or not at all."""

import re
from dataclasses import dataclass, replace

from sim.common.errors import InputError, no_such
from sim.formats.trajectories.cells import MISSING, tidy
from sim.formats.trajectories.dialects import dialect_of
from sim.formats.trajectories.table import BOX, DEGREES, UNITS
from sim.formats.wall_clock import SECONDS

_ID_OWNERS = (
    "ped",
    "pedestrian",
    "person",
    "pers",
    "track",
    "tracker",
    "agent",
    "object",
    "obj",
    "traj",
    "trajectory",
)
# Each column's names, without case or punctuation. Ours comes first, and wins if a file has several.
_NAMES = {
    "frame": [
        "frame",
        "frameid",
        "frameno",
        "framenumber",
        "framenum",
        "frameindex",
        "frameidx",
        "fr",
        "フレーム",
    ],
    "time": ["time", "t", "timestamp", "datetime", "seconds", "simtime", "時刻", "時間"],
    "id": ["id", *(f"{owner}id" for owner in _ID_OWNERS), "pid", *_ID_OWNERS, "歩行者id"],
    **{
        axis: [
            axis,
            f"pos{axis}",
            f"{axis}pos",
            f"position{axis}",
            f"{axis}position",
            f"world{axis}",
            f"{axis}world",
            f"{axis}coord",
            f"{axis}coordinate",
            f"{axis}座標",
        ]
        for axis in "xy"
    },
    **{
        name: [name.replace("_", ""), name.replace("box_", "bb"), name.replace("box_", "bbox")]
        for name in BOX
    },
}
_DEGREE_NAMES = {"x": ("lon", "long", "lng", "longitude"), "y": ("lat", "latitude")}
# Other ways to give a box. Some name its corners.
CORNERS = ["box_left", "box_top", "box_right", "box_bottom"]
CENTRED = ["box_centre_x", "box_centre_y", "box_width", "box_height"]
BOX_ADVICE = (
    "Name the columns of its boxes. If x and y are each box's centre, as in YOLO, add "
    "columns: box_centre_x=x,box_centre_y=y,box_width=w,box_height=h. "
    "If they are its top left corner, use box_left and box_top for the first two."
)
_CENTRES = [("xc", "yc"), ("cx", "cy")] + [
    (form.format("x", word), form.format("y", word))
    for word in ("center", "centre")
    for form in ("{0}{1}", "{1}{0}", "box{1}{0}")
]
_BOX_FORMS = [
    *(
        ((*centre, *size), CENTRED)
        for centre in _CENTRES
        for size in (("w", "h"), ("width", "height"), ("boxwidth", "boxheight"))
    ),
    (("x1", "y1", "x2", "y2"), CORNERS),
    (("xmin", "ymin", "xmax", "ymax"), CORNERS),
    (("left", "top", "right", "bottom"), CORNERS),
    (("boxleft", "boxtop", "boxright", "boxbottom"), CORNERS),
    (("left", "top", "width", "height"), BOX),
    (("left", "top", "w", "h"), BOX),
]
_SCORES = ("conf", "score", "prob", "probability")
_OPTIONAL = (
    "box_centre_x",
    "box_centre_y",
    "box_right",
    "box_bottom",
    "height",
    "visibility",
    "scored",
    "sigma_x",
    "sigma_y",
    "cov_xy",
    "model",
    "width",
    "confidence",
    "z",
)
_SECONDS = SECONDS | {"sec": 1.0, "seconds": 1.0}
SPELLED_UNITS = {"metres": "m", "meters": "m", "metre": "m", "meter": "m", "feet": "ft"}
SPELLED_UNITS |= dict.fromkeys((DEGREES, "degrees", "°"), DEGREES)
SPELLED_UNITS |= {
    prefix + name: prefix[0] + "m" for prefix in ("centi", "milli") for name in ("metres", "meters")
}
_SUFFIX = re.compile(r"(.+?)[\s_/(\[]+(?:in\s+)?([a-z]+)[)\]]?")


@dataclass(frozen=True)
class Header:
    names: list[str]  # Ours where recognised.
    units: dict[str, str]  # As the file states them, by our column name.
    is_ours: bool
    dialect: str = ""  # The simulator whose names these are.

    @property
    def seconds(self) -> float:
        return _SECONDS.get(self.units.get("time", "s"), 1.0)

    def missing(self, *, with_ids: bool = True) -> list[str]:
        needed = ["id"] * with_ids + (
            [] if any({*form} <= {*self.names} for form in (BOX, CORNERS, CENTRED, ["xyz"])) else ["x", "y"]
        )
        lacking = [name for name in needed if name not in self.names]
        return lacking + ["frame or time"] * (not {"frame", "time"} & set(self.names))


def named_columns(option: str | None) -> dict[str, str]:
    """From `--columns id=ped,x=east`: our name for each of the file's."""
    pairs = [part.split("=", 1) for part in (option or "").split(",") if "=" in part]
    for ours, _ in pairs:
        if ours.strip() not in (*_NAMES, *_OPTIONAL):
            raise InputError(f"--columns: {no_such('column', ours.strip(), [*_NAMES, *_OPTIONAL])}")
    return {tidy(theirs).lower(): ours.strip() for ours, theirs in pairs}


def header_of(cells: list[str], named: dict[str, str]) -> Header:
    labels = [tidy(cell).lstrip("#% ").strip("\"'") for cell in cells]
    stems, units = zip(*(_stem_and_unit(label.lower()) for label in labels), strict=True)
    names, stated = [label or f"column {index + 1}" for index, label in enumerate(labels)], {}
    chosen = {ours: index for index, label in enumerate(labels) if (ours := named.get(label.lower()))}
    dialect, positions = dialect_of(labels)
    is_renamed = any(
        chosen.get(ours, index) != index for ours, index in positions.items() if ours in ("x", "y")
    )
    chosen |= {
        ours: index
        for ours, index in positions.items()
        if ours not in named.values()
        and index not in chosen.values()
        and not (ours == "xyz" and "x" in chosen)
    }
    has_plane = {"x", "xyz"} & {*chosen} or {*_NAMES["x"]} & {*stems}
    for index, stem in () if has_plane else enumerate(stems):
        chosen |= {axis: index for axis, names in _DEGREE_NAMES.items() if stem in names}
    form = next((form for form in _BOX_FORMS if set(form[0]) <= set(stems)), None)
    if form and not {"x", "y", "box_left", "box_centre_x"} & {*chosen, *stems}:
        chosen |= {ours: stems.index(theirs) for theirs, ours in zip(*form, strict=True)}
    optional = {name: [name.replace("_", "")] for name in _OPTIONAL}
    if {"box_left", "box_centre_x"} & {*chosen} or set(_NAMES["box_left"]) & set(stems):
        optional["confidence"] += _SCORES
    for ours, spellings in (_NAMES | optional).items():
        free = [
            index for index, stem in enumerate(stems) if stem in spellings and index not in chosen.values()
        ]
        if ours not in (*named.values(), *chosen) and free:
            chosen[ours] = min(free, key=lambda index: spellings.index(stems[index]))
            if ours in _NAMES and stems.count(stems[chosen[ours]]) > 1:
                raise ValueError(f'two columns are called "{labels[chosen[ours]]}". Rename or remove one.')
    for index, name in enumerate(names):
        if name in (*chosen, *_NAMES, *names[:index]):
            names[index] = f"{name} ({index + 1})"
    for ours, index in chosen.items():
        names[index] = ours
        if units[index]:
            stated[ours] = units[index]
        elif stems[index] in _DEGREE_NAMES.get(ours, ()):
            stated[ours] = DEGREES
    is_ours = all(name in chosen and stems[chosen[name]] in ("x", "y", "z") for name in "xy")
    return Header(names, stated, is_ours, "" if is_renamed else dialect)


def with_units(header: Header, cells: list[str]) -> Header | None:
    """The header with the units in the row below it, or None if that is not a row of units."""
    units = dict(zip(header.names, (tidy(cell).strip("\"'[]()").lower() for cell in cells), strict=False))
    if (
        not re.fullmatch(r"[a-z°]+", units.get("x", ""))
        or units["x"] != units.get("y")
        or units["x"] in MISSING
    ):
        return None
    for name, known in (("x", (*UNITS, *SPELLED_UNITS, "px")), ("time", ("", *_SECONDS))):
        if units.get(name, "") not in known:
            if any(re.fullmatch(r"[-+.,\d]+", cell) for cell in units.values()):
                return None
            raise ValueError(f'the unit "{units[name]:.20}" is not known. Export it in metres and seconds.')
    stated = {
        name: SPELLED_UNITS.get(unit, unit)
        for name, unit in units.items()
        if unit and name in (*_NAMES, *_OPTIONAL)
    }
    return replace(header, units=header.units | stated)


def time_column(cells: list[str]) -> tuple[int, float | None] | None:
    """The place of the time in a header, and the seconds in its unit if that is stated."""
    labels = [label for cell in cells if (label := tidy(cell).lstrip("#% ").strip("\"'").lower())]
    for index, (stem, unit) in enumerate(map(_stem_and_unit, labels)):
        if stem in _NAMES["time"]:
            return index, _SECONDS.get(unit)
    return None


def _stem_and_unit(label: str) -> tuple[str, str]:
    unit = ""
    if (match := _SUFFIX.fullmatch(label)) and match[2] in (*UNITS, *SPELLED_UNITS, *_SECONDS, "px"):
        label, unit = match[1], SPELLED_UNITS.get(match[2], match[2])
    return re.sub(r"[\W_]", "", label), unit
