"""What the linker is given: stretches of samples, each of which is sure to be one person's or nobody's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from sim.common.kernels import Array
from tracker.scene.samples import Samples

_NEXT, _LATER = 14, 6  # Candidates for the next tick, and for each longer range of gaps.
_ERROR, _SPEED = 1.5, 1.3  # They are sought within so many metres of the prediction, and more each second.
_STANDING = 0.8  # Anyone slower may be about to stand, m/s.


@dataclass(frozen=True)
class Pieces:
    samples: Samples
    first: Array  # The sample with which each begins.
    begins: Array  # The time of its first row, s.
    ends: Array  # And of its last.
    traits: Array  # (n, k): how it looks, or NaN.
    false_density: Array | float = 0.0  # Of false pieces like it, for each m² and second.
    is_settled: Array | bool = False  # Whether nothing may be joined before it.
    is_skipped: Array | bool = False  # Whether nothing may be joined to it at all.
    birth_odds: Array | float = 1.0  # Factors from what is known of the entrances and exits.
    exit_odds: Array | float = 1.0

    def __len__(self) -> int:
        return len(self.first)

    @cached_property
    def last(self) -> Array:
        return np.append(self.first[1:], len(self.samples)) - 1

    def candidates(self, states: Array, longest_gap: float, longest_pause: float) -> tuple[Array, Array]:
        """Ends, and the starts near their way ahead. `states` (n, 4) are positions and velocities."""
        samples, every, gap, keys = self.samples, np.arange(len(self)), self.samples.tick, []
        ticks = (samples.ticks[self.last] * gap, samples.ticks[self.first] * gap)

        def near(ends: Array, ahead: Array, gaps: tuple[float, float], reach: float, count: int) -> None:
            scale = reach / (gaps[1] - gaps[0])
            tree = KDTree(np.column_stack([samples.positions[self.first], ticks[1] * scale]))
            probes = np.column_stack([ahead, (ticks[0][ends] + np.mean(gaps)) * scale])
            found = tree.query(probes, count, distance_upper_bound=1.12 * reach)[1]
            keys.append((ends[:, None] * len(self) + found)[found < tree.n])

        near(
            every,
            states[:, :2] + states[:, 2:] * gap * 0.7,
            (gap / 2, 1.5 * gap),
            _ERROR + _SPEED * gap,
            _NEXT,
        )
        near(every, states[:, :2], (-gap / 2, gap / 2), _ERROR, _LATER)
        low = 1.5 * gap
        while low < longest_gap:
            high = low + gap * max(1, round(0.45 * low / gap))
            middle = (low + high) / 2
            near(every, states[:, :2] + states[:, 2:] * middle, (low, high), _ERROR + _SPEED * middle, _LATER)
            low = high
        slow = np.flatnonzero(np.hypot(*states[:, 2:].T) < _STANDING)
        for span in {min(longest_gap, longest_pause), longest_pause} - {0}:
            near(slow, states[slow, :2], (0, span), _ERROR, _LATER)
        own = np.flatnonzero(~samples.is_first[self.first])
        end, start = np.divmod(np.unique(np.concatenate([*keys, (own - 1) * len(self) + own])), len(self))
        gaps, is_out = self.begins[start] - self.ends[end], np.broadcast_to(self.is_skipped, len(self))
        kept = (
            (gaps > 0)
            & (gaps <= max(longest_gap, longest_pause))
            & ~is_out[end]
            & ~(is_out | self.is_settled)[start]
        )
        return end[kept], start[kept]
