import ezdxf
import pytest
import shapely

from sim import InputError, load_scenario
from support import ROOT


def site_of(document, folder, keys="drawing: site.dxf", **saving):
    document.saveas(folder / "site.dxf", **saving)
    (folder / "site.yaml").write_text(f"site: {{{keys}}}", encoding="utf-8")
    return load_scenario(folder / "site.yaml").site


def room(units=6, scale=1.0, version="R2010", walls="A-WALL"):
    """A wall of 10 m, a round pillar and a named zone."""
    document = ezdxf.new(version, units=units) if version != "R12" else ezdxf.new(version)
    space = document.modelspace()
    space.add_line((0, 0), (10 * scale, 0), dxfattribs={"layer": walls})
    space.add_circle((3 * scale, 2 * scale), 0.4 * scale, dxfattribs={"layer": "Columns"})
    corners = [(x * scale, y * scale) for x, y in ((0, 4), (2, 4), (2, 6), (0, 6))]
    space.add_polyline2d(corners, close=True, dxfattribs={"layer": "ZONES"})
    space.add_text("Süd", dxfattribs={"layer": "Labels", "insert": (scale, 5 * scale)})
    space.add_line((0, -50 * scale), (scale, -50 * scale), dxfattribs={"layer": "Colour key"})
    return document


@pytest.mark.parametrize(
    ("units", "scale", "saving"),
    [(6, 1, {}), (4, 1000, {"fmt": "bin"}), (5, 100, {}), (2, 1 / 0.3048, {}), (1, 1 / 0.0254, {})],
)
def test_every_unit_gives_the_same_site_in_metres(units, scale, saving, tmp_path):
    site = site_of(room(units, scale), tmp_path, **saving)
    assert site.walkable == ((0, 0), (10, 6))
    assert [wall.path for wall in site.walls] == [((0, 0), (10, 0))]
    assert (*site.pillars[0].centre, site.pillars[0].radius) == pytest.approx((3, 2, 0.4), abs=0.005)
    assert site.zone("Süd").equals(shapely.box(0, 4, 2, 6))


def test_blocks_mirrored_shapes_and_rectangles_land_where_they_are_drawn(tmp_path):
    document = room()
    document.blocks.new("post").add_lwpolyline([(0, 0), (1, 0), (1, 0.5), (0, 0.5)], close=True)
    space = document.modelspace()
    space.add_blockref("post", (6, 2), dxfattribs={"layer": "S-COLS", "rotation": 90})
    space.add_circle((-8, 4), 0.3, dxfattribs={"layer": "Pillars", "extrusion": (0, 0, -1)})
    document.layers.add("old walls").freeze()
    space.add_line((0, 3), (10, 3), dxfattribs={"layer": "old walls"})
    site = site_of(document, tmp_path)
    assert len(site.walls) == 2
    assert site.solid_floor().buffer(1e-6).contains(shapely.box(5.5, 2, 6, 3))
    assert site.pillars[1].centre == pytest.approx((8, 4), abs=0.005)


def test_keys_beside_a_drawing_add_to_it_and_layers_can_be_named(tmp_path):
    drawing = "drawing: {file: site.dxf, unit: cm, origin: [100, 0], layers: {walls: mur*}}"
    keys = f"{drawing}, zones: {{lift: [[5, 5], [6, 6]]}}, walls: [{{path: [[0, 1], [1, 1]]}}]"
    site = site_of(room(scale=100, version="R12", walls="MURS"), tmp_path, keys)
    assert [wall.path for wall in site.walls] == [((-1, 0), (9, 0)), ((0, 1), (1, 1))]
    assert sorted(site.zones) == ["Süd", "lift"]


def test_line_endings_and_trailing_spaces_change_nothing(tmp_path):
    site, file = site_of(room(), tmp_path), tmp_path / "site.dxf"
    file.write_bytes(b" \r".join(file.read_bytes().splitlines()))
    assert load_scenario(tmp_path / "site.yaml").site == site


def test_a_drawing_that_cannot_be_right_is_refused_with_its_cause(tmp_path):
    unnamed, unclosed = ezdxf.new(), room()
    unnamed.modelspace().add_line((0, 0), (5, 0), dxfattribs={"layer": "Sketch"})
    unclosed.modelspace().add_lwpolyline([(0, 0), (1, 0), (1, 1)], dxfattribs={"layer": "ZONE_west"})
    for document, message in (
        (room(units=0), "does not state its unit"),
        (room(version="R12"), "does not state its unit"),
        (room(scale=1000), "its unit must be wrong"),
        (unnamed, "It has Sketch"),
        (unclosed, "is open"),
    ):
        with pytest.raises(InputError, match=message):
            site_of(document, tmp_path)
    for content, message in (
        (b"AC1032\0\0", "DWG"),
        ((ROOT / "docs/tutorials/station.dxf").read_bytes()[:9000], "cut short"),
    ):
        (tmp_path / "site.dxf").write_bytes(content)
        with pytest.raises(InputError, match=message):
            load_scenario(tmp_path / "site.yaml")
