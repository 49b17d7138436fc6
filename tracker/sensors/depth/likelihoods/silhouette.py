"""A likelihood that explains each pixel once, so that hidden is not absent.

A particle is a trunk and a head. A pixel that they cover counts for the particle when it shows unexplained
foreground at their depth, against it when the camera sees through them, and not at all when something
nearer is in the way. What the other tracks explain earns nothing, so tracks do not pile onto one person.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sim.common.kernels import Array
from sim.world.people import USUAL_HEIGHT
from tracker.core.appearance import BINS, Appearance, colour_bins, zone_sums
from tracker.core.tracks import CENTRE, ELLIPSOID, HEIGHT, SIZE, WIDTH, Track, estimates_of
from tracker.sensors.depth.classes import known_height
from tracker.sensors.depth.likelihoods import silhouette_kernels as kernels
from tracker.sensors.depth.likelihoods.body import bodies_of, boxes_of, slimness
from tracker.sensors.depth.likelihoods.ray_table import DZ, RANGE, read_pixels, sample_pixels
from tracker.sensors.depth.view import View
from tracker.settings.depth import SilhouetteSettings

_MOST_RAYS = 8  # Round a vague track, as a multiple of those on the body.
_TENTATIVE = 0.35  # How firmly an unconfirmed track holds its pixels against the others.
_LOWEST = 0.75  # m
_VAGUE = 0.3  # A track whose position is this uncertain holds them half as firmly, m.


@dataclass(frozen=True)
class _Rays:
    """Sampled pixels. Track t owns columns starts[t] to starts[t + 1]."""

    starts: Array
    table: Array  # Rows as in ray_table.
    bins: Array
    unclaimed: Array  # How surely each shows foreground that no other track explains.
    share: Array  # For each track, one ray as a share of the whole body.
    tolerance: Array  # For each track, of depth.


class Silhouette:
    def __init__(self, settings: SilhouetteSettings, appearance: Appearance) -> None:
        self._settings, self._appearance = settings, appearance

    def log_likelihood(
        self, view: View, tracks: Sequence[Track], ellipsoids: Array, everyone: Sequence[Track]
    ) -> Array:
        bodies = bodies_of(np.ascontiguousarray(ellipsoids.transpose(2, 0, 1)), view.optics.camera.centre)
        rays = self._rays(view, tracks, bodies, everyone)
        scores = kernels.score_particles(bodies, rays.starts, rays.table, rays.tolerance)
        odd_height = self._oddness(tracks, ellipsoids[..., HEIGHT])
        return scores * rays.share[:, None] * self._settings.sharpness - odd_height

    def remember(self, view: View, tracks: Sequence[Track]) -> None:
        """Colours are learned in `assess`, which the tracker calls whatever its likelihoods."""

    def assess(self, view: View, tracks: Sequence[Track], dt: float) -> tuple[Array, Array, Array]:
        """Each estimate's fit, from about −1 to 1, its visible fraction, and its colours. Learns those."""
        bodies = _bodies(view, estimates_of(tracks)[:, ELLIPSOID])[..., None]
        rays = self._rays(view, tracks, bodies, tracks)
        fit = kernels.score_particles(bodies, rays.starts, rays.table, rays.tolerance)[:, 0] * rays.share
        owner = np.repeat(np.arange(len(tracks)), np.diff(rays.starts))
        shown = (
            kernels.fits(bodies[..., 0], rays.starts, rays.table, rays.tolerance)
            * rays.unclaimed
            * rays.share[owner]
        )
        seen = np.bincount(owner * BINS + rays.bins, shown, len(tracks) * BINS).reshape(-1, BINS)
        self._appearance.learn(tracks, seen, dt)
        # A body that the camera mostly sees through is not there, whatever else it touches.
        return fit, seen.sum(axis=1) * (fit > 0), zone_sums(seen)

    def unexplained(self, view: View, tracks: Sequence[Track]) -> Array:
        """An image of how surely each pixel shows foreground that is no tracked person."""
        weights = view.foreground()
        ellipsoids = estimates_of(tracks)[:, ELLIPSOID]
        boxes = view.optics.camera.ellipsoid_boxes(ellipsoids[:, CENTRE], ellipsoids[:, SIZE] / 2 + 0.15)
        tolerance = self._tolerances(view, ellipsoids)
        kernels.erase(weights, view.depth, view.optics.ray_steps, boxes, _bodies(view, ellipsoids), tolerance)
        return weights

    def _oddness(self, tracks: Sequence[Track], heights: Array) -> Array:
        """A candidate may be a child. A person keeps their height, or the track would shrink onto a bag."""
        settings = self._settings
        lowest = np.clip([known_height(track) for track in tracks], _LOWEST, USUAL_HEIGHT)[:, None]
        usual = ((heights - USUAL_HEIGHT) / settings.stature) ** 2 / 2
        short = np.minimum(
            ((np.maximum(heights, lowest) - USUAL_HEIGHT) / settings.stature) ** 2 / 2, settings.shortness
        )
        return np.where(
            heights > USUAL_HEIGHT,
            usual,
            short + (np.minimum(heights - lowest, 0) / settings.stature) ** 2 / 2,
        )

    def _rays(self, view: View, tracks: Sequence[Track], bodies: Array, everyone: Sequence[Track]) -> _Rays:
        settings, camera = self._settings, view.optics.camera
        own, others = estimates_of(tracks)[:, ELLIPSOID], estimates_of(everyone)[:, ELLIPSOID]
        boxes = boxes_of(bodies, camera.matrix @ camera.axes, camera.width, camera.height)
        body_pixels = _pixels_of_body(view, own)
        box_pixels = (boxes[:, 2] - boxes[:, 0]) * (boxes[:, 3] - boxes[:, 1])
        stride = np.sqrt(np.maximum(np.maximum(body_pixels, box_pixels / _MOST_RAYS) / settings.rays, 1))
        starts, pixels = sample_pixels(boxes, stride, view.number)
        images = (view.depth, view.background_depth, view.nearer, view.changed)
        table = read_pixels(pixels, view.optics.ray_steps, *images)
        heights = camera.centre[2] + table[DZ] * table[RANGE]
        bins = colour_bins(view.colour, view.gain, pixels, heights)

        other_boxes = camera.ellipsoid_boxes(others[:, CENTRE], others[:, SIZE] / 2)
        meet: Any = (boxes[:, None, :2] < other_boxes[:, 2:]).all(axis=2) & (
            other_boxes[:, :2] < boxes[:, None, 2:]
        ).all(axis=2)
        index = {track: row for row, track in enumerate(everyone)}
        rows = np.array([index[track] for track in tracks])
        meet[np.arange(len(tracks)), rows] = False
        firmness = np.array(
            [
                (1.0 if t.id and not t.is_thing else _TENTATIVE) / (1 + (t.spread / _VAGUE) ** 2)
                for t in everyone
            ]
        )
        hold = meet * firmness
        affinity = self._appearance.affinities(everyone, settings.colour)
        tolerance = self._tolerances(view, others)
        unclaimed = kernels.value_pixels(
            starts, table, bins, rows, hold, affinity, _bodies(view, others), tolerance, settings.miss
        )
        return _Rays(starts, table, bins, unclaimed, stride**2 / body_pixels, tolerance[rows])

    def _tolerances(self, view: View, ellipsoids: Array) -> Array:
        depth = view.optics.camera.project(ellipsoids[:, CENTRE])[:, 2]
        return np.hypot(view.optics.noise.at(depth), self._settings.shape_noise).astype(np.float32)


def _bodies(view: View, ellipsoids: Array) -> Array:
    """One body for each ellipsoid."""
    return bodies_of(np.ascontiguousarray(ellipsoids.T[..., None]), view.optics.camera.centre)[..., 0]


def _pixels_of_body(view: View, ellipsoids: Array) -> Array:
    """About how many pixels each body would cover in full view."""
    camera = view.optics.camera
    sight = ellipsoids[:, CENTRE] - camera.centre
    distance, depth = np.linalg.norm(sight, axis=1), np.maximum(sight @ camera.axes[2], 0.5)
    radius, half_height = (
        ellipsoids[:, WIDTH] / 2 * slimness(ellipsoids[:, HEIGHT]),
        0.42 * ellipsoids[:, HEIGHT],
    )
    area = np.pi * radius * np.hypot(radius * sight[:, 2], half_height * np.hypot(*sight[:, :2].T)) / distance
    return area * camera.fx * camera.fy * distance / depth**3
