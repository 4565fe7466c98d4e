"""The power spectrum of the noise, from the flattest blocks of 16×16 pixels.

Texture and correlated noise both have more energy at low frequencies than at high ones. They differ in three ways:

- White noise that was added to texture leaves a flat floor at the highest frequencies.
- The spectrum of noise levels off towards low frequencies, and that of texture keeps rising.
- Noise is usually faint beside the picture, and a texture that fills the image is the picture.

Where that leaves a doubt, the energy is taken for texture, and is kept.
"""

import math
from enum import Enum
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from varexp.imaging.estimation.blocks import band, cosines, cut, dct_matrix, frequencies, lowest
from varexp.result import Array

SIDE = 16
_BLOCKS, _FEWEST_BLOCKS = 1600, 60
_EDGES = (0.09, 0.18, 0.31, 0.5, 0.75, 1.0, math.inf)
"""The frequencies that bound six bands, whose periods are about 14, 8, 5, 3.2, 2.3 and 1.8 pixels."""
_HALF = np.random.default_rng(0).random(SIDE**2) < 0.5
"""Blocks are chosen by one half of their coefficients, and measured in the other, so that the choice adds no bias."""


class Verdict(Enum):
    WHITE = "white"
    CORRELATED = "correlated"
    MUFFLED = "white noise whose highest frequencies are weakened by JPEG"
    DOUBTFUL = "either texture or correlated noise"


class Spectra(NamedTuple):
    power: Array
    """The variance of each DCT coefficient in the flattest blocks, (C, 16²)."""
    covariance: Array
    """That between the channels, at the upper half of the frequencies."""
    contrast: float
    """The standard deviation of the blocks' means, over all channels."""


def measure(tiles: Array, flat_range: float) -> Spectra | None:
    """The spectra of tiles (C, n, h, w) with NaN for wild pixels, or None if too few blocks have noise."""
    pixels = cut(tiles, SIDE, _BLOCKS)
    pixels = pixels[:, np.ptp(pixels, axis=2).sum(axis=0) > 0]
    if not pixels.size:
        return None
    contrast = math.sqrt(pixels.mean(axis=2).var(axis=1).sum())
    # Where much of the strongest channel is saturated, or painted in one colour, the noise is gone.
    strongest = pixels[np.argmax(pixels.var(axis=(1, 2)))]
    repeats = (strongest[:, 1:] == strongest[:, :-1]).mean(axis=1)
    extreme = ((strongest == strongest.min()) | (strongest == strongest.max())).mean(axis=1)
    for intact in ((extreme < 0.1) & (repeats < 0.8), repeats < 0.9):
        if np.count_nonzero(intact) >= _FEWEST_BLOCKS:
            break
    else:
        return None
    coefficients = cosines(pixels[:, intact])
    energy = np.einsum("cnk,cnk->nk", coefficients, coefficients)
    power, covariance = np.empty((len(tiles), SIDE**2)), np.zeros((len(tiles),) * 2)
    for half in (_HALF, ~_HALF):
        detail = energy @ (frequencies(SIDE) * half * band(SIDE, 0.09, 0.625))
        share = np.mean(detail <= flat_range * np.quantile(detail, 0.05))
        flat = coefficients[:, lowest(detail, min(share, 0.5), 24)]
        power[:, ~half] = np.mean(flat[..., ~half] ** 2, axis=1)
        fine = flat[..., ~half & band(SIDE, 0.5)].reshape(len(tiles), -1)
        covariance += fine @ fine.T / (2 * fine.shape[1])
    return Spectra(power, covariance, contrast)


def _amplitudes(power: Array) -> Array:
    return np.sqrt([power[band(SIDE, *ends)].mean() for ends in pairwise(_EDGES)]) + 1e-300


def judge(power: Array, contrast: float, jpeg: bool) -> Verdict:
    """What the spectrum of one channel shows, in an image that has the grid of a `jpeg` file or not."""
    if power.mean() < 0.25:  # The unit is the estimated white level. Blocks far below it were painted or filled in.
        return Verdict.WHITE
    coarsest, coarse, middle, fine, finer, finest = _amplitudes(power)
    steep = max(middle, 0.6 * coarse) > 2.2 * finest
    floor = finer < 1.4 * finest
    levels_off = coarsest < 2.2 * middle or coarsest < 1.35 * coarse
    size = math.sqrt(power[band(SIDE, 0.09)].mean())
    faint = size < 0.12 * contrast
    if steep and (levels_off or (faint and not floor)) and (middle > 3 * finest or not jpeg):
        return Verdict.CORRELATED
    # Coarse grain falls far faster in the middle bands than in the first, and so does a blurred texture. That is
    # either stronger beside the picture, or falls more in the first band.
    first_fall = coarsest / coarse
    bends = max(coarse / fine, middle / finer) > 2.3 * first_fall**2
    if bends and size < (1.9 - first_fall) * contrast:
        return Verdict.CORRELATED
    if jpeg:
        return Verdict.MUFFLED
    return Verdict.DOUBTFUL if bends or (steep and finer > 1.7 * finest) else Verdict.WHITE


def grid_ratio(tiles: Array) -> float:
    """The finest DCT coefficient on the 8×8 grid where it is least, over that on the grid half a block away.

    JPEG makes it nearly 0 on its own grid. The ratio is near 1 without JPEG, or if white noise was added afterwards.
    """
    if min(tiles.shape[1:]) < 64:
        return 1.0
    top, left = (max(side - 256, 0) // 2 for side in tiles.shape[1:])
    finest = tiles[:: len(tiles) // 16 | 1, top : top + 256, left : left + 256]
    for axis in (1, 2):
        finest = sliding_window_view(finest, 8, axis=axis) @ dct_matrix(8)[7]
    rows, columns = (side // 8 for side in finest.shape[1:])
    by_offset = np.abs(finest[:, : 8 * rows, : 8 * columns]).reshape(-1, rows, 8, columns, 8)
    sizes = np.median(np.nan_to_num(by_offset).transpose(2, 4, 0, 1, 3).reshape(64, -1), axis=1)
    least = int(np.argmin(sizes))
    away = np.roll(sizes.reshape(8, 8), (4, 4), axis=(0, 1)).flat[least]
    return float(sizes[least] / away) if away else 1.0


def has_stripes(power: Array) -> bool:
    """Whether whole rows or columns have noise of their own."""
    square = power.reshape(SIDE, SIDE)
    return bool(max(square[0, 10:].mean(), square[10:, 0].mean()) > 8 * np.median(square[6:, 6:]))


def correlated_noise(power: Array, growth: float) -> Array:
    """The measured spectrum, without what the picture adds at the lowest frequencies."""
    coarsest, coarse, middle, *_ = _amplitudes(power)
    # Noise that still rises steeply, as in colour differences, may go on rising for one more band.
    ceiling = min(coarsest, coarse * max(growth, 0.5 * coarse / middle)) ** 2
    return _smoothed(np.where(band(SIDE, 0, _EDGES[1]), ceiling, np.minimum(power, 1.5 * max(ceiling, coarse**2))))


def muffled_noise(power: Array) -> Array:
    """The measured spectrum, cut off at the level that remains without a texture of power ∝ frequency⁻³."""
    _, coarse, _, fine, _, finest = _amplitudes(power) ** 2
    leak = (0.25 / 0.625) ** 3
    plateau = max(min((fine - leak * coarse) / (1 - leak), fine), finest)
    return np.minimum(_smoothed(np.where(band(SIDE, 0, _EDGES[3]), plateau, power)), plateau)


def is_flat(power: Array) -> bool:
    *_, fine, _, finest = _amplitudes(power)
    return bool(fine < 1.12 * finest)


def _smoothed(power: Array) -> Array:
    """Geometric means over neighbouring frequencies."""
    padded = np.pad(np.log(np.maximum(power, 1e-6 * power.max() + 1e-300)).reshape(SIDE, SIDE), 1, mode="edge")
    taps = np.array([0.2, 0.6, 0.2])
    return np.exp(sliding_window_view(padded, (3, 3)) @ taps @ taps).ravel()
