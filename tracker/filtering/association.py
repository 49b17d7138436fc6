"""The probability that each detection is each track's, by belief propagation (Williams and Lau 2014)."""

import numpy as np

from sim.common.kernels import Array, kernel


@kernel
def messages(odds: Array, rows: Array, columns: Array, tracks: int, detections: int) -> Array:
    """For each pair, the factor by which the other tracks' claims on its detection lower its odds.

    `odds` are those of each pair against the track being missed and the detection being nobody's. The pair's
    probability is then odds × factor / (1 + the sum of that over the track's pairs).
    """
    factors, claims = np.ones(len(odds)), np.empty(len(odds))
    for _ in range(200):
        by_track, by_detection, change = np.ones(tracks), np.ones(detections), 0.0
        for pair in range(len(odds)):
            by_track[rows[pair]] += odds[pair] * factors[pair]
        for pair in range(len(odds)):
            claims[pair] = odds[pair] / max(by_track[rows[pair]] - odds[pair] * factors[pair], 1.0)
            by_detection[columns[pair]] += claims[pair]
        for pair in range(len(odds)):
            factor = 1 / max(by_detection[columns[pair]] - claims[pair], 1.0)
            change, factors[pair] = max(change, abs(factor / factors[pair] - 1)), factor
        if change < 1e-3:
            break
    return factors
