"""What is too large, or is not where the site is, is refused before the work starts."""

import os
import struct
import zlib

import pytest

from eval import run
from sim import InputError, Trajectories, load_scenario, read_trajectories, simulate
from sim.formats.images import read_levels
from sim.formats.yaml_files import read_yaml
from sim.world import Site
from support import RELEASED, walkers_table
from tracker import fit, track, tracker_settings
from tracker.multiview.published import filter as published


def test_too_fine_a_plan_view_is_refused_before_filming(tmp_path, monkeypatch):
    monkeypatch.setattr("eval.pipeline.simulate", None)
    wide = ["site.walkable=[[-90, -10], [90, 90]]", "site.tracking_area=[[-80, 0], [80, 80]]"]
    scenario = load_scenario("corridor", overrides=[*wide, "site.walls=[]", "sensors.stereo.pitch_deg=10"])
    with pytest.raises(InputError, match=r"The plan view needs .* Raise extraction.cell"):
        run(scenario, tmp_path / "run", settings=tracker_settings(overrides=["extraction.cell=0.011"]))


def test_the_particles_of_several_views_have_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(published, "MAX_VALUES", 100_000)
    folder = simulate(load_scenario("ring", duration=0.1), tmp_path / "run").folder
    with pytest.raises(InputError, match="over the limit of 100,000 values"):
        track(folder, settings=tracker_settings("published"))


def test_fit_counts_positions_off_the_floor(caplog):
    paths = Trajectories(walkers_table(3, 200), 5.0)
    fit(paths, "constant-velocity", site=Site(walkable=((-1, -2), (60, 4))))
    assert "200 of 600 positions are off the site's free floor" in caplog.text
    with pytest.raises(InputError, match=r"400 of 600 positions .* same origin and unit"):
        fit(paths, "constant-velocity", site=Site(walkable=((-1, -2), (60, 1))))


@pytest.mark.parametrize(
    "text",
    [
        "a: " + "[" * 100_000,
        "a: [" + "1," * 400_000 + "]",
        "a: 1\n" + "#" * 2_000_000,
        "a0: &a0 [x, x]\n"
        + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}, *a{n - 1}]\n" for n in range(1, 18)),
        "a: &a [*a]",
    ],
    ids=["deep", "long", "large", "aliases", "circle"],
)
def test_yaml_beyond_its_limits_is_refused(tmp_path, text):
    (tmp_path / "big.yaml").write_text(text)
    with pytest.raises(InputError, match="limit"):
        read_yaml(tmp_path / "big.yaml")


@pytest.mark.parametrize("side", [9000, 60_000])
def test_a_huge_image_is_refused_by_its_header(tmp_path, side):
    data = bytearray((RELEASED / "run/frames/stereo/depth/000000.png").read_bytes())
    data[16:24] = struct.pack(">II", side, side)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    (tmp_path / "huge.png").write_bytes(data)
    with pytest.raises(InputError, match="limit of 8192 pixels"):
        read_levels(tmp_path / "huge.png")


def test_a_site_with_too_many_corners_is_refused():
    pillars = [{"centre": [1 + column, 1 + row], "radius": 0.1} for column in range(20) for row in range(20)]
    with pytest.raises(InputError, match="corners to walk round"):
        load_scenario("concourse", overrides=[f"site.pillars={pillars}"])


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["crowd.demand=900"], "limit of 60,000"),
        (["duration=80000", "frame_rate=1000"], "10,000,000 frames"),
        (["duration=1", "crowd.flows[0].bursts={every: 0.1, people: 5000, spread: 3600}"], "too many trains"),
        (
            [
                "site.walkable=[[-9000, -9000], [9000, 9000]]",
                "crowd.dynamics={model: floor-field, parameters: {trail: 1}}",
            ],
            "25,000,000 cells",
        ),
    ],
)
def test_a_scenario_beyond_a_limit_is_refused(tmp_path, overrides, message):
    with pytest.raises(InputError, match=message):
        simulate(load_scenario("corridor", overrides=overrides), tmp_path / "run", render=False)


def test_tables_and_grids_beyond_their_limits_are_refused(tmp_path, monkeypatch):
    walkers_table().assign(x=lambda rows: rows.x + 900 * rows.id, y=lambda rows: 300 * rows.y).to_csv(
        file := tmp_path / "paths.csv", index=False
    )
    with pytest.raises(InputError, match="100,000 cells"):
        fit(file, "floor-field")
    monkeypatch.setattr("tracker.sensors.depth.plan_view.MAX_CELLS", 10)
    with pytest.raises(InputError, match="plan view needs"):
        track(RELEASED / "run", tmp_path / "tracks.csv", sensor="stereo")
    monkeypatch.setattr("sim.formats.trajectories.reading.MAX_ROWS", 10)
    with pytest.raises(InputError, match="limit of 10 rows"):
        read_trajectories(file)
    os.truncate(file, 3 << 30)
    with pytest.raises(InputError, match="limit"):
        read_trajectories(file)
