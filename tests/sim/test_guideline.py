"""The default crowd in tests 1, 4, 6 and 12 of the RiMEA guideline, and at Jülich's bottleneck."""

import corridors
import pytest

import crowds
from support import real_data


def test_one_person_keeps_their_speed_along_a_corridor():
    assert all(26 <= crowds.corridor_time(seed) <= 34 for seed in range(3))


@pytest.mark.parametrize(
    ("way", "setting"),
    [
        ("One-way", "filled"),
        ("Two-way", "fed"),
        pytest.param("One-way", "fed", marks=pytest.mark.thorough),
        pytest.param("Two-way", "filled", marks=pytest.mark.thorough),
        pytest.param("Two-way", "mixed", marks=pytest.mark.thorough),
    ],
)
@pytest.mark.thorough
def test_speed_falls_with_density_as_in_the_juelich_corridors(way, setting):
    seeds = range(100, 103)
    assert corridors.diagram(seeds, way, setting) == pytest.approx(corridors.JUELICH[way], abs=0.1)


def test_pairs_walk_abreast_and_a_little_slower():
    apart, out_of_line, slower = corridors.pairs(range(100, 102))
    assert 0.7 <= apart <= 0.9
    assert 0.15 <= out_of_line <= 0.26
    assert 0.02 <= slower <= 0.15


def test_people_round_a_corner_clear_of_its_walls():
    people, clearance = crowds.corner(0)
    assert people == 20
    assert clearance > 0.15


def test_a_crowd_jams_at_the_first_of_two_doors_and_all_get_out():
    people, first, second = crowds.two_bottlenecks(0)
    assert people == 150
    assert first > 4
    assert second < first / 2


def test_the_bottleneck_passes_as_many_as_the_real_one():
    real_data("juelich")
    figures = crowds.juelich("Jülich bottleneck", range(2))
    assert figures["simulated"][0] == pytest.approx(figures["real"][0], rel=0.25)
    assert figures["simulated"][2] == pytest.approx(figures["real"][2], rel=0.2)
