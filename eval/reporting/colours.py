"""The colour of each track, the same in plots and in video."""

import colorsys
from functools import lru_cache

RED, WHITE = (255, 40, 40), (255, 255, 255)


def track_colour(track: int) -> tuple[float, float, float]:
    """Far apart for near ids, and never red, which marks failures."""
    return colorsys.hsv_to_rgb(0.1 + 0.72 * (int(track) % 1009 * 0.618034 % 1), 0.7, 1.0)


@lru_cache(4096)
def ink_of(track: int) -> tuple[int, ...]:
    return tuple(round(255 * part) for part in track_colour(track))
