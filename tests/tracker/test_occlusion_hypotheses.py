from itertools import product

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from sim import AngleFrame, load_scenario
from sim.world.ellipses import outline, tangent_bearings
from sim.world.viewpoints import Sight
from support import angle_sensor, standing_people
from tracker.multiview.cells import Positions, outline_of
from tracker.multiview.choices import FORBIDDEN, Options, best_choices, best_of_one
from tracker.multiview.default.smoothing import _position_covariances
from tracker.multiview.default.updates import meet
from tracker.multiview.published.constraints import allowed, overlap
from tracker.multiview.published.contact import Contact
from tracker.multiview.published.hypotheses import Part, carried_edges, transition

RING = load_scenario("ring")
seeds = st.integers(0, 2**32)


def scattered(seed, count, views):
    """True poses and what the views see. One view looks along ±π, so its intervals cross that."""
    rng = np.random.default_rng(seed)
    lattice = np.array(list(product(np.arange(-1.8, 2, 1.2), repeat=2)))
    positions, headings = (
        rng.permutation(lattice)[:count] + rng.uniform(-0.09, 0.09, (count, 2)),
        rng.uniform(-3, 3, count),
    )
    rig = RING.sensors["views"]
    rig = rig.model_copy(update={"circle": rig.circle.model_copy(update={"count": views})})
    snapshot, travellers = standing_people(positions, width=1.0, headings=headings)
    seen = angle_sensor(rig, RING.site, travellers, 0).observe(snapshot)
    poses = np.column_stack([positions, headings + np.pi / 2])
    return (
        poses,
        AngleFrame.of(0, 0, seen.intervals),
        np.concatenate(seen.owners).ravel(),
        Sight(rig.placed(), RING.site),
    )


@given(seeds, st.integers(1, 9), st.integers(3, 8))
def test_true_objects_always_lie_in_a_cell(seed, count, views):
    poses, frame, _, sight = scattered(seed, count, views)
    rows, cells = Positions(sight, poses[:, :2]).cells(frame)
    assert rows.tolist() == list(range(count))
    for pose, cell in zip(poses, cells.tolist(), strict=True):
        polygon = shapely.Polygon(outline_of(tuple(cell), frame, sight.origins)[0])
        assert polygon.buffer(1e-6).contains(shapely.Polygon(outline(pose[:2], pose[2], 0.5, 0.25)))


@given(seeds, st.integers(1, 9), st.integers(3, 8))
def test_the_true_hypothesis_is_always_valid(seed, count, views):
    poses, frame, owners, sight = scattered(seed, count, views)
    tangents = tangent_bearings(poses[:, None, :2] - sight.origins, poses[:, None, 2], 0.5, 0.25)[
        ..., None
    ].astype(np.float32)
    cells = Positions(sight, poses[:, :2]).cells(frame)[1]
    assert (owners > 0).all()
    for person, cell in enumerate(map(tuple, cells.tolist())):
        contact, touched = Contact(frame, tangents[person], 1e-4), tuple(np.flatnonzero(owners == person + 1))
        assert contact.likeliest_cells(np.ones((1, 1))) == [cell]
        sets, likelihoods = contact.edge_sets(outline_of(cell, frame, sight.origins)[1], set(), np.ones(1))
        assert likelihoods[sets.index(touched), 0] > 0
    states = np.arange(count), np.zeros((count, 1), np.int64), frame.intervals.mean(axis=1)[cells]
    assert allowed(poses[:, None].astype(np.float32), tangents, *states, 0.5, 0.25).all()


@pytest.mark.parametrize(("second", "is_allowed"), [(3.1, True), (3.3, False), (3.1 - 2 * np.pi, True)])
def test_a_gap_inside_an_interval_is_not_allowed(second, is_allowed):
    tangents = np.array([[3.0, 3.2], [second, second + 0.2]], np.float32).reshape(2, 1, 2, 1)
    poses = np.array([[[0, 0, 0]], [[5, 0, 0]]], np.float32)
    states = np.arange(2), np.zeros((2, 1), np.int64), np.full((2, 1), 3.2)
    assert allowed(poses, tangents, *states, 0.5, 0.25)[0] == is_allowed


def test_ellipses_overlap_when_their_polygons_do():
    for dx, dy, first, second in np.random.default_rng(0).uniform(-1, 1, (400, 4)) * [0.9, 0.9, 3, 3]:
        one, other = (
            shapely.Polygon(outline(np.array(centre), turn, 0.5, 0.25, 400))
            for centre, turn in (((0, 0), first), ((dx, dy), second))
        )
        if one.distance(other) > 1e-3 or one.intersection(other).area > 1e-4:
            assert overlap(dx, dy, first, second, 0.5, 0.25) == one.intersects(other)


@given(seeds, st.sampled_from([FORBIDDEN, -3.0, 1.0]))
def test_the_best_choices_are_those_of_brute_force(seed, unowned_score):
    rng = np.random.default_rng(seed)
    options = Options(np.repeat(np.arange(5), 4), rng.normal(0, 2, 20), rng.random((20, 4)) < 0.25)
    objects, bases, unowned = (
        np.array([[0, 1, 2, 3], [4, -1, 1, 0]]),
        rng.normal(size=2),
        np.full(4, unowned_score),
    )

    def totals(row):
        for picked in product(*(np.flatnonzero(options.owners == one) for one in row if one >= 0)):
            touches = options.edges[list(picked)].sum(axis=0)
            if (
                touches.max() <= 1
                and (total := options.scores[list(picked)].sum() + unowned[touches == 0].sum()) > -1e5
            ):
                yield total

    found = best_choices(objects, bases, options, unowned, keep=7, window=40)
    expected = sorted(
        (base + total for row, base in zip(objects, bases, strict=True) for total in totals(row)),
        reverse=True,
    )
    assert found.totals == pytest.approx(expected[:7])
    assert best_of_one(objects[0], options, unowned, keep=7, window=40).totals == pytest.approx(
        sorted(totals(objects[0]), reverse=True)[:7]
    )
    for row, parent in zip(found.options, found.parents, strict=True):
        assert np.append(options.owners, -1)[row].tolist() == objects[parent].tolist()


@given(st.floats(-np.pi, np.pi))
def test_outer_edges_persist_through_a_merge_and_a_split_anywhere_on_the_circle(turn):
    apart = AngleFrame.of(0, 0, [turn + np.array([[-0.3, -0.01], [0.01, 0.3]])])
    joined = AngleFrame.of(1, 1, [turn + np.array([[-0.29, 0.29]])])
    first = int(np.argmax(np.sin(turn - apart.intervals[:, 0]) > 0.1))
    outer = {0: 2 * first, 1: 2 * (1 - first) + 1}
    assert carried_edges(apart, joined) == outer
    assert carried_edges(joined, apart) == {old: new for new, old in outer.items()}


def test_transitions_from_a_hypothesis_sum_to_one():
    before, rivals = (Part(1, (0,), (0, 2)), Part(2, (0,), (1,)), Part(3, (0,), ())), {0: 3, 1: 2, 2: 1, 3: 3}
    probabilities = {
        owners: transition(
            before,
            tuple(
                Part(label, (0,), tuple(edge for edge in range(4) if owners[edge] == label))
                for label in (1, 2, 3)
            ),
            {0: 0, 1: 1, 2: 2},
            rivals,
            0.6,
        )
        for owners in product((1, 2, 3), (1, 2), (1,), (1, 2, 3))
    }
    assert sum(probabilities.values()) == pytest.approx(1)
    assert probabilities[1, 2, 1, 3] == pytest.approx(0.6 * 0.6 / 3)


@pytest.mark.parametrize("touches", [True, False])
def test_an_edge_updates_a_circle_as_quadrature_does(touches):
    mean, covariance = np.array([0.45, 0, 0, 0, 0.3, 0, 0]), np.diag([0.04, 1, 1, 1, 0, 0, 0])
    score = meet(mean, covariance, 1.0, 0.0, 0.1, 0.01, 0.0, 0.1, touches, np.empty(7))
    edge = stats.norm(0.4, 0.1)
    x = np.linspace(-2, 3, 5001)
    density = stats.norm(0.45, 0.2).pdf(x) * (edge.pdf(x) if touches else edge.cdf(x))
    mass, first, second = (integrate.trapezoid(density * x**power, x) for power in range(3))
    assert (score, mean[0], covariance[0, 0]) == pytest.approx(
        (np.log(mass), first / mass, second / mass - (first / mass) ** 2)
    )


def test_the_smoothers_covariances_are_those_of_the_dense_inverse():
    lower = np.triu(np.tril(np.random.default_rng(0).normal(0, 0.3, (24, 24))), -8) + 2 * np.eye(24)
    bands = np.array([np.pad(np.diagonal(lower, -offset), (0, offset)) for offset in range(9)])
    inverse = np.linalg.inv(lower @ lower.T)
    assert _position_covariances(bands) == pytest.approx(
        np.array([inverse[row : row + 2, row : row + 2] for row in range(0, 24, 4)])
    )
