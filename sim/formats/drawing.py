"""A site from a CAD drawing in DXF, by the names of its layers."""

import io
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, Literal

import numpy as np
import shapely
from pydantic import Field, field_validator, model_validator

from sim.common.errors import InputError
from sim.common.settings import Settings
from sim.formats.text import read_bytes
from sim.world.points import MAX_COORDINATE
from sim.world.site import MAX_CORNERS

MAX_BYTES, MAX_ENTITIES, _DEEPEST = 50 << 20, 200_000, 20
Role = Literal["walls", "pillars", "zones", "lines", "tracking_area", "walkable"]
# The first that is a word of a layer's name gives its role.
_WORDS: dict[Role, str] = {
    "zones": "zones?",
    "lines": "count(?:ing)?(?:[ _-]?lines?)?",
    "tracking_area": "tracking(?:[ _-]?area)?",
    "pillars": "pillars?|columns?|cols?",
    "walls": "walls?",
    "walkable": "walkable|floor",
}
_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
_CURVES = {"LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "SOLID"}
_STRAIGHT = 0.1  # A counting line strays no farther from the line between its ends, m.
_SAG, _THIN, _THICKEST = 0.02, 0.1, 1.5  # Of a curve's chords, of a wall that is one line, and of any, m.


class Drawing(Settings):
    """A file's name alone will do."""

    file: str = Field(description="A DXF file.")
    unit: Literal["m", "cm", "mm", "ft", "in"] | None = Field(
        None, description="A unit that replaces the file's own."
    )
    origin: tuple[float, float] = Field((0, 0), description="The point that becomes (0, 0), in its unit.")
    wall_height: float = Field(3.0, gt=0, description="Height of its walls and pillars, m.")
    layers: dict[Role, tuple[str, ...]] = Field(
        {},
        description="The layers of walls, pillars, zones, lines, tracking_area or walkable. * is any text.",
    )

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given

    @field_validator("layers", mode="before")
    @classmethod
    def _from_names(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {role: names if isinstance(names, list | tuple) else [names] for role, names in given.items()}

    def role_of(self, layer: str) -> tuple[Role | None, str]:
        """What a layer holds, and the rest of its name, such as "west" of "ZONE_west"."""
        for role, patterns in self.layers.items():
            if any(fnmatchcase(layer.casefold(), pattern.casefold()) for pattern in patterns):
                return role, layer * (len(patterns) > 1)
        for role, words in _WORDS.items():
            if role not in self.layers and (
                found := re.search(rf"(?i)(?<![a-z])(?:{words})(?![a-z])", layer)
            ):
                return role, layer[found.end() :].strip(" _-:.")
        return None, ""


@dataclass
class _Layer:
    curves: dict[float, list[shapely.LineString]] = field(
        default_factory=lambda: defaultdict(list)
    )  # By width.
    labels: list[tuple[str, shapely.Point]] = field(default_factory=list)

    def joined(self) -> Iterator[tuple[shapely.LineString, float]]:
        """Each curve once, with those that meet end to end made one, and its width."""
        for width, curves in self.curves.items():
            distinct = list(dict.fromkeys(shapely.normalize(curves)))
            yield from ((one, width) for one in distinct if one.is_closed)
            merged = shapely.line_merge(
                shapely.MultiLineString([one for one in distinct if not one.is_closed])
            )
            yield from ((one, width) for one in shapely.get_parts(merged))


def read_drawing(drawing: Drawing, beside: Path) -> dict[str, Any]:
    """The keys of a `Site`, in metres. Without a layer for it, the floor is the box round all the rest."""
    path = beside / drawing.file
    layers, seen = _read_layers(drawing, path)
    site: dict[str, Any] = {"walls": [], "pillars": [], "zones": {}, "lines": {}}
    labels, everything = [label for layer in layers.values() for label in layer.labels], []
    for name, layer in layers.items():
        role, rest = drawing.role_of(name)
        for curve, width in layer.joined() if role else ():
            everything.append(curve)
            if role in ("walls", "pillars"):
                key, solid = _solid(curve, width, may_be_pillar=role == "pillars")
                site[key].append(solid | {"height": drawing.wall_height})
            elif role == "lines":
                own = _name(curve.buffer(1), rest, layer.labels, "line", site["lines"])
                site["lines"][own] = _ends_of(curve, layer, f'{path}: layer "{name}"')
            elif not curve.is_ring:
                raise InputError(
                    f'{path}: layer "{name}": the outline at {_corners(curve)[0]} m is open, '
                    "or crosses itself. Draw it as one closed polyline."
                )
            elif role == "zones":
                own = _name(shapely.Polygon(curve), rest, layer.labels or labels, "zone", site["zones"])
                site["zones"][own] = _corners(curve)[:-1]
            elif role and shapely.Polygon(curve).area > shapely.Polygon(site.get(role)).area:
                site[role] = _corners(curve)[:-1]
    if not everything:
        raise InputError(
            f"{path}: no layer is named for walls, pillars or zones. "
            f"It has {', '.join(sorted(seen)[:30]) or 'none'}. "
            "Rename them, or say which they are in site.drawing.layers."
        )
    bounds = shapely.total_bounds(everything)
    _check_size(path, bounds, len(site["walls"]))
    return {"walkable": bounds.reshape(2, 2).tolist()} | {key: own for key, own in site.items() if own}


def _ends_of(curve: shapely.LineString, layer: _Layer, where: str) -> list[list[float]]:
    """Of a counting line, in the order in which it was drawn, since that says which way is forward."""
    first, *_, last = _corners(curve)
    if curve.hausdorff_distance(shapely.LineString([first, last])) > _STRAIGHT:
        raise InputError(
            f"{where}: the counting line at {first} m is bent. "
            "Draw it as straight lines, each on a layer of its own."
        )
    drawn = next(one for own in layer.curves.values() for one in own if curve.buffer(_SAG).covers(one))
    way = np.diff(np.array(_corners(drawn))[[0, -1]], axis=0)[0]
    return [first, last] if way @ np.subtract(last, first) > 0 else [last, first]


def _check_size(path: Path, bounds: Any, walls: int) -> None:
    size = float((bounds[2:] - bounds[:2]).max())
    if not 1 <= size <= 2000:
        raise InputError(f"{path}: is {size:.3g} m across, so its unit must be wrong. Set site.drawing.unit.")
    if np.abs(bounds).max() > MAX_COORDINATE:
        raise InputError(
            f"{path}: lies over {MAX_COORDINATE:,} m from its origin. Set site.drawing.origin to a corner."
        )
    if walls > MAX_CORNERS:
        raise InputError(f"{path}: has {walls:,} walls, over the limit of {MAX_CORNERS:,}. Use fewer layers.")


def _read_layers(drawing: Drawing, path: Path) -> tuple[dict[str, _Layer], set[str]]:
    """The shapes of the layers that have a role, the labels of all, and the names of all."""
    from ezdxf import path as paths

    document = _open(path)
    scale, layers, seen = _scale(drawing, document, path), defaultdict[str, _Layer](_Layer), set[str]()
    frozen = {layer.dxf.name.casefold() for layer in document.layers if layer.is_frozen()}
    hidden = frozen | {layer.dxf.name.casefold() for layer in document.layers if layer.is_off()}

    def placed(points: Iterable[Any]) -> Any:
        return ((np.array([(point.x, point.y) for point in points]) - drawing.origin) * scale).round(3)

    for count, (entity, name) in enumerate(_exploded(document.modelspace(), "0", frozen, path, 0)):
        if count > MAX_ENTITIES:
            raise InputError(
                f"{path}: has over {MAX_ENTITIES:,} shapes. Save only the layers that are needed."
            )
        if name.casefold() in hidden or _is_invisible(entity):
            continue
        kind, is_new = entity.dxftype(), name not in seen
        seen.add(name)
        if is_new and drawing.role_of(name)[0]:
            layers[name] = _Layer()
        if kind in ("TEXT", "MTEXT"):
            position = (
                entity.dxf.insert if kind == "MTEXT" else entity.ocs().to_wcs(entity.get_placement()[1])
            )
            layers[name].labels.append(
                (" ".join(entity.plain_text().split()), shapely.Point(placed([position])[0]))
            )
        elif name in layers and _is_flat_curve(entity):
            width = _width_of(entity) * scale
            for one in paths.from_hatch(entity) if kind == "HATCH" else [paths.make_path(entity)]:
                points = placed(one.flattening(_SAG / scale)) if len(one) else np.zeros((2, 2))
                if np.isfinite(points).all() and np.ptp(points, axis=0).any():
                    layers[name].curves[width].append(shapely.LineString(points).simplify(0.002))
    return layers, seen


def _width_of(entity: Any) -> float:
    """A polyline has one width, or one at each end of each segment. The widest counts."""
    if entity.dxftype() == "LWPOLYLINE":
        return float(max(entity.dxf.get("const_width", 0), np.max(entity.get_points("se"), initial=0)))
    if entity.dxftype() != "POLYLINE":
        return 0.0
    widths = [
        one.dxf.get(f"{end}_width", entity.dxf.get(f"default_{end}_width", 0))
        for one in entity.vertices
        for end in ("start", "end")
    ]
    return float(max(widths, default=0))


def _is_flat_curve(entity: Any) -> bool:
    if entity.dxftype() == "POLYLINE":
        return bool(entity.is_2d_polyline or entity.is_3d_polyline)
    return entity.dxftype() in _CURVES or (entity.dxftype() == "HATCH" and bool(entity.dxf.solid_fill))


def _open(path: Path) -> Any:
    import ezdxf
    from ezdxf import recover

    data = read_bytes(path, limit=MAX_BYTES)
    if data.startswith(b"AC10"):
        raise InputError(f"{path}: is a DWG file. Save it as DXF from your CAD program.")
    try:
        if data.startswith(b"AutoCAD Binary DXF"):
            return ezdxf.readfile(path)
        if not data.rstrip(b"\x1a\0 \t\r\n").endswith(b"EOF"):
            raise ValueError("it does not end with EOF")
        lines = [line.rstrip() for line in data.removeprefix(b"\xef\xbb\xbf").splitlines()]
        return recover.read(io.BytesIO(b"\n".join(lines) + b"\n"))[0]
    except (ezdxf.DXFError, ValueError, IndexError, KeyError, OSError) as error:
        raise InputError(f"{path}: is no DXF file, or is cut short: {error}. Save it again.") from None


def _scale(drawing: Drawing, document: Any, path: Path) -> float:
    from ezdxf import units

    if drawing.unit:
        return _METRES[drawing.unit]
    try:
        # The oldest version has no unit, whatever the library fills in.
        if document.units and document.dxfversion > "AC1009":
            return float(units.conversion_factor(document.units, units.InsertUnits.Meters))
    except (TypeError, ValueError, IndexError):
        pass
    raise InputError(
        f"{path}: does not state its unit. Set site.drawing.unit to one of {', '.join(_METRES)}."
    )


def _exploded(
    entities: Iterable[Any], outer: str, frozen: set[str], path: Path, depth: int
) -> Iterator[tuple[Any, str]]:
    """Each visible entity with its layer. What a block has on layer 0 is on the layer that it is placed on.

    A frozen layer hides the whole of a block that is placed on it, unlike one that is only switched off.
    """
    if depth > _DEEPEST:
        raise InputError(f"{path}: has blocks nested over {_DEEPEST} deep. Explode them.")
    for entity in entities:
        layer = entity.dxf.get("layer", "0") if entity.dxf.is_supported("layer") else "0"
        yield entity, (layer := outer if layer == "0" else layer)
        if layer.casefold() in frozen or _is_invisible(entity):
            continue
        if entity.dxftype() == "INSERT" and entity.block() is not None:
            if (block := entity.block().block).is_xref:
                raise InputError(
                    f'{path}: a part of it is in another file, "{block.dxf.xref_path}". '
                    "Bind that external reference into the drawing, or freeze its layer."
                )
            for one in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield one, layer
                yield from _exploded(one.virtual_entities(), layer, frozen, path, depth + 1)
        elif entity.dxftype() == "MLINE":
            yield from _exploded(entity.virtual_entities(), layer, frozen, path, depth + 1)


def _is_invisible(entity: Any) -> bool:
    return bool(entity.dxf.is_supported("invisible") and entity.dxf.get("invisible", 0))


def _solid(curve: shapely.LineString, width: float, *, may_be_pillar: bool) -> tuple[str, dict[str, Any]]:
    """A round pillar, a slab that fills a rectangle, or else a wall along the curve."""
    if curve.is_ring and not width:
        shape = shapely.Polygon(curve)
        radius, box = shapely.minimum_bounding_radius(shape), shapely.oriented_envelope(shape)
        if shape.area > 0.85 * np.pi * radius**2 and (may_be_pillar or radius < _THICKEST / 2):
            return "pillars", {"centre": _corners(shape.centroid)[0], "radius": round(float(radius), 3)}
        corners = shapely.get_coordinates(box)
        sides = np.hypot(*np.diff(corners[:3], axis=0).T)
        if shape.area > 0.95 * box.area and (may_be_pillar or sides.min() < _THICKEST):
            ends = np.roll(corners[:4], -int(sides.argmin()), axis=0).reshape(2, 2, 2).mean(axis=1)
            return "walls", {
                "path": ends.round(3).tolist(),
                "thickness": max(0.01, round(sides.min().item(), 3)),
            }
    return "walls", {"path": _corners(curve), "thickness": max(round(width, 3), 0.01) if width else _THIN}


def _name(area: shapely.Geometry, rest: str, labels: list[Any], usual: str, taken: dict[str, Any]) -> str:
    """From the layer's name, or else from a text that lies in the area."""
    first = rest or next((text for text, position in labels if text and area.intersects(position)), usual)
    return next(
        name for name in (first, *(f"{first} {n + 2}" for n in range(len(taken)))) if name not in taken
    )


def _corners(shape: shapely.Geometry) -> list[list[float]]:
    return list((shapely.get_coordinates(shape).round(3) + 0.0).tolist())
