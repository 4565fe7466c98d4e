"""How the variance of the noise depends on the brightness, and where the values are clipped.

Blocks of 8×8 pixels are sorted into bins by their mean. In each bin, the blocks with the least energy at low
frequencies are the flattest, and their energy at high frequencies is the variance. For Gaussian noise the two are
independent, so the choice doesn't bias the measurement.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from varexp.imaging.estimation.blocks import band, cosines, cut, lowest
from varexp.imaging.estimation.constants import NoiseConstants
from varexp.result import Array

_SIDE = 8
_BLOCKS = 6000
_FLAT_SHARE = 0.33
_MOST_BINS, _BLOCKS_IN_A_BIN = 16, 40
_TEXTURE_LEAK = 0.04
"""About this much of a texture's energy at low frequencies shows at high ones, as in `grass`."""
_MOST_TEXTURE, _MOST_KURTOSIS = 4.0, 1.5
_NOISELESS = 0.01
_LEAST_RATIO = 1.5
"""A variance that changes by less than this factor counts as constant."""
_WHITE_BAND = (0.625, math.inf)
GRAIN_BAND = (0.375, 0.8)
"""The frequencies at which the variance is measured. Correlated noise may have none at the highest."""


@dataclass(frozen=True, eq=False)
class VarianceCurve:
    """The variance of a pixel as a function of its true value, before it is clipped to [`low`, `high`]."""

    intercept: float
    slope: float = 0.0
    knots: tuple[Array, Array] | None = None
    """Values and their variances, where no line fits. They replace `intercept` and `slope`."""
    low: float = -math.inf
    high: float = math.inf

    def __call__(self, values: Array) -> Array:
        if self.knots is not None:
            return np.asarray(np.interp(values, *self.knots))
        return np.maximum(self.slope * values + self.intercept, 0)

    @property
    def varies(self) -> bool:
        return self.slope != 0 or self.knots is not None

    @property
    def clipped(self) -> bool:
        return math.isfinite(self.low) or math.isfinite(self.high)

    def times(self, factor: float) -> "VarianceCurve":
        knots = self.knots and (self.knots[0], factor * self.knots[1])
        return replace(self, intercept=factor * self.intercept, slope=factor * self.slope, knots=knots)


class _Blocks(NamedTuple):
    mean: Array
    coarse: Array
    fine: Array
    at_low: Array
    """The share of pixels that have the image's lowest value."""
    at_high: Array
    kurtosis: Array
    """Over that of photon noise with the same mean and variance. A star makes it large."""


class _Bins(NamedTuple):
    mean: Array
    variance: Array
    error: Array
    """The relative uncertainty of the variance."""


def fit_variance(tiles: Array, grain: NoiseConstants | None = None) -> VarianceCurve | None:
    """The curve of tiles (n, h, w) with NaN for wild pixels, or None if too few blocks have noise.

    With the constants of `grain`, the noise is taken to be correlated, and the curve is only right up to a factor.
    """
    pixels = cut(tiles, _SIDE, _BLOCKS)
    pixels = pixels[np.ptp(pixels, axis=1) >= 0]
    if len(pixels) < _BLOCKS_IN_A_BIN:
        return None
    energy = cosines(pixels) ** 2
    low, high = float(pixels.min()), float(pixels.max())
    ends = GRAIN_BAND if grain else _WHITE_BAND
    coarse, fine = (energy @ (mask / mask.sum()) for mask in (band(_SIDE, 0.15, ends[0]), band(_SIDE, *ends)))
    mean = pixels.mean(axis=1)
    squares = (pixels - mean[:, None]) ** 2
    variance = squares.mean(axis=1) + 1e-30
    kurtosis = np.einsum("nk,nk->n", squares, squares) / _SIDE**2 / variance**2
    kurtosis /= 3 + variance / np.maximum(mean - low, 1e-30) ** 2
    blocks = _Blocks(mean, coarse, fine, (pixels == low).mean(axis=1), (pixels == high).mean(axis=1), kurtosis)
    if not grain and (counted := _photon_counts(pixels, low, blocks)):
        return counted
    low = low if _is_clipped(pixels, low, blocks.at_low, fine) else -math.inf
    high = high if _is_clipped(-pixels, -high, blocks.at_high, fine) else math.inf
    curve = _fit(blocks, low, high, grain)
    # A few photons pile up at zero by themselves, and are not the tail of a clipped Gaussian.
    if curve and math.isfinite(low) and curve.slope > 0 and curve(np.array(low)) < 2 * curve.slope**2:
        return _fit(blocks, -math.inf, high, grain)
    return curve


def _photon_counts(pixels: Array, low: float, blocks: _Blocks) -> VarianceCurve | None:
    """Plain counts: many pixels have no photon, and the step to one photon is the slope of the variance."""
    if not 0.002 < blocks.at_low.mean() < 1 or (bins := _binned(blocks, False, False, None)) is None:
        return None
    step = float(pixels[pixels > low].min()) - low
    line = VarianceCurve(-step * low, step)
    # Detail can only add to a bin's variance.
    ratios = bins.variance / (line(bins.mean) + 1e-30)
    return line if np.mean(abs(ratios - 1) < 0.2) > 0.4 and np.quantile(ratios, 0.1) > 0.75 else None


def _is_clipped(pixels: Array, low: float, shares: Array, variances: Array) -> bool:
    """Whether noise was cut off at `low`: pixels pile up there, and the next value is much closer than the noise."""
    mixed = shares * (shares < 0.9)
    if mixed.mean() < 0.002:
        return False
    gap = float(pixels[pixels > low].min()) - low
    return gap < 0.35 * math.sqrt(np.average(variances, weights=mixed))


def _fit(blocks: _Blocks, low: float, high: float, grain: NoiseConstants | None) -> VarianceCurve | None:
    if (bins := _binned(blocks, math.isfinite(low), math.isfinite(high), grain)) is None:
        return None
    logarithms, weights = np.log(bins.variance), bins.error**-2.0
    constant = VarianceCurve(math.exp(np.average(logarithms, weights=weights)), low=low, high=high)
    if len(weights) < 4 or (misfit := _misfit(constant, bins)) < (0.3 if grain else 2.5):
        return constant
    line = _line(bins, constant)
    if line.slope <= 0 or (grain and misfit < 10) or _misfit(line, bins) > min(max(4, 0.03 * misfit), misfit / 2):
        return _curved(bins, constant, grain)
    fitted = line(bins.mean[bins.error <= (np.median(bins.error) if grain else 0.3)])
    if len(fitted) < 3 or fitted.max() <= _LEAST_RATIO * fitted.min():
        return constant
    # A line that only the background shows, as in MRI, says nothing about an object that is far brighter.
    if line(np.quantile(blocks.mean, 0.95)) > 3 * (ceiling := 2.5 * fitted.max()):
        variances = np.array([max(fitted.min(), 0.02 * ceiling), ceiling])
        return replace(constant, knots=((variances - line.intercept) / line.slope, variances))
    return line


def _curved(bins: _Bins, constant: VarianceCurve, grain: NoiseConstants | None) -> VarianceCurve:
    """White noise that follows no line is rare, so a few odd bins are not enough to show it."""
    curve = _smooth_curve(bins, constant, grain.stiffness if grain else 20.0)
    fitted = curve(bins.mean if grain else bins.mean[bins.error < 0.15])
    if len(fitted) < (4 if grain else 6):
        return constant
    least, most = np.quantile(fitted, [0, 1] if grain else [0.15, 0.75])
    return curve if most > _LEAST_RATIO * least else constant


def _binned(blocks: _Blocks, low: bool, high: bool, grain: NoiseConstants | None) -> _Bins | None:
    clipped = low * blocks.at_low + high * blocks.at_high
    usable = np.flatnonzero((blocks.fine > 1e-20 * blocks.fine.max()) & (clipped < 0.65))
    if len(usable) < _BLOCKS_IN_A_BIN:
        return None
    order = usable[np.argsort(blocks.mean[usable], kind="stable")]
    count = min(len(order) // _BLOCKS_IN_A_BIN, _MOST_BINS)
    # Bins are equally full, but for a few narrow ones at the bright end, which a dark image would otherwise lack.
    edges = [len(order) * index // count for index in range(1, count)]
    while edges and len(order) - edges[-1] >= 2 * _BLOCKS_IN_A_BIN and len(edges) < count + 2:
        edges.append((edges[-1] + len(order)) // 2)
    table = np.column_stack(blocks)
    flattest = []
    for members in np.split(order, edges):
        if not grain:  # Areas that were painted or filled in have no noise, and are the flattest of all.
            members = members[blocks.fine[members] >= _NOISELESS * np.quantile(blocks.fine[members], 0.6)]
        flattest.append(members[lowest(blocks.coarse[members], _FLAT_SHARE, 8)])
    mean, coarse, fine, at_low, at_high, kurtosis = np.array([table[members].mean(axis=0) for members in flattest]).T
    (low_bias, low_kept), (high_bias, high_kept) = _censoring(low * at_low), _censoring(high * at_high)
    variance = fine / (low_kept * high_kept)
    texture, coefficients = coarse / fine, np.count_nonzero(band(_SIDE, *(GRAIN_BAND if grain else _WHITE_BAND)))
    # Noise gives all blocks of a bin the same energy, up to chance. Texture doesn't.
    scatter = np.array([np.log(blocks.fine[members]).var() for members in flattest])
    if grain:
        leak = grain.distrust * (np.log(texture / texture.min()) + 2 * np.sqrt(scatter - scatter.min()))
    else:
        leak = _TEXTURE_LEAK * np.maximum(texture - 1, 0) + 2 * np.sqrt(np.maximum(scatter - 2.6 / coefficients, 0))
    chance = 4 / (coefficients * np.array([*map(len, flattest)]))
    error = np.sqrt(chance + leak**2 + 0.05**2 + (0.3 * (1 - low_kept * high_kept)) ** 2)
    mean += np.sqrt(variance) * (high_bias - low_bias)
    rising = np.argsort(mean)
    if not grain:  # Some means occur only on edges, or only in blocks that hold a star.
        starry = (kurtosis > _MOST_KURTOSIS) & (variance > np.median(variance))
        rising = rising[((texture <= max(_MOST_TEXTURE, 2 * texture.min())) & ~starry)[rising]]
    return _Bins(mean[rising], variance[rising], error[rising]) if len(rising) else None


def _censoring(shares: Array) -> tuple[Array, Array]:
    """The rise of the mean, and the variance that is left, when these shares of unit noise are clipped from below."""
    if not shares.any():
        return shares, shares + 1
    from scipy.special import ndtri

    shares = np.clip(shares, 1e-9, 0.9)
    limit = ndtri(shares)
    density = np.exp(-(limit**2) / 2) / math.sqrt(2 * math.pi)
    mean = limit * shares + density
    return mean, limit**2 * shares + 1 - shares + limit * density - mean**2


def _misfit(curve: VarianceCurve, bins: _Bins) -> float:
    """The mean squared distance of the bins from the curve, in units of their errors."""
    floor = 0.01 * np.median(bins.variance)
    return float(np.mean((np.log((curve(bins.mean) + floor) / (bins.variance + floor)) / bins.error) ** 2))


def _line(bins: _Bins, constant: VarianceCurve) -> VarianceCurve:
    """Weighted least squares, in which bins that stay far from the line lose their say."""
    scales = bins.error * (bins.variance + 0.05 * np.median(bins.variance))
    design, trust = np.column_stack([bins.mean - bins.mean[0], np.ones_like(scales)]), np.ones_like(scales)
    for _ in range(4):
        slope, first = np.linalg.lstsq(design * (trust / scales)[:, None], bins.variance * trust / scales)[0]
        trust = (1 + ((design @ (slope, first) - bins.variance) / (2 * scales)) ** 2) ** -0.5
    return replace(constant, slope=float(slope), intercept=float(max(first, 0) - slope * bins.mean[0]))


def _smooth_curve(bins: _Bins, constant: VarianceCurve, stiffness: float) -> VarianceCurve:
    """Least squares on the logarithms, with a penalty on the steps between neighbouring bins."""
    weights, steps = bins.error**-2.0, np.diff(np.eye(len(bins.mean)), axis=0)
    logarithms = np.linalg.solve(np.diag(weights) + stiffness * steps.T @ steps, weights * np.log(bins.variance))
    return replace(constant, knots=(bins.mean, np.exp(logarithms)))
