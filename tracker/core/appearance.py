"""What a person looks like: colours of the legs, the trunk and the head, against those of people at large."""

from collections.abc import Sequence

import numpy as np

from sim.common.kernels import Array, vector_kernel
from tracker.core.tracks import Track

_ZONES, _SHADES, _HUES = 3, 8, 5
_BINS_A_ZONE = _SHADES * _HUES * _HUES
BINS = _ZONES * _BINS_A_ZONE
_INDICES = np.insert(np.indices((_SHADES, _HUES, _HUES), float).reshape(3, -1), 0, 1, axis=0).T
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
        self._affinities: dict[float, dict[Track, Array]] = {}  # Until more is learned.

    def learn(self, tracks: Sequence[Track], seen: Array, dt: float) -> None:
        """`seen` is (tracks, BINS): the share of each body that showed each colour in this frame."""
        self._affinities.clear()
        seen = seen.reshape(len(tracks), _ZONES, _BINS_A_ZONE) * dt
        for track, own in zip(tracks, seen, strict=True):
            track.memory[self._key] = (
                track.memory.get(self._key, 0.0) * np.exp(-own.sum() / self._memory) + own
            )
        self._crowd = np.maximum(self._crowd * np.exp(-dt / _CROWD_MEMORY) + seen.sum(axis=0), 1e-3)

    def affinities(self, tracks: Sequence[Track], power: float = 1.0) -> Array:
        """(tracks, BINS): how much likelier each colour is on this person than on anyone, to a `power`."""
        known = self._affinities.setdefault(power, {})
        if fresh := [track for track in tracks if track not in known]:
            own = np.array([self._of(track) for track in fresh])
            crowd = self._crowd / self._crowd.sum(axis=1, keepdims=True)
            expected = (own + _NOVICE * crowd) / (own.sum(axis=2, keepdims=True) + _NOVICE)
            affinities = (_SURPRISE + (1 - _SURPRISE) * expected / crowd) ** power
            known.update(zip(fresh, affinities.reshape(-1, BINS), strict=True))
        return np.array([known[track] for track in tracks]).reshape(-1, BINS)

    def _of(self, track: Track) -> Array:
        return track.memory[self._key] if self._key in track.memory else np.zeros((_ZONES, _BINS_A_ZONE))


def zone_sums(seen: Array) -> Array:
    """(n, 8) from histograms (n, BINS): for trunk and legs, the count and the sums of the bins' indices."""
    return (seen.reshape(-1, _ZONES, _BINS_A_ZONE)[:, [1, 0]] @ _INDICES).reshape(-1, 8)


def clothes_of(sums: Array) -> Array:
    """(n, 6) from `zone_sums`: red, green and blue of trunk and legs, from 0 to 255; NaN if unseen."""
    count, *indices = sums.reshape(-1, 4).T
    shade, warmth, green = indices / np.where(count > 0, count, np.nan)
    # The bins of `colour_bins`, undone.
    grey = _DARKEST * np.exp((shade + 0.5) / _SHADES_A_LOG)
    redder, greener = (warmth - 2) * grey / 13, (green - 2) * grey / 36
    colours = np.column_stack([redder - greener, 2 * greener, -redder - greener]) + grey[:, None] - 12
    return colours.clip(0, 255).reshape(-1, 6).round(1)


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
