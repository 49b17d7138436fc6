import cv2
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from sim.world import Site
from sim.world.network import Network
from sim.world.routes import Routes
from sim.world.walls import BODY_RADIUS, Walls
from support import camera_at

angles = st.floats(-180, 180)
FLOOR = shapely.box(-5, -5, 5, 5).difference(
    shapely.box(-2, -0.005, 2, 0.005) | shapely.Point(3, 3).buffer(0.6, 3)
)


@given(angles, st.floats(-90, 90), angles, st.floats(-50, 400), st.floats(-50, 300), st.floats(0.1, 80))
def test_projection_round_trips(yaw, pitch, roll, column, row, depth):
    camera = camera_at(yaw=yaw, pitch=pitch, roll=roll)
    point = camera.back_project(np.array(column), np.array(row), np.array(depth))
    assert camera.project(point) == pytest.approx([column, row, depth], abs=1e-6)


def test_projection_agrees_with_opencv():
    camera, points = camera_at(yaw=70, roll=10), np.random.default_rng(0).uniform(-2, 2, (50, 3))
    expected, _ = cv2.projectPoints(
        points, cv2.Rodrigues(camera.axes)[0], -camera.axes @ camera.centre, camera.matrix, None
    )
    assert camera.project(points)[:, :2] == pytest.approx(expected[:, 0])


def test_the_image_is_upright_and_not_mirrored():
    column, row, _ = camera_at(pitch=0).project(np.array([1.0, 0, 6]))
    assert column > 171.3
    assert row < 108.6


def test_ellipsoid_bounds_are_those_of_its_surface():
    camera, centre, semi_axes = camera_at(roll=20), np.array([1.5, -1, 0.9]), np.array([0.2, 0.3, 0.9])
    directions = np.random.default_rng(0).normal(size=(200_000, 3))
    pixels = camera.project(
        centre + semi_axes * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    )[:, :2]
    assert camera.ellipsoid_bounds(centre, semi_axes) == pytest.approx(
        [*pixels.min(axis=0), *pixels.max(axis=0)], abs=0.02
    )


def test_wall_tests_agree_with_shapely():
    starts, ends = np.random.default_rng(1).uniform(-4.9, 4.9, (2, 3000, 2))
    walls, clearance = Walls(FLOOR), shapely.distance(shapely.points(starts), FLOOR.boundary)
    assert walls.clearance(starts) == pytest.approx(clearance)
    gap = shapely.distance(shapely.linestrings(np.stack([starts, ends], axis=1)), FLOOR.boundary)
    free = (clearance > BODY_RADIUS) & shapely.contains_xy(FLOOR, *starts.T)
    assert (walls.allow(starts, ends) == (gap >= BODY_RADIUS))[free].all()
    assert (walls.entered(starts, ends) == (gap == 0))[free].all()


def test_a_route_rounds_an_obstacle_and_is_straight_without_one():
    routes = Routes(FLOOR, np.array([[0.0, 2.0]]))
    aim, distance = routes.lead(np.array([[0.1, -2.0], [3.0, 1.0]]), np.array(0))
    round_the_bare_corner = np.hypot(1.9, 2) + np.hypot(2, 2)
    assert round_the_bare_corner < distance[0] < round_the_bare_corner + 1.0
    assert 0 < aim[0] < np.arctan2(2, 1.9)
    assert (aim[1], distance[1]) == pytest.approx((np.arctan2(1, -3), np.hypot(3, 1)))


def test_remembered_distances_are_within_a_grid_cell_of_the_exact_ones():
    routes, rng = Routes(FLOOR, np.array([[0.0, 2.0], [-4, -4]])), np.random.default_rng(0)
    points, goals = rng.uniform([-4.5, -4.5], [4.5, -0.5], (500, 2)), rng.integers(2, size=500)
    for _ in range(2):
        assert (
            np.quantile(abs(routes.rough_distance(points, goals) - routes.distance(points, goals)), 0.97)
            < 0.075
        )


def test_two_lines_of_one_way_gates_lead_one_way_only():
    fences = [{"path": [[side * 0.5, y], [side * 3, y]]} for side in (-1, 1) for y in (0, 5)]
    gates = {"first": {"centre": [0, 0]}, "second": {"centre": [0, 5]}}
    zones = {"in": [[-1, -4], [1, -3]], "out": [[-1, 8], [1, 9]]}
    network = Network(Site(walkable=[[-3, -4], [3, 9]], walls=fences, gates=gates, zones=zones))
    assert len(network.reachable_goals(np.array([0, -3.5]), "out"))
    assert not len(network.reachable_goals(np.array([0, 8.5]), "in"))
