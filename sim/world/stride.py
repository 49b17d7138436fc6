"""How people step, for every sensor that sees their legs."""

from typing import Any

import numpy as np

TURNING_TIME = 0.25  # For the body to follow a change of direction, s.


def stride_of(height: Any, speed: Any) -> Any:
    """The length of two steps, m, for numbers or arrays."""
    return height * (0.35 + 0.36 * np.minimum(speed, 2.0))
