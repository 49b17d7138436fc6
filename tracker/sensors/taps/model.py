"""A tap says that some person is entering a lane. It places them, and speaks for their track being a person.

A tap starts no track, and a track loses nothing for having none, since children and tailgaters do not tap.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.sensors.taps.taps import MOST_OFFSET
from tracker.core.coverage import VIEW_MARGIN
from tracker.core.sensor_model import Birth, Evidence, Setup
from tracker.core.tally import Tally
from tracker.core.tracks import FLOOR, VELOCITY, Track, estimates_of, particles_of, summarise
from tracker.filtering.association import marginals
from tracker.filtering.weights import Weights
from tracker.scene.exits import as_points
from tracker.sensors.taps.clock import GateClock

_REACH = 1.5  # Tracks this near an entry are looked at, m.
_ALONG, _ACROSS = 0.2, 0.1  # The spread of someone who taps about the entry, m.
_TIMING = 0.2  # And in time, s.
_UNTRACKED = 0.05  # The density of those who tap and have no track: a few in a hundred on half a m².
_LEAST_CLAIM = 0.15  # What seems to be an object still claims this share of a person's odds.
_STALE = 1.5  # A tap that comes later than this cannot be traced back, s.
_NOTABLE, _HOPELESS = 0.5, 40  # An offset of the clock, s; and entries by which it should be clear.
_KEY = "tapped"


@dataclass(frozen=True)
class TapSensor:
    """The log of the site's ticket gates, for `LiveTracker`.

    A measurement is an array (n, 3), with a row for each tap since the last one: its time in seconds, the
    index of its gate among the site's, and 1 for forward or -1 for backward. Push one with each frame of
    another sensor, even if it is empty.
    """

    kind: ClassVar[str] = "taps"


class TapModel:
    gives_detections, measures_points, reads_ahead = False, True, False

    def __init__(self, sensor: Any, setup: Setup) -> None:
        if not (setup.site and setup.site.gates):
            raise InputError(f"{setup.name}: taps need the gates in the site. Add them.")
        self._health, self.tally, gates = setup.health, Tally(), list(setup.site.gates.values())
        # Way 2g is gate g forwards, and 2g + 1 backwards.
        self._aheads = np.array([sign * complex(*gate.forward) for gate in gates for sign in (1, -1)])
        centres, lengths, self._widths = np.repeat(
            [(complex(*one.centre), one.length, one.width) for one in gates], 2, 0
        ).T
        self._entries = centres - self._aheads * lengths / 2
        self._times, self._ways, self._is_whole = np.empty(0), np.empty(0, int), False
        self._clock, self._used_until, self._entered = GateClock(), -np.inf, 0

    def learn_from(self, source: Any) -> None:
        """With every tap at hand, those of a clock that runs ahead can be used in time too."""
        self._add(source.rows)
        self._is_whole = True

    def rewind(self) -> None:
        """It takes no part in a first pass."""

    def observe(self, data: Any, dt: float) -> tuple[float, Array]:
        rows = np.asarray(getattr(data, "taps", data), float)
        if rows.size and not (
            rows.shape[1:] == (3,) and np.isin(2 * rows[:, 1], range(len(self._entries))).all()
        ):
            raise ValueError("Taps must be rows of a time, the index of a gate, and 1 or -1.")
        return self._health.now, rows.reshape(-1, 3)

    def margin(self, centres: Array) -> Array:
        """It sees nobody, but has a say on those near an entry."""
        gaps = np.abs((centres[:, :2] @ [1, 1j])[:, None] - self._entries).min(axis=1)
        return np.where(gaps < _REACH, -VIEW_MARGIN / 2, -np.inf)

    def weigh(self, observation: tuple[float, Array], tracks: Sequence[Track], dt: float) -> list[Birth]:
        time, rows = observation
        if not self._is_whole:
            self._add(rows)
        self._watch_entries(tracks, time)
        self._ratios, self._shown = np.ones(len(tracks)), np.zeros(len(tracks))
        self._measured = np.zeros((len(tracks), 2)), np.tile(np.eye(2), (len(tracks), 1, 1))
        # A tap at the wrong time would go to the wrong person, so none is used until the clock is known.
        if (offset := self._clock.offset) is not None:
            since = max(self._used_until, time + offset - _STALE)
            due = slice(*np.searchsorted(self._times, [since, time + offset], "right"))
            self._used_until = self._times[due].max(initial=since)
            if tracks and len(ways := self._ways[due]):
                self._update(tracks, ways, time + offset - self._times[due])
        return []

    def assess(self, observation: Any, tracks: Sequence[Track], born: Sequence[Track], dt: float) -> Evidence:
        heights = np.array([track.height for track in tracks])
        return Evidence(np.log(self._ratios), self._shown, *self._measured, 0.0, 0.0, 0.0, heights)

    def _add(self, rows: Array) -> None:
        times = np.append(self._times, rows[:, 0])
        ways = np.append(self._ways, 2 * rows[:, 1] + (rows[:, 2] < 0)).astype(int)
        kept = np.argsort(times, kind="stable")
        kept = kept[times[kept] > (self._health.now - 10 * MOST_OFFSET if len(self._times) else -np.inf)]
        self._times, self._ways = times[kept], ways[kept]

    def _watch_entries(self, tracks: Sequence[Track], time: float) -> None:
        lanes = ((estimates_of(tracks)[:, FLOOR] @ [1, 1j])[:, None] - self._entries) / self._aheads
        for track, now in zip(tracks, lanes, strict=True):
            then, before = track.memory.get("lanes", (time, now))
            track.memory["lanes"] = time, now
            is_in = (before.real <= 0) & (now.real > 0) & (np.abs(now.imag) < self._widths.real / 2)
            if is_in.any() and track.id and not track.is_thing and not track.memory.get("entered"):
                way, track.memory["entered"] = int(is_in.argmax()), True
                late = (time - then) * now[way].real / (now - before)[way].real
                self._clock.note(time - late, way, self._times, self._ways)
                self._entered += 1
                self._report()

    def _report(self) -> None:
        health, offset = self._health, self._clock.offset
        health.faults.pop("clock", None)
        if offset is None and self._entered >= _HOPELESS:
            health.faults["clock"] = (
                f"Its taps match no tracks within {MOST_OFFSET:g} s, so they were not used. Check its "
                "time_offset and time_zone, and the names and directions of the gates."
            )
        elif offset is not None and abs(offset) > _NOTABLE:
            health.estimates["clock_offset"] = round(offset, 2)
            if offset > _STALE and not self._is_whole:
                health.faults["clock"] = (
                    f"Its clock is {offset:.1f} s ahead, so taps come too late. Lower its time_offset."
                )
            else:
                health.corrections["clock"] = f"the clock by {-offset:+.1f} s"

    def _update(self, tracks: Sequence[Track], ways: Array, lags: Array) -> None:
        """By taps that were made so many seconds ago. Each is at most one track's, which taps only once."""
        particles, estimates = particles_of(tracks), estimates_of(tracks)
        weights, aheads = np.array([track.weights for track in tracks]), self._aheads[ways]
        speeds = ((estimates[:, VELOCITY] @ [1, 1j])[:, None] / aheads).real
        wanted = self._entries[ways] + aheads * speeds * lags
        shared = np.array([np.trace(np.atleast_2d(one.shared_error)) / 2 for one in tracks])[:, None]
        along, across = _ALONG**2 + (_TIMING * speeds) ** 2 + shared, _ACROSS**2 + shared + 0 * speeds
        offsets = ((particles[0] + 1j * particles[1])[:, None] - wanted[..., None]) / aheads[:, None]
        densities = np.exp(-(offsets.real**2 / along[..., None] + offsets.imag**2 / across[..., None]) / 2)
        is_free = np.array([[way not in one.memory.get(_KEY, ()) for way in ways] for one in tracks])
        densities *= (is_free / (2 * np.pi * np.sqrt(along * across) * _UNTRACKED))[..., None]
        ratios = np.einsum("tkp,tp->tk", densities, weights)
        claims = np.array([one.existence * max(one.person, _LEAST_CLAIM) for one in tracks])
        rows, columns = np.indices(ratios.shape).reshape(2, -1)
        beliefs = marginals((ratios * claims[:, None]).ravel(), rows, columns, ratios.shape)
        free, chosen = beliefs.column_free.reshape(ratios.shape), beliefs.pairs.reshape(ratios.shape)
        self._ratios = 1 + (ratios * free).sum(axis=1)
        likelihoods = weights * (1 + np.einsum("tkp,tk->tp", densities, free))
        summarise(tracks, particles, Weights.from_log(np.log(likelihoods + 1e-300)))
        for row, (track, tap) in enumerate(zip(tracks, chosen.argmax(axis=1), strict=True)):
            track.support += float(np.log(self._ratios[row]))
            if chosen[row, tap] > 0.5:
                track.memory.setdefault(_KEY, set()).add(ways[tap])
                axes = as_points(aheads[tap] * np.array([1, 1j]))
                self._shown[row], self._measured[0][row] = chosen[row, tap], as_points(wanted[row, tap])
                self._measured[1][row] = axes.T @ np.diag([along[row, tap], across[row, tap]]) @ axes
