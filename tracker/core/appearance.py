"""What a person looks like: colours of the legs, the trunk and the head, against those of people at large."""

from collections.abc import Sequence

import numpy as np

from sim.common.kernels import Array, vector_kernel
from tracker.core.tracks import Track

_ZONES, _SHADES, _HUES = 3, 8, 5
_BINS_A_ZONE = _SHADES * _HUES * _HUES
BINS = _ZONES * _BINS_A_ZONE
_ZONE_TOPS = (0.7, 1.42)  # m
_DARKEST, _SHADES_A_LOG = 22, 3.6
_SHADE_TOPS = _DARKEST * np.exp(np.arange(1, _SHADES) / _SHADES_A_LOG)
# Pixels that one's own colours do not foresee, as a share of all: turning round shows new ones.
_SURPRISE = 0.25
_NOVICE = 0.03  # Seconds in full view at which one's own colours count half.
_CROWD_MEMORY = 60.0  # s


class Appearance:
    """Histograms count seconds in full view, so they learn only from what is seen."""

    def __init__(self, memory: float, key: str = "appearance") -> None:
        """`key` is where each track keeps its histogram."""
        self._memory, self._key = memory, key
        self._crowd = np.full((_ZONES, _BINS_A_ZONE), 1e-3)
        self._affinities: dict[Track, Array] = {}  # Until more is learned.

    def learn(self, tracks: Sequence[Track], seen: Array, dt: float) -> None:
        """`seen` is (tracks, BINS): the share of each body that showed each colour in this frame."""
        self._affinities.clear()
        seen = seen.reshape(len(tracks), _ZONES, _BINS_A_ZONE) * dt
        for track, own in zip(tracks, seen, strict=True):
            track.memory[self._key] = (
                track.memory.get(self._key, 0.0) * np.exp(-own.sum() / self._memory) + own
            )
        self._crowd = np.maximum(self._crowd * np.exp(-dt / _CROWD_MEMORY) + seen.sum(axis=0), 1e-3)

    def affinities(self, tracks: Sequence[Track]) -> Array:
        """(tracks, BINS): how much likelier each colour is on this person than on anyone."""
        if fresh := [track for track in tracks if track not in self._affinities]:
            own = np.array([self._of(track) for track in fresh])
            crowd = self._crowd / self._crowd.sum(axis=1, keepdims=True)
            expected = (own + _NOVICE * crowd) / (own.sum(axis=2, keepdims=True) + _NOVICE)
            affinities = _SURPRISE + (1 - _SURPRISE) * expected / crowd
            self._affinities.update(zip(fresh, affinities.reshape(-1, BINS), strict=True))
        return np.array([self._affinities[track] for track in tracks]).reshape(-1, BINS)

    def likeness(self, known: Track, new: Track) -> float:
        """Mean log odds, over a new track's pixels, that they are the known person and not someone else."""
        pixels = self._of(new).ravel()
        return float(pixels @ np.log(self.affinities([known])[0]) / (pixels.sum() + 1e-9))

    def clothes(self, track: Track) -> Array:
        """The usual red, green and blue of the trunk and then of the legs, from 0 to 255; NaN if unseen."""
        seen = self._of(track)[[1, 0]]
        with np.errstate(invalid="ignore"):
            shade, warmth, green = (
                np.indices((_SHADES, _HUES, _HUES)).reshape(3, -1) @ seen.T / seen.sum(axis=1)
            )
        # The bins of `colour_bins`, undone.
        grey = _DARKEST * np.exp((shade + 0.5) / _SHADES_A_LOG)
        redder, greener = (warmth - 2) * grey / 13, (green - 2) * grey / 36
        return (
            np.clip(
                np.column_stack([redder - greener, 2 * greener, -redder - greener]) + grey[:, None] - 12,
                0,
                255,
            )
            .ravel()
            .round(1)
        )

    def merge(self, known: Track, new: Track) -> None:
        self._affinities.pop(new, None)
        new.memory[self._key] = self._of(known) + self._of(new)

    def _of(self, track: Track) -> Array:
        return track.memory[self._key] if self._key in track.memory else np.zeros((_ZONES, _BINS_A_ZONE))


@vector_kernel
def colour_bins(colour: Array, gain: float, pixels: Array, heights: Array) -> Array:
    """The bin of some pixels, given as row and column. Shades are finest in the dark, where coats are."""
    bins, seen = np.empty(len(pixels), np.uint16), np.empty((3, len(pixels)), np.uint8)
    for i in range(len(pixels)):
        for channel in range(3):
            seen[channel, i] = colour[pixels[i, 0], pixels[i, 1], channel]
    for i in range(len(pixels)):
        r, g, b = seen[0, i] / gain, seen[1, i] / gain, seen[2, i] / gain
        grey = (r + g + b) / 3 + 12
        shade = 0
        for level in range(_SHADES - 1):
            shade += grey >= _SHADE_TOPS[level]
        warmth = min(_HUES - 1, max(0, int(2.5 + 6.5 * (r - b) / grey)))
        green = min(_HUES - 1, max(0, int(2.5 + 12 * (g - (r + b) / 2) / grey)))
        zone = (heights[i] > _ZONE_TOPS[0]) + (heights[i] > _ZONE_TOPS[1])
        bins[i] = ((zone * _SHADES + shade) * _HUES + warmth) * _HUES + green
    return bins
