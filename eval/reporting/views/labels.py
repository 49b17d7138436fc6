"""Text on a frame of video."""

import cv2

from eval.reporting.colours import WHITE
from sim.common.kernels import Array


def label(image: Array, text: str, corner: tuple[int, int], ink: tuple[int, ...], size: float = 0.45) -> None:
    """White on a patch of `ink`, above and right of `corner`, or as near to it as the image allows."""
    text = text.encode("ascii", "replace").decode()
    (width, height), _ = cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, size, 1 + (size > 0.6))
    x = max(1, min(corner[0], image.shape[1] - width - 1))
    y = max(height + 2, min(corner[1], image.shape[0] - 4))
    behind = image[y - height - 2 : y + 4, x - 1 : x + width + 1]
    behind[:] = cv2.add(behind >> 2, (*(part // 3 for part in ink), 0))
    cv2.putText(image, text, (x, y), cv2.FONT_HERSHEY_SIMPLEX, size, WHITE, 1 + (size > 0.6), cv2.LINE_AA)
