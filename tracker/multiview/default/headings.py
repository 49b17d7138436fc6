"""The errors of the views' stated headings. Three views of one object must meet in one point."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from sim.common.kernels import Array
from sim.formats.sensors.angles.visual_angles import AngleFrame, VisualAngles
from sim.world.angles import wrapped
from tracker.core.health import Health
from tracker.multiview.default.gaussians import POSITION, Gaussians

_REMEMBERED = 600  # Sightings of an object.
_PLACING = 0.02  # What is left of the errors of the views' positions, and of bodies that are no ellipses, m.
_TAILS = 3.0  # Degrees of freedom, since some sightings are of ghosts.
_EVIDENT = 12.0  # The gain in twice the log-likelihood that shows an error.
_WORTH_CORRECTING = math.radians(0.12)


@dataclass(frozen=True)
class _Sighting:
    misses: Array  # For each view, radians.
    weights: Array  # (views, views): their precision, with the object's position left free.
    freedom: int


class Headings:
    def __init__(self, angles: VisualAngles, usual_error_deg: float, health: Health) -> None:
        self._angles, self._health, self._usual = angles, health, math.radians(usual_error_deg)
        self._origins = angles.sight.origins
        self._sightings: deque[_Sighting] = deque(maxlen=_REMEMBERED)
        self.errors = np.zeros(len(self._origins))  # Of each view's bearings, radians.
        self.doubt = self._usual * (len(self._origins) > 2)  # What may be left of them.

    def corrected(self, frame: AngleFrame) -> AngleFrame:
        if not self.errors.any():
            return frame
        arcs = [frame.intervals[frame.views == view] - error for view, error in enumerate(self.errors)]
        return AngleFrame.of(frame.number, frame.time, arcs, frame.pictures)

    def note(self, frame: AngleFrame, objects: Gaussians) -> None:
        """Take in the objects that explain a corrected frame."""
        angles, bearings = self._angles, frame.intervals.ravel()
        for position, edges in zip(objects.means[:, POSITION], objects.edges, strict=True):
            if len(views := np.flatnonzero((edges >= 0).all(axis=1))) < 3:
                continue
            x, y = (position - self._origins[views]).T
            misses, weights = np.zeros(len(edges)), np.zeros((len(edges), len(edges)))
            misses[views] = wrapped(bearings[edges[views]] - np.arctan2(y, x)[:, None]).mean(axis=1)
            squares = x * x + y * y
            precisions = 1 / (
                (angles.edge_noise**2 + angles.outline_noise**2 / squares) / 2 + _PLACING**2 / squares
            )
            slopes = np.column_stack([-y, x]) / squares[:, None]
            weighted = slopes * precisions[:, None]
            weights[np.ix_(views, views)] = (
                np.diag(precisions) - weighted @ np.linalg.pinv(slopes.T @ weighted) @ weighted.T
            )
            self._sightings.append(_Sighting(misses + self.errors, weights, len(views) - 2))

    def forget(self) -> None:
        self._sightings.clear()

    def estimate(self) -> None:
        """From all that has been noted. Headings that fit as they are stated stay so."""
        if not self._sightings:
            self.doubt = 0.0
            return
        misses, weights, freedom = (
            np.array([getattr(one, name) for one in self._sightings])
            for name in ("misses", "weights", "freedom")
        )

        def squares(errors: Array) -> Array:
            return np.asarray(np.einsum("ni,nij,nj->n", misses - errors, weights, misses - errors))

        def cost(errors: Array) -> float:
            return float(
                (_TAILS + freedom) @ np.log1p(squares(errors) / _TAILS) + errors @ errors / self._usual**2
            )

        errors, trust = self.errors, np.ones(len(misses))
        for _ in range(8):
            information = np.einsum("n,nij->ij", trust, weights) + np.eye(len(errors)) / self._usual**2
            errors = np.linalg.solve(information, np.einsum("n,nij,nj->i", trust, weights, misses))
            trust = (_TAILS + freedom) / (_TAILS + squares(errors))
        is_evident = cost(0 * errors) - cost(errors) > _EVIDENT and np.abs(errors).max() > _WORTH_CORRECTING
        self.errors = errors * is_evident
        ranges = np.linalg.norm(self._origins - self._origins.mean(axis=0), axis=1).mean()
        spread = math.sqrt(np.trace(np.linalg.inv(information)) / len(errors))
        self.doubt = math.hypot(spread, _PLACING / max(ranges, 1.0)) * is_evident
        self._health.corrections.pop("headings", None)
        self._health.estimates["heading_deg"] = worst = round(math.degrees(np.abs(self.errors).max()), 4)
        if is_evident:
            self._health.corrections["headings"] = f"the headings of its views by up to {worst:.2f}°"
