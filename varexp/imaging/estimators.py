"""Estimates of the standard deviation of white Gaussian noise, from the noisy image alone."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from varexp.errors import require_between
from varexp.imaging.arrays import as_image
from varexp.kernels.patches import PATCH, second_moments, texture_strength
from varexp.registry import build, register
from varexp.result import Array

_MOST_PIXELS = 2**19
_TILE = 96
_FEWEST_PATCHES = 2000
"""With fewer, the smallest of 49 eigenvalues falls short of σ² by much more than the wavelet estimate errs."""
_ENOUGH_FOR_A_THRESHOLD = 40_000
_NOISE_STRENGTH = 81.82
"""The 1 − 10⁻⁶ quantile of the texture strength of unit noise, by its Gamma approximation."""
_MEDIAN_OF_NORMAL = 0.6744897501960817
_HAAR = np.array([1, -1]) / math.sqrt(2)
_DAUBECHIES = (np.array([1, -3, 3, -1]) + math.sqrt(3) * np.array([-1, 1, 1, -1])) / math.sqrt(32)


def estimate_noise(f: ArrayLike, method: Any = "liu", *, channel_axis: int | None = None) -> float:
    """The standard deviation of the white Gaussian noise in `f`, one figure for all channels.

    `method` is "liu", "wavelet" or an estimator. The result follows any change of scale and offset of `f`.
    """
    return float(build("estimator", method)(as_image(f, channel_axis)))


@register("estimator", "liu")
@dataclass(frozen=True)
class Liu:
    """The least variance among weakly textured 7×7 patches (Liu, Tanaka and Okutomi).

    σ² is the smallest eigenvalue of the patches' second-moment matrix. Each further pass keeps only the patches whose
    texture strength noise of that level can explain. With too few patches, the wavelet estimate takes over.

    The least of 49 eigenvalues from n patches is too small: by 3% in σ at 256², and by 6% at 128². `debias` makes
    up for that, which the published method doesn't.
    """

    passes: int = 3
    debias: bool = False

    def __post_init__(self) -> None:
        require_between("estimator.passes", self.passes, 1, 100, closed=True)

    def __call__(self, image: Array) -> float:
        return _in_unit_range(self._estimate, image)

    def _estimate(self, tiles: list[Array]) -> float:
        if min(tiles[0].shape) < PATCH:
            return _wavelet_estimate(tiles)
        strengths = [texture_strength(tile) for tile in tiles]
        usable = _usable_patches(tiles, strengths)
        variance = math.inf
        for remaining in reversed(range(self.passes)):
            weak = [mask & (each < _NOISE_STRENGTH * variance) for mask, each in zip(usable, strengths, strict=True)]
            count = sum(map(np.count_nonzero, weak))
            if count < _FEWEST_PATCHES:
                return _wavelet_estimate(tiles)
            # All passes but the last only set a threshold, and a share of the patches does that as well.
            used = _every_nth_band(weak, count // _ENOUGH_FOR_A_THRESHOLD) if remaining else weak
            used_count = sum(map(np.count_nonzero, used))
            variance = np.linalg.eigvalsh(sum(map(second_moments, tiles, used)) / used_count)[0]
            variance *= ((1 if self.debias else _shortfall(count)) / _shortfall(used_count)) ** 2
        return math.sqrt(variance) if variance > 1e-13 else _wavelet_estimate(tiles)  # Else lost in rounding.


def _shortfall(patches: int) -> float:
    """The mean estimate for pure noise of σ = 1, fitted on images from 52² to 512²."""
    return 1 - 6.8 / math.sqrt(patches)


def _every_nth_band(masks: list[Array], step: int) -> list[Array]:
    if step < 2:
        return masks
    thinned = [mask & (np.arange(len(mask))[:, None] // 16 % min(step, 4) == 0) for mask in masks]
    return thinned if sum(map(np.count_nonzero, thinned)) >= _FEWEST_PATCHES else masks


@register("estimator", "wavelet")
@dataclass(frozen=True)
class Wavelet:
    """The median size of the finest diagonal Daubechies-2 coefficients, over that of unit noise."""

    def __call__(self, image: Array) -> float:
        return _in_unit_range(_wavelet_estimate, image)


def _in_unit_range(estimate: Callable[[list[Array]], float], image: Array) -> float:
    """`estimate` of centred tiles of range 1, so that neither the image's scale nor its offset matters."""
    tiles = sample_tiles(image)
    spread = max(float(tile.max()) - float(tile.min()) for tile in tiles)
    if spread == 0:
        return 0.0
    middle = float(np.mean([tile.mean(dtype=np.float64) for tile in tiles]))
    return spread * estimate([np.subtract(tile, middle, dtype=np.float64, order="C") / spread for tile in tiles])


def sample_tiles(image: Array) -> list[Array]:
    """The channels of an image (H, W) or (C, H, W), or evenly spread tiles of them if the image is large."""
    planes = image.reshape(-1, *image.shape[-2:])
    rows, columns = planes.shape[1:]
    if rows * columns <= _MOST_PIXELS:
        return list(planes)
    height, width = min(rows, _TILE), min(columns, _TILE)
    count = min(_MOST_PIXELS // (height * width), 64)
    down = min(max(round(math.sqrt(count * rows / columns)), 1), rows // height, count)
    tops = np.linspace(0, rows - height, down, dtype=int)
    lefts = np.linspace(0, columns - width, min(count // down, columns // width), dtype=int)
    return [plane[top : top + height, left : left + width] for plane in planes for top in tops for left in lefts]


def _usable_patches(tiles: list[Array], strengths: list[Array]) -> list[Array]:
    """Masks of the patches that touch neither a clipped pixel nor a constant area, since those have lost their noise.

    If hardly any patch is left, the image is a drawing rather than a clipped photograph, and all of them count.
    """
    extremes = min(tile.min() for tile in tiles), max(tile.max() for tile in tiles)
    enough = 8 + sum(tile.size for tile in tiles) // 2000
    clipped = [level for level in extremes if sum(np.count_nonzero(tile == level) for tile in tiles) > enough]
    masks = []
    for tile, strength in zip(tiles, strengths, strict=True):
        spoilt = strength == 0
        if spoilt.any():
            spoilt = _any_in_window(np.pad(spoilt, PATCH - 1), 2 * PATCH - 1)
        for level in clipped:
            spoilt |= _any_in_window(tile == level, PATCH)
        masks.append(~spoilt)
    if sum(map(np.count_nonzero, masks)) < 0.02 * sum(mask.size for mask in masks):
        return [np.ones_like(mask) for mask in masks]
    return masks


def _any_in_window(mask: Array, size: int) -> Array:
    for _ in range(size - 1):
        mask = mask[1:] | mask[:-1]
        mask = mask[:, 1:] | mask[:, :-1]
    return mask


def _wavelet_estimate(tiles: list[Array]) -> float:
    details = [_high_pass(_high_pass(tile).T).T for tile in tiles]
    if min(tiles[0].shape) >= 4 * PATCH:
        # Coefficient (i + 1, j + 1) comes from pixels inside the patch at (2i, 2j).
        masks = [mask[::2, ::2] for mask in _usable_patches(tiles, [texture_strength(tile) for tile in tiles])]
        details = [each[1:, 1:][: len(m), : m.shape[1]][m] for each, m in zip(details, masks, strict=True)]
    sigma = float(np.median(np.abs(np.concatenate(details, axis=None)))) / _MEDIAN_OF_NORMAL
    return sigma if sigma > 1e-12 else 0.0


def _high_pass(tile: Array) -> Array:
    """The wavelet coefficients down the columns, with the longest filter that fits."""
    if len(tile) == 1:
        return tile
    taps = _DAUBECHIES if len(tile) >= len(_DAUBECHIES) else _HAAR
    return np.lib.stride_tricks.sliding_window_view(tile, len(taps), axis=0)[::2] @ taps
