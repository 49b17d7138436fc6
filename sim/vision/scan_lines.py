"""Background subtraction along a band of an image, which gives the silhouettes that cross it."""

import cv2
import numpy as np

from sim.common.kernels import Array

_ALIKE = 8  # Grey levels within which samples of the background agree.
_CONTRAST = 12  # Least difference from the background, in any channel.
_CRACK, _SPECK = 3, 3  # Narrower gaps are closed, and narrower silhouettes dropped, pixels.


def _gain(band: Array, background: Array) -> float:
    """The commonest ratio of brightness, since someone near the lens may fill most of the view."""
    ratios = np.sort(np.log((band.sum(axis=-1) + 3) / (background.sum(axis=-1) + 3)), axis=None)
    ratios, run = ratios[np.abs(ratios) < 0.4], ratios.size // 10
    if len(ratios) <= run or not run:
        return 1.0
    return float(np.exp(ratios[np.argmin(ratios[run:] - ratios[:-run]) + run // 2]))


def background_of(bands: Array) -> Array:
    """Each pixel's commonest colour. A median fails in a doorway that is filled half of the time."""
    background = np.quantile(bands, 0.6, axis=0)
    bands = np.array([band / _gain(band, background) for band in bands])
    grey = bands.mean(axis=-1)
    company = np.array([(np.abs(grey - one) < _ALIKE).sum(axis=0) for one in grey])
    agrees = np.abs(grey - np.take_along_axis(grey, company.argmax(axis=0)[None], 0)) < _ALIKE
    return (bands * agrees[..., None]).sum(axis=0) / agrees.sum(axis=0)[..., None]


def foreground_of(band: Array, background: Array) -> Array:
    difference = np.abs(band / _gain(band, background) - background).max(axis=-1).mean(axis=0)
    # Blur widens a silhouette of high contrast, so its edge is put at half of the contrast beside it.
    beside = cv2.dilate(difference[None], np.ones((1, 5), np.uint8))[0]
    marked = (difference > np.maximum(_CONTRAST, beside / 2)).astype(np.uint8)[None]
    for operation, size in ((cv2.MORPH_CLOSE, _CRACK), (cv2.MORPH_OPEN, _SPECK)):
        marked = cv2.morphologyEx(marked, operation, np.ones((1, size), np.uint8))
    return marked[0] > 0
