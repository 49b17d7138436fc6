"""Procedural textures. Stereo matching needs detail at every scale, so each is built on fractal noise."""

from functools import cache

import cv2
import numpy as np
from scipy import fft

from sim.common.kernels import Array
from sim.render.materials import Pattern

FABRICS = ("wool", "creased", "stripes", "check", "quilted", "smooth")
_SWATCH, _SIZE = 256, 512  # Pixels.
_GREY = (0.7, 0.7, 0.7)


def _noise(size: int, finest: float, coarsest: float, seed: int) -> Array:
    """Noise of unit variance that tiles, with equal power in each octave between two wavelengths."""
    across = np.fft.rfftfreq(size)
    across = across[across < 1 / finest]  # The other columns of the spectrum would be thrown away.
    frequency = np.sqrt(np.fft.fftfreq(size)[:, None] ** 2 + across**2)
    gain = ((frequency > 1 / coarsest) & (frequency < 1 / finest)) / np.maximum(frequency, 1e-9)
    white = np.random.default_rng(seed).standard_normal((size, size)).astype(np.float32)
    spectrum = fft.fft(fft.rfft(white)[:, : len(across)], axis=0) * gain.astype(np.float32)
    noise = fft.irfft(fft.ifft(spectrum, axis=0), size)
    return noise / noise.std()


def _image(shade: Array, tint: tuple[float, float, float]) -> Array:
    return np.dstack([np.clip(255 * level * shade, 0, 255).astype(np.uint8) for level in tint])


def _tiles() -> Array:
    """Speckled stone tiles, 16 by 16."""
    size, tile = 2048, 128
    shade = 1 + 0.07 * _noise(size, 3, 64, 1) + 0.02 * _noise(size, 200, 2000, 2)
    shade += np.kron(np.random.default_rng(3).normal(0, 0.035, (16, 16)), np.ones((tile, tile)))
    joints = np.arange(size) % tile < 3
    shade[joints[:, None] | joints] *= 0.72
    return _image(shade, (0.70, 0.68, 0.64))


def _panels() -> Array:
    """Glazed panels."""
    size = 512
    shade = 1 + 0.05 * _noise(size, 3, 128, 4)
    shade += np.kron(np.random.default_rng(5).normal(0, 0.03, (8, 4)), np.ones((64, 128)))
    shade[(np.arange(size) % 64 < 2)[:, None] | (np.arange(size) % 128 < 2)] *= 0.7
    return _image(shade, (0.86, 0.86, 0.84))


def _laid(rows: int, columns: int, stagger: float, contrast: float, joint: float) -> Array:
    """The shade of pieces in rows, each of which is shifted against the last by a share of a piece."""
    down, across = np.indices((_SIZE, _SIZE))
    row = down * rows // _SIZE
    across = (across + (row * stagger * _SIZE / columns).astype(int)) % _SIZE
    shade = np.random.default_rng(rows).normal(1, contrast, (rows, columns))[row, across * columns // _SIZE]
    return shade * np.where((down % (_SIZE // rows) < 2) | (across % (_SIZE // columns) < 2), joint, 1)


def _posters() -> Array:
    """Windows, signs and posters."""
    image, rng = _image(1 + 0.05 * _noise(_SIZE, 3, 128, 15), _GREY), np.random.default_rng(16)
    for size in (90, 70, 50, 30, 12, 6):
        for corner in rng.integers(0, _SIZE - size, (600 // size, 2)):
            colour = rng.uniform(30, 230) + rng.normal(0, 25, 3)
            far = corner + rng.integers(size // 3, size, 2)
            cv2.rectangle(image, corner.tolist(), far.tolist(), colour.tolist(), -1)
    return image


@cache
def surface(pattern: Pattern) -> tuple[Array, float]:
    """The texture of a floor or a wall, and the length after which it repeats, m."""
    if pattern in ("tiles", "panels", "posters"):
        draw, repeat = {"tiles": (_tiles, 9.6), "panels": (_panels, 3.2), "posters": (_posters, 8.0)}[pattern]
        return draw(), repeat
    grain = _noise(_SIZE, 2, 48, 10)
    if pattern == "planks":
        streaks = cv2.blur(np.tile(grain, 3), (15, 1))[:, _SIZE:-_SIZE]
        return _image(_laid(32, 2, 0.375, 0.09, 0.7) + 0.12 * streaks, _GREY), 4.8
    if pattern == "bricks":
        return _image(_laid(32, 16, 0.5, 0.1, 1.25) + 0.06 * grain, _GREY), 3.6
    if pattern == "chequer":
        return _image(
            0.6 + 0.7 * ((np.indices(grain.shape) // 64).sum(axis=0) % 2) + 0.05 * grain, _GREY
        ), 4.0
    stains, specks = {"concrete": (0.06, 0.04), "carpet": (0.02, 0.13)}[pattern]
    return _image(1 + stains * _noise(_SIZE, 40, 500, 11) + specks * grain, _GREY), 5.0


@cache
def machine_texture() -> Array:
    """Scuffed steel, with card readers and labels."""
    size, rng = 256, np.random.default_rng(6)
    image = _image(1 + 0.08 * _noise(size, 3, 64, 7), (0.62, 0.67, 0.74))
    for colour in [(30, 34, 44), (30, 110, 200), (40, 160, 100), (225, 225, 215)] * 5:
        corner = rng.integers(0, size - 30, 2)
        cv2.rectangle(image, corner.tolist(), (corner + rng.integers(8, 30, 2)).tolist(), colour, -1)
    return image


@cache
def fabric_atlas() -> Array:
    """A grey swatch, 1 m square, of each of FABRICS, side by side. Clothes tint them."""
    rows, columns = np.indices((_SWATCH, _SWATCH))
    folds, weave = _noise(_SWATCH, 12, 96, 8), _noise(_SWATCH, 2, 12, 9)
    stripes, bars = np.sign(np.sin(rows * np.pi / 12)), np.sign(np.sin(columns * np.pi / 12))
    swatches = [
        0.09 * folds + 0.07 * weave,
        0.15 * folds.T + 0.03 * weave,
        0.06 * folds + 0.03 * weave + 0.16 * stripes,
        0.06 * folds + 0.03 * weave + 0.1 * (stripes + bars),
        0.07 * folds + 0.03 * weave - 0.3 * (rows % 28 < 5),
        0.04 * folds + 0.02 * weave,
    ]
    return _image(np.hstack(swatches) + 1, (0.75, 0.75, 0.75))
