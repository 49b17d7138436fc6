"""The default crowd in tests 1, 4, 6 and 12 of the RiMEA guideline, and at Jülich's bottleneck."""

import pytest

import crowds
from support import real_data


def test_one_person_keeps_their_speed_along_a_corridor():
    assert all(26 <= crowds.corridor_time(seed) <= 34 for seed in range(3))


def test_speed_falls_with_density():
    speeds = [crowds.fundamental_point(density, 0)[1] for density in (0.5, 1.2, 2)]
    assert speeds[0] == pytest.approx(crowds.weidmann(0.5), abs=0.1)
    assert speeds[0] > speeds[1] > speeds[2]
    assert speeds[2] < 0.85 * speeds[0]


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
