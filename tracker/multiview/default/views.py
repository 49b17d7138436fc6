"""What each view can tell: its shadows, its noise, and where the site lets people come and go."""

from dataclasses import dataclass

import numpy as np
import shapely

from sim.common.kernels import Array
from sim.formats.sensors.angles.visual_angles import AngleFrame, VisualAngles
from sim.world.angles import wrapped
from sim.world.site import inside
from sim.world.viewpoints import BEARING_STEP, BEARINGS
from tracker.core.doors import door_floor
from tracker.multiview.choices import Options
from tracker.multiview.default.gaussians import Gaussians
from tracker.multiview.default.updates import branch

_RINGS = 160  # Ranges at which shadows are tabulated.
_LEAST_NOISE = 0.004  # Of an outline, for what a Gaussian leaves out, m.
_LOG_UNOWNED, _LOG_CUT = -5.0, 0.5  # Density of an edge that nobody touches: anywhere, and at a shadow.


@dataclass(frozen=True)
class Branches:
    options: Options
    gaussians: Gaussians  # One for each option.
    fates: Array


class Views:
    def __init__(self, angles: VisualAngles) -> None:
        self.sight, self.origins, site = angles.sight, angles.sight.origins, angles.site
        self.edge_noise, self.outline_noise = angles.edge_noise, max(angles.outline_noise, _LEAST_NOISE)
        self.has_outline_noise = angles.outline_noise > 0
        self._joining = 2 * BEARING_STEP + 2.5 * self.edge_noise
        corners = shapely.get_coordinates(site.free_floor().envelope)
        self._ring = float(np.hypot(*(corners[:, None] - self.origins).T).max(initial=1.0) / _RINGS)
        self._shadows, self._cuts = [], []
        for view, reach in enumerate(self.sight.reach):
            rings = [self.sight.shadows(view, (ring + 0.5) * self._ring) for ring in range(_RINGS)]
            self._shadows.append((np.concatenate(rings), np.cumsum([0, *map(len, rings)])))
            jumps = np.flatnonzero(np.abs(np.diff(np.minimum(reach, 1e4), prepend=min(reach[-1], 1e4))) > 0.3)
            self._cuts.append(jumps * BEARING_STEP - np.pi if len(jumps) < BEARINGS // 10 else np.empty(0))
        self._doors = door_floor(site)
        self.has_doors = not self._doors.is_empty

    def at_a_door(self, positions: Array) -> Array:
        return inside(self._doors, positions)

    def unowned_scores(self, frame: AngleFrame) -> Array:
        """For each edge."""
        scores = np.full(frame.intervals.shape, _LOG_UNOWNED)
        for view, cuts in enumerate(self._cuts):
            off = np.abs(wrapped(frame.intervals[frame.views == view, :, None] - cuts))
            is_cut = (off < self._joining).any(axis=-1)
            scores[frame.views == view] = np.where(is_cut, _LOG_CUT, _LOG_UNOWNED)
        return scores.ravel()

    def branches(
        self, gaussians: Gaussians, frame: AngleFrame, view: int, departures: Array, kick: float, dt: float
    ) -> Branches:
        """The options' edges are the view's own, and the Gaussians' those of the frame."""
        first, end = np.searchsorted(frame.views, [view, view + 1]).tolist()
        noises = self.edge_noise, self.outline_noise, self._joining
        parents, scores, fates, edges, means, covariances = branch(
            gaussians.means, gaussians.covariances, departures, self.origins[view],
            frame.intervals[first:end], *self._shadows[view], self._ring, *noises, kick, dt,
        )  # fmt: skip
        touched = np.zeros((len(scores), 2 * (end - first) + 1), bool)
        np.put_along_axis(touched, edges, True, axis=1)
        all_edges = gaussians.edges.take(parents, axis=0)
        all_edges[:, view] = np.where(edges < 0, edges, edges + 2 * first)
        children = Gaussians(
            means, covariances, gaussians.labels[parents], all_edges, gaussians.idle[parents]
        )
        return Branches(Options(parents, scores, touched[:, :-1]), children, fates)
