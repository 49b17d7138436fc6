"""Each kernel against the same formula in plain NumPy, over every pixel of a real frame."""

import numpy as np
import pandas as pd
import pytest

from sim import open_recording
from tracker import TrackerSettings
from tracker.core.appearance import Appearance
from tracker.core.tracks import STATE_SIZE, Track
from tracker.sensors.depth.background import Background
from tracker.sensors.depth.likelihoods import silhouette_kernels as kernels
from tracker.sensors.depth.likelihoods import surface
from tracker.sensors.depth.likelihoods.catalogue import PUBLISHED
from tracker.sensors.depth.likelihoods.exclusion import Exclusion
from tracker.sensors.depth.likelihoods.histograms import PAIRINGS
from tracker.sensors.depth.likelihoods.silhouette import Silhouette
from tracker.sensors.depth.view import Optics


@pytest.fixture(scope="module")
def view(gate_run):
    footage = open_recording(gate_run).footage()
    background = Background(
        Optics.of(footage), TrackerSettings().background, None, footage.frames(range(0, 60, 3))
    )
    return background.view_of(footage.frame(30), 0.1)


@pytest.fixture(scope="module")
def person(gate_run):
    truth = pd.read_csv(gate_run / "truth/trajectories.csv").query(
        "frame == 30 and scored == 1 and abs(x) < 4"
    )
    row = truth.sort_values(["visibility", "y"], ascending=[False, True]).iloc[0]
    return np.array([row.x, row.y, row.height / 2, 0.42, 0.42, row.height])


def track_at(ellipsoid, identity=1):
    track = Track.born(np.tile(np.pad(ellipsoid, (0, STATE_SIZE - 6)), (2, 1)), 1.0)
    track.id = identity
    return track


def matched(view):
    """Points, colours and background colours of every pixel with a depth, column by column."""
    valid = view.depth.T > 0
    points = view.optics.camera.centre + view.optics.camera.pixel_rays() * view.depth[..., None]
    behind = np.clip(np.rint(view.background_colour * view.gain), 0, 255).astype(int)
    return [image.swapaxes(0, 1)[valid] for image in (points, view.colour, behind)]


def plain_range(points, camera, ellipsoid, name):
    centre, semi_axes = ellipsoid[:3], ellipsoid[3:] / 2
    origin, rays = (camera - centre) / semi_axes, (points - camera) / semi_axes
    offsets = (points - centre)[(rays @ origin) ** 2 >= (rays**2).sum(axis=1) * (origin @ origin - 1)]
    d = np.linalg.norm(offsets, axis=1)
    surface = d / np.linalg.norm(offsets / semi_axes, axis=1)
    gap = abs(d - surface) / (surface if "relative" in name else 1)
    return 1 - (np.minimum(gap, 1) ** (1 if "linear" in name else 0.5 if "root" in name else 2)).mean()


def plain_histograms(points, colours, ellipsoid, name):
    squared = (((points - ellipsoid[:3]) / (ellipsoid[3:] / 2)) ** 2).sum(axis=1)
    inside, longest = points[squared <= 1], ellipsoid[3:].max() / 2
    if "d1" in name:
        return [np.histogram(np.linalg.norm(inside - ellipsoid[:3], axis=1), 40, (0, longest))[0]]
    if "d2" in name:
        pairs = [inside - np.roll(inside, -1 - int(share * len(inside)), axis=0) for share in PAIRINGS]
        return [np.histogram(np.linalg.norm(pairs, axis=2), 40, (0, 2 * longest))[0]]
    weights = 1 - squared[squared <= 1] if "centred" in name else None
    return [np.bincount(channel, weights, 256) for channel in colours[squared <= 1].T]


def similarities(ours, theirs):
    return np.array([np.sqrt(p / p.sum() * q / q.sum()).sum() for p, q in zip(ours, theirs, strict=True)])


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_likelihoods_equal_plain_numpy(name, view, person, monkeypatch):
    monkeypatch.setattr(surface, "_ENOUGH", np.inf)
    ellipsoids = person + np.random.default_rng(0).normal(0, [0.05, 0.05, 0.05, 0.01, 0.01, 0.02], (70, 6))
    likelihood, tracks, (points, colours, behind) = PUBLISHED[name](), [track_at(person)], matched(view)
    likelihood.remember(view, tracks)
    eye = view.optics.camera.centre
    aside = np.linalg.norm(np.cross(points - eye, person[:3] - eye), axis=1) / np.linalg.norm(
        points - eye, axis=1
    )
    points, colours, behind = (
        one[aside < 1.5] for one in (points, colours, behind)
    )  # No body reaches so far.
    expected = []
    for ellipsoid in ellipsoids:
        if name.startswith("range"):
            expected.append(plain_range(points, view.optics.camera.centre, ellipsoid, name))
            continue
        own = plain_histograms(points, colours, ellipsoid, name)
        if name == "background-contrast":
            expected.append(
                np.sqrt(1 - similarities(own, plain_histograms(points, behind, ellipsoid, name))).prod()
            )
        else:
            rho = similarities(own, plain_histograms(points, colours, person, name)).prod()
            expected.append(np.exp(-int(name.split("exp")[1]) * (1 - rho)) if "exp" in name else rho)
    assert np.exp(likelihood.log_likelihood(view, tracks, ellipsoids[None], tracks)[0]) == pytest.approx(
        expected, rel=5e-3
    )


def test_a_lattice_of_pixels_gives_the_range_likelihood_of_all(view, person, monkeypatch):
    ellipsoids = person + np.random.default_rng(0).normal(0, [0.1, 0.1, 0.05, 0.01, 0.01, 0.02], (1, 50, 6))
    thinned = PUBLISHED["range"]().log_likelihood(view, [], ellipsoids, [])
    monkeypatch.setattr(surface, "_ENOUGH", np.inf)
    whole = PUBLISHED["range"]().log_likelihood(view, [], ellipsoids, [])
    assert 0 < np.abs(thinned - whole).mean() < 0.01
    assert np.corrcoef(thinned[0], whole[0])[0, 1] > 0.98


@pytest.mark.parametrize("feet", [(0, 6, -4), (0, 0, -3), (-0.6, 0.3, -2), (-40, -30, -8), (3, 0, -1.2)])
def test_the_silhouette_kernel_equals_plain_numpy_over_every_ray(feet):
    rng, tolerance = np.random.default_rng(0), 0.2
    bodies = np.array([*feet, 0.21, 1.7]) + rng.normal(0, [0.15, 0.15, 0, 0.02, 0.05], (300, 5))
    points = feet + rng.uniform([-0.7, -0.7, 0], [0.7, 0.7, 1.9], (500, 3))
    ranges = np.linalg.norm(points, axis=1)
    rays = points / ranges[:, None]
    table = np.vstack([rays.T, ranges, rng.uniform(-1, 1, (5, 500))])
    expected = []
    for *position, radius, height in bodies:
        parts = [(0.56 * height, [radius, radius, 0.36 * height]), (height - 0.125, [0.125] * 3)]
        covers, depths = [], []
        for level, semi_axes in parts:
            centre, scaled = (position + np.array([0, 0, level])) / semi_axes, rays / semi_axes
            a, b = (scaled**2).sum(axis=1), scaled @ centre
            off = centre @ centre - b**2 / a
            covers.append(np.clip((1.3 - off) * 1.6, 0, 1))
            depths.append((b - np.sqrt(np.maximum(0, b**2 - a * (centre @ centre - 1)))) / a)
        excess = table[kernels.RANGE] - np.where(covers[1] > covers[0], depths[1], depths[0])
        fit, otherwise = (
            (1 + (excess / tolerance) ** 2 / 4) ** -2,
            np.where(excess > 0, table[kernels.THROUGH], table[kernels.HIDDEN]),
        )
        expected.append(
            (np.maximum(*covers) * (fit * table[kernels.MATCH] + (1 - fit) ** 2 * otherwise)).sum()
        )
    found = kernels.score_particles(
        bodies.T[None].astype("f4", order="C"),
        np.array([0, 500]),
        table.astype("f4", order="C"),
        np.float32([tolerance]),
    )
    assert found[0] == pytest.approx(expected, abs=5e-3)


def test_the_silhouette_peaks_on_a_person_and_tells_hidden_from_absent(view, person):
    silhouette, track = Silhouette(TrackerSettings().silhouette, Appearance(5.0)), track_at(person)
    offsets = np.array([(x, y) for x in np.linspace(-0.4, 0.4, 17) for y in np.linspace(-0.4, 0.4, 17)])
    logs = silhouette.log_likelihood(
        view, [track], (person + np.pad(offsets, ((0, 0), (0, 4))))[None], [track]
    )[0]
    assert np.hypot(*offsets[logs.argmax()]) <= 0.16
    on_bare_floor, behind_the_far_wall = track_at([4.5, 3, *person[2:]]), track_at([0, 12.5, *person[2:]])
    fit, *_ = silhouette.assess(view, [track, on_bare_floor, behind_the_far_wall], 0.1)
    assert fit[0] > 0.4
    assert fit[1] < -0.4
    assert abs(fit[2]) < 0.05


def test_a_second_track_on_one_person_earns_little_and_is_pushed_off(view, person):
    first, second = track_at(person), track_at(person, identity=0)
    silhouette, ellipsoids = Silhouette(TrackerSettings().silhouette, Appearance(5.0)), person[None, None]
    alone, beside = (
        silhouette.log_likelihood(view, [second], ellipsoids, [second, *more]) for more in ([], [first])
    )
    assert beside < 0.35 * alone
    shifted = ellipsoids + np.pad([[0.0], [0.2], [0.5]], ((0, 0), (0, 5)))
    assert Exclusion().log_likelihood(view, [second], shifted, [first, second])[0] == pytest.approx(
        [-6, -4.5, 0]
    )
