"""Estimates of the standard deviation of white Gaussian noise, from the noisy image alone."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from varexp.errors import InputError, require_between
from varexp.imaging.arrays import as_image
from varexp.kernels.windows import PATCH, second_moments, texture_strength
from varexp.registry import build, register
from varexp.result import Array

_MOST_PIXELS = 2**19
_TILE = 96
_FEWEST_PATCHES = 2000
"""With fewer, the smallest of 49 eigenvalues falls short of σ² by much more than the wavelet estimate errs."""
_FEWEST_DETAILS = 200
_ENOUGH_FOR_A_THRESHOLD = 40_000
_NOISE_STRENGTH = 81.82
"""The 1 − 10⁻⁶ quantile of the texture strength of unit noise, by its Gamma approximation."""
_MEDIAN_OF_NORMAL = 0.6744897501960817
_HAAR = np.array([1, -1]) / math.sqrt(2)
_DAUBECHIES = (np.array([1, -3, 3, -1]) + math.sqrt(3) * np.array([-1, 1, 1, -1])) / math.sqrt(32)


def estimate_noise(
    f: ArrayLike,
    method: Any = "liu",
    *,
    channel_axis: int | None = None,
    valid: ArrayLike | None = None,
    spacing: Any = None,
) -> float:
    """The standard deviation of the white Gaussian noise in a signal, image or volume, one figure for all channels.

    The result follows any change of scale and offset of `f`. Values far outside the range of the rest are ignored.

    Args:
        f: The noisy image. Integers are scaled by their type's range.
        method: "liu", "wavelet", or an estimator with its fields.
        channel_axis: The axis of a colour image's channels.
        valid: A map that is false at the pixels to ignore, whatever they hold.
        spacing: Only says, as in `restore`, that three axes are a volume.

    Returns:
        σ, in the units of the scaled image.

    Example:
        >>> import numpy as np, varexp
        >>> f = np.linspace(0, 1, 64) + np.random.default_rng(0).normal(0, 0.05, (64, 64))
        >>> round(varexp.estimate_noise(f, "wavelet"), 2)
        0.05
    """
    if valid is not None:
        f = np.asarray(f)
        valid = _checked_mask(valid, f.shape if channel_axis is None else np.moveaxis(f, channel_axis, 0).shape[1:])
        f = np.where(valid if channel_axis is None else np.expand_dims(valid, channel_axis), f, f.dtype.type(0))
    image = as_image(f, channel_axis, any_axes=True, spacing=spacing)
    return noise_level(image, method, channels=channel_axis is not None, valid=valid)


def noise_level(image: Array, method: Any, *, channels: bool, valid: ArrayLike | None = None) -> float:
    """`estimate_noise` for an array of floats, whose first axis holds the channels if it has `channels`.

    An estimator takes (H, W) or (C, H, W). A signal reaches it as one row, and a volume as a stack of its slices.
    """
    estimator = build("estimator", method)
    if valid is not None and not (mask := _checked_mask(valid, image.shape[channels:])).all():
        # Only the built-in estimators know that NaN marks a missing pixel.
        missing = np.nan if isinstance(estimator, Liu | WaveletMedian) else np.median(image[..., mask])
        image = np.where(mask, image, image.dtype.type(missing))
    planes = as_planes(image, channels)
    return float(estimator(np.concatenate([planes.real, planes.imag]) if np.iscomplexobj(planes) else _flat(planes)))


def _checked_mask(valid: ArrayLike, shape: tuple[int, ...]) -> Array:
    mask = np.asarray(valid, bool)
    if mask.shape != shape:
        raise InputError(f"The map of valid pixels has the shape {mask.shape}, but the image has {shape} pixels.")
    if not mask.any():
        raise InputError("No pixel is valid, so the noise can't be estimated.")
    return mask


def _flat(planes: Array) -> Array:
    return planes[0] if len(planes) == 1 else planes


def as_planes(image: Array, channels: bool) -> Array:
    """A stack of 2-D arrays. Of a volume, these are evenly spread slices across its shortest axis."""
    stack = image if channels else image[None]
    if stack.ndim == 2:
        return stack[:, None, :]
    if stack.ndim == 3:
        return stack
    slices = np.moveaxis(stack, 1 + int(np.argmin(stack.shape[1:])), 1)
    count = min(max(_MOST_PIXELS // slices[0, 0].size, 4), slices.shape[1])
    return slices[:, (2 * np.arange(count) + 1) * slices.shape[1] // (2 * count)].reshape(-1, *slices.shape[2:])


@register("estimator", "liu")
@dataclass(frozen=True)
class Liu:
    """The least variance among weakly textured 7×7 patches (Liu, Tanaka and Okutomi).

    σ² is the smallest eigenvalue of the patches' second-moment matrix. Each further pass keeps only the patches whose
    texture strength noise of that level can explain. With too few patches, the wavelet estimate takes over.

    The least of 49 eigenvalues from n patches is too small: by 3% in σ at 256², and by 6% at 128². `debias` makes
    up for that, which the published method doesn't.

    Attributes:
        passes: How often σ is estimated. Each pass chooses its patches by the estimate before it.
        debias: Whether to correct for the smallest eigenvalue being too small.

    Example:
        >>> import numpy as np, varexp
        >>> f = np.random.default_rng(0).normal(0.5, 0.05, (96, 96))
        >>> round(varexp.estimate_noise(f, {"name": "liu", "debias": True}), 2)
        0.05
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
        filled = [np.nan_to_num(tile) for tile in tiles]
        strengths = [texture_strength(tile) for tile in filled]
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
            variance = np.linalg.eigvalsh(sum(map(second_moments, filled, used)) / used_count)[0]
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
class WaveletMedian:
    """The median size of the finest diagonal Daubechies-2 coefficients, over that of unit noise.

    σ = median |d| / 0.6745 (Donoho and Johnstone 1994). Texture raises this estimate more than it does `liu`.

    Example:
        >>> import numpy as np, varexp
        >>> f = np.random.default_rng(0).normal(0.5, 0.05, (96, 96))
        >>> round(varexp.estimate_noise(f, "wavelet"), 2)
        0.05
    """

    def __call__(self, image: Array) -> float:
        return _in_unit_range(_wavelet_estimate, image)


def _in_unit_range(estimate: Callable[[list[Array]], float], image: Array) -> float:
    """`estimate` of centred tiles of range 1, so that neither the image's scale nor its offset matters.

    Missing and wild pixels are NaN in the tiles.
    """
    tiles = np.array(sample_tiles(image), np.float64, order="C")
    if np.isnan(tiles).all():
        tiles = image[~np.isnan(image)][None, None, :_MOST_PIXELS].astype(np.float64)
    low, high = tame_range(tiles)
    tiles[(tiles < low) | (tiles > high)] = np.nan
    known = tiles[~np.isnan(tiles)]
    if (spread := float(np.ptp(known))) == 0:
        return 0.0
    tiles -= known.mean()
    tiles /= spread
    return spread * estimate(list(tiles))


def tame_range(values: Array, reach: float = 100.0) -> tuple[float, float]:
    """The limits beyond which a value is wild, such as 1e20 for "no data": `reach` times the usual spread away.

    The usual spread is that of the distinct values, so a mark that fills most of the image still counts only once.
    """
    for step in (values.size // 8192 | 1, 1):
        distinct = np.unique(values.flat[::step])
        distinct = distinct[np.isfinite(distinct)]
        if len(distinct) >= 10:
            low, high = float(distinct[len(distinct) // 10]), float(distinct[-1 - len(distinct) // 10])
            return low - reach * (high - low), high + reach * (high - low)
        if values.size > 4 * _MOST_PIXELS:
            break
    return -math.inf, math.inf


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
    extremes = min(map(_least, tiles)), -min(_least(-tile) for tile in tiles)
    enough = 8 + sum(tile.size for tile in tiles) // 2000
    clipped = [level for level in extremes if sum(np.count_nonzero(tile == level) for tile in tiles) > enough]
    complete, masks = [], []
    for tile, strength in zip(tiles, strengths, strict=True):
        missing = np.isnan(tile)
        complete.append(~_any_in_window(missing, PATCH) if missing.any() else np.ones(strength.shape, bool))
        spoilt = (strength == 0) & complete[-1]
        if spoilt.any():
            spoilt = _any_in_window(np.pad(spoilt, PATCH - 1), 2 * PATCH - 1)
        for level in clipped:
            spoilt |= _any_in_window(tile == level, PATCH)
        masks.append(complete[-1] & ~spoilt)
    return complete if sum(map(np.count_nonzero, masks)) < 0.02 * sum(map(np.count_nonzero, complete)) else masks


def _least(tile: Array) -> float:
    return float(np.fmin.reduce(tile, axis=None, initial=math.inf))


def _any_in_window(mask: Array, size: int) -> Array:
    for _ in range(size - 1):
        mask = mask[1:] | mask[:-1]
        mask = mask[:, 1:] | mask[:, :-1]
    return mask


def _wavelet_estimate(tiles: list[Array]) -> float:
    complete = not any(np.isnan(tile).any() for tile in tiles)
    for details in _finest_details(tiles):
        sizes = np.abs(np.concatenate(details, axis=None))
        known = sizes[~np.isnan(sizes)]
        if known.size >= _FEWEST_DETAILS or (complete and known.size):
            break
    sigma = float(np.median(known)) / _MEDIAN_OF_NORMAL if known.size else 0.0
    return sigma if sigma > 1e-12 else 0.0


def _finest_details(tiles: list[Array]) -> Iterator[list[Array]]:
    """Wavelet coefficients, and then those of ever shorter filters, which fit between scattered missing pixels."""
    details = [_high_pass(_high_pass(tile).T).T for tile in tiles]
    if min(tiles[0].shape) >= 4 * PATCH:
        # Coefficient (i + 1, j + 1) comes from pixels inside the patch at (2i, 2j).
        strengths = [texture_strength(np.nan_to_num(tile)) for tile in tiles]
        masks = [mask[::2, ::2] for mask in _usable_patches(tiles, strengths)]
        yield [each[1:, 1:][: len(m), : m.shape[1]][m] for each, m in zip(details, masks, strict=True)]
    yield details
    yield [np.diff(np.diff(tile, axis=0), axis=1) / 2 for tile in tiles]
    yield [np.diff(tile, axis=axis) / math.sqrt(2) for tile in tiles for axis in (0, 1)]
    yield [np.diff(tile[~np.isnan(tile)]) / math.sqrt(2) for tile in tiles]


def _high_pass(tile: Array) -> Array:
    """The wavelet coefficients down the columns, with the longest filter that fits."""
    if len(tile) == 1:
        return tile
    taps = _DAUBECHIES if len(tile) >= len(_DAUBECHIES) else _HAAR
    return np.lib.stride_tricks.sliding_window_view(tile, len(taps), axis=0)[::2] @ taps
