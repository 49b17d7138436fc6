"""When a candidate becomes a person, when a track ends, and who comes back."""

from itertools import count

import numpy as np
import shapely
from scipy.optimize import linear_sum_assignment

from sim.common.kernels import Array
from sim.world.camera import Camera
from sim.world.site import inside
from tracker.people.paths import SEEN, Archive, first_sighting, last_seen, last_sighting
from tracker.people.tracks import CENTRE, FLOOR, Track, Z, estimates_of
from tracker.rgbd.appearance import Appearance
from tracker.rgbd.plan_view import PlanView
from tracker.settings import LifeCycleSettings

_FULL_VIEW = 0.6  # The evidence that a real person in plain view gives.
_DOUBT = 0.12  # Evidence that must be met for belief to hold.
_BORNE_OUT = 1.5  # Evidence for each unit of support, at most.
_CANDIDATE_LIFE = 0.4  # How long a candidate lasts with no evidence at all, s.
_LOOK_AHEAD = 0.3  # s
_SAME_PLACE = 0.22  # m
_LIKENESS_WEIGHT = 5.0
_STRANGERS = 0.02  # Density of newcomers who are nobody known, for each m².


class BandRule:
    """As published: a candidate that crosses the band is a person until they leave the area."""

    def __init__(
        self, area: shapely.Polygon, plan_view: PlanView, separation: float, archive: Archive
    ) -> None:
        self._area, self._plan_view, self._separation, self._archive = area, plan_view, separation, archive
        self._ids = count(1)

    def review(self, tracks: list[Track], time: float, dt: float) -> list[Track]:
        """Return the tracks that go on."""
        positions = estimates_of(tracks)[:, FLOOR]
        present, in_band = inside(self._area, positions), self._plan_view.in_band(positions)
        kept: list[int] = []
        for row in sorted(range(len(tracks)), key=lambda row: (not tracks[row].id, -tracks[row].strength)):
            track = tracks[row]
            crowded = (np.hypot(*(positions[kept] - positions[row]).T) < self._separation).any()
            if not present[row] or (crowded and not track.id):
                self._archive.add(track)
                continue
            if not track.id and not in_band[row]:
                track.id = next(self._ids)
            kept.append(row)
        return [tracks[row] for row in sorted(kept)]

    def held_back(self) -> list[Track]:
        return []


class EvidenceRule:
    """Belief in a track grows while it is seen, fades while it is hidden, and falls when it is not there."""

    def __init__(
        self,
        settings: LifeCycleSettings,
        area: shapely.Polygon,
        camera: Camera,
        appearance: Appearance,
        archive: Archive,
    ) -> None:
        self._settings, self._area, self._camera = settings, area, camera
        self._appearance, self._archive = appearance, archive
        self._lost: list[Track] = []
        self._ids = count(1)

    def review(self, tracks: list[Track], time: float, dt: float) -> list[Track]:
        """Return the tracks that go on."""
        settings, estimates = self._settings, estimates_of(tracks)
        fading = _DOUBT / _FULL_VIEW
        present = self._in_reach(estimates[:, CENTRE])
        for track in tracks:
            # A change of light is evidence too, so nothing counts beyond what depth bears out.
            evidence = min(track.evidence, _BORNE_OUT * track.support, _FULL_VIEW + _DOUBT)
            gained = dt * (evidence - _DOUBT) / _FULL_VIEW
            track.belief = min(track.belief + gained, fading * settings.coast)
        present &= (
            np.array([track.belief + fading * _CANDIDATE_LIFE * (not track.id) for track in tracks]) > 0
        )
        present &= ~_duplicates(tracks, estimates[:, FLOOR])
        self._lost += [track for track, stays in zip(tracks, present, strict=True) if track.id and not stays]
        tracks = [track for track, stays in zip(tracks, present, strict=True) if stays]
        tracks = self._confirm(tracks)
        for track in [track for track in self._lost if time - last_seen(track) > settings.rejoin]:
            self._lost.remove(track)
            self._archive.add(track)
        return tracks

    def held_back(self) -> list[Track]:
        """Ended tracks that are not in the archive yet, since their person may come back."""
        return self._lost

    def _in_reach(self, centres: Array) -> Array:
        return inside(self._area, centres) & self._camera.sees(centres, margin=0.3)

    def _confirm(self, tracks: list[Track]) -> list[Track]:
        """Give each proven candidate the id of someone lost or hidden who fits, or else a new one."""
        proven = [track for track in tracks if not track.id and track.belief >= self._settings.confirm]
        missing = self._lost + [track for track in tracks if track.id and track.support < SEEN]
        odds = np.array([[self._log_odds(known, new) for known in missing] for new in proven])
        odds = np.maximum(odds.reshape(len(proven), len(missing)), 0)
        for row, column in zip(*linear_sum_assignment(odds, maximize=True), strict=True):
            if odds[row, column] > 0:
                new, known = proven[row], missing[column]
                began = new.past[0][0]
                new.id, new.past = known.id, [moment for moment in known.past if moment[0] < began] + new.past
                self._appearance.merge(known, new)
                (self._lost if known in self._lost else tracks).remove(known)
        for track in proven:
            track.id = track.id or next(self._ids)
        return tracks

    def _log_odds(self, known: Track, new: Track) -> float:
        """That a newcomer is a known person, against their being a stranger."""
        before, after = last_sighting(known), first_sighting(new)
        gap = after.time - before.time
        if not -0.3 < gap <= self._settings.rejoin or not self._settings.rejoin:
            return 0.0
        # Whoever was on their way out has gone, and must not lend their id to someone coming in.
        if not self._in_reach(
            np.append(before.position + before.velocity * (gap + _LOOK_AHEAD), known.estimate[Z])
        ):
            return 0.0
        expected = before.position + (before.velocity + after.velocity) / 2 * gap
        variance = 0.25**2 + (0.3 * gap) ** 2
        nearness = -((after.position - expected) ** 2).sum() / (2 * variance) - np.log(
            2 * np.pi * variance * _STRANGERS
        )
        turning = ((after.velocity - before.velocity) ** 2).sum() / (2 * (0.55**2 + 0.1 * abs(gap)))
        return float(nearness - turning + _LIKENESS_WEIGHT * self._appearance.likeness(known, new))


def _duplicates(tracks: list[Track], positions: Array) -> Array:
    """Candidates that sit on a better track."""
    standing = np.array([track.belief + 100 * bool(track.id) * (track.support >= SEEN) for track in tracks])
    close = np.linalg.norm(positions[:, None] - positions, axis=2) < _SAME_PLACE
    candidate = np.array([not track.id for track in tracks], dtype=bool)
    rival = candidate | (standing > 50)
    return candidate & (close & rival & (standing > standing[:, None])).any(axis=1)
