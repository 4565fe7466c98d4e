"""Splitting the channels into components with independent noise, and measuring the noise of each."""

import math
from dataclasses import dataclass, replace

import numpy as np

from varexp.imaging.estimation import spectrum
from varexp.imaging.estimation.blocks import band, frequencies
from varexp.imaging.estimation.constants import NoiseConstants
from varexp.imaging.estimation.level import Liu
from varexp.imaging.estimation.spectrum import Verdict
from varexp.imaging.estimation.stabiliser import Stabiliser
from varexp.imaging.estimation.variance import GRAIN_BAND, VarianceCurve, fit_variance
from varexp.result import Array

_SHARED = 2.5
"""Channels share their noise if the eigenvalues of its correlation matrix differ by more than this factor."""
_NO_NOISE = 0.02
"""A component with less noise than this share of the strongest is left as it is."""
_FLATTEST = 1.6
"""The kind of noise is judged in blocks with at most this many times the detail of the very flattest."""
_CLEAR_GRID, _FAINT_GRID = 0.25, 0.6
"""Below the first `grid_ratio`, JPEG came after the noise. The second is enough if the noise is clearly correlated."""
_BLOTCHES = 1 / (1 + (frequencies(spectrum.SIDE) / 0.12) ** 4)
"""The spectrum of the coloured blotches in a camera's JPEG files, which are some ten pixels wide."""


@dataclass(frozen=True, eq=False)
class Component:
    """A channel, or a mixture of channels such as the brightness."""

    row: Array
    """The weight of each channel."""
    tiles: Array
    verdict: Verdict
    measured: Array
    """The spectrum of its flattest blocks."""
    curve: VarianceCurve
    stabiliser: Stabiliser
    level: float
    """The typical size of what the stabiliser turns into 1."""
    power: Array
    """The spectrum of the stabilised noise."""

    @property
    def correlated(self) -> bool:
        return self.verdict in (Verdict.CORRELATED, Verdict.MUFFLED)


def value_range(row: Array, extremes: Array) -> tuple[float, float]:
    """Bounds on a mixture of channels, from the least and the greatest value of each, (C, 2)."""
    ends = row[:, None] * extremes
    return float(ends.min(axis=1).sum()), float(ends.max(axis=1).sum())


def find_components(
    scaled: Array, extremes: Array, constants: NoiseConstants, white_level: float | None
) -> tuple[list[Component], bool]:
    """The noisy components of tiles (C, n, h, w), and whether they are mixtures. None are found in too flat an image.

    `white_level` is what the noise is if it turns out to be white and Gaussian, where that is known already.
    """
    if (spectra := spectrum.measure(scaled, _FLATTEST)) is None:
        return [], False
    rows, shared = _independent_rows(spectra.covariance)
    tiles = np.tensordot(rows, scaled, 1)
    if (shared or len(rows) < len(scaled)) and (spectra := spectrum.measure(tiles, _FLATTEST)) is None:
        return [], False
    grid = spectrum.grid_ratio(tiles[0])
    jpeg = grid < _FAINT_GRID or (shared and _only_rounding_is_fine(scaled[0], spectra.power[0]))
    # A camera that smooths and compresses leaves more noise among details than elsewhere. Other noise is alike in both.
    grain = replace(constants, distrust=constants.jpeg_distrust) if jpeg else constants
    parts: list[Component] = []
    for row, each, power in zip(rows, tiles, spectra.power, strict=True):
        # The value of a colour difference says nothing about its noise, so it gets no curve.
        colour = shared and bool(parts)
        follows = colour and parts[0].correlated
        verdict = Verdict.CORRELATED if follows else spectrum.judge(power, spectra.contrast, grid < _CLEAR_GRID)
        if verdict in (Verdict.CORRELATED, Verdict.MUFFLED):
            curve = _grain_curve(
                None if colour else fit_variance(each, grain if verdict is Verdict.CORRELATED else constants), power
            )
        else:
            curve = _white_curve(None if colour else fit_variance(each), each, white_level)
        level = math.sqrt(np.nanmean(curve(each.ravel()[::7])))
        stabiliser = Stabiliser.of(curve, *value_range(row, extremes))
        parts.append(Component(row, each, verdict, power, curve, stabiliser, level, np.ones_like(power)))
    if any(part.correlated for part in parts):
        parts = _with_spectra(parts, shared, jpeg, constants)
    return [part for part in parts if part.level > _NO_NOISE * max(each.level for each in parts)], shared


def _only_rounding_is_fine(channel: Array, power: Array) -> bool:
    """Whether the highest frequencies hold less than one step of the stored values. The best JPEG shows no grid."""
    steps = np.diff(np.unique(channel.ravel()[:: channel.size // 8192 | 1]))
    return bool(power[band(spectrum.SIDE, 1.0)].mean() < np.fmin.reduce(steps, initial=np.inf) ** 2)


def _independent_rows(covariance: Array) -> tuple[Array, bool]:
    deviations = np.sqrt(np.diag(covariance))
    noisy = deviations > 1e-9 * deviations.max()
    rows = np.eye(len(covariance))[noisy]
    if len(rows) < 2:
        return np.eye(len(covariance))[[np.argmax(deviations)]], False
    covariance = rows @ covariance @ rows.T
    spread = np.linalg.eigvalsh(covariance / np.outer(deviations[noisy], deviations[noisy]))
    if spread[-1] <= _SHARED * spread[0]:
        return rows, False
    mixtures = np.linalg.eigh(covariance)[1].T[::-1]
    return np.copysign(1, mixtures.sum(axis=1, keepdims=True)) * mixtures @ rows, True


def _white_curve(curve: VarianceCurve | None, tiles: Array, level: float | None) -> VarianceCurve:
    """A constant level is Liu's estimate, which texture misleads less, unless much of the image is clipped."""
    curve = curve or VarianceCurve(0.0)
    if curve.varies or np.mean((tiles <= curve.low) | (tiles >= curve.high)) >= 0.05:
        return curve
    return replace(curve, intercept=(level or Liu()(tiles)) ** 2)


def _grain_curve(curve: VarianceCurve | None, power: Array) -> VarianceCurve:
    """The curve for the variance of a pixel, from that for one band of frequencies."""
    variance = float(spectrum.correlated_noise(power, 1.0).mean())
    if curve is not None and curve.varies:
        return curve.times(variance / power[band(spectrum.SIDE, *GRAIN_BAND)].mean())
    return replace(curve or VarianceCurve(0.0), intercept=variance)


def _with_spectra(parts: list[Component], shared: bool, jpeg: bool, constants: NoiseConstants) -> list[Component]:
    """Measure the spectra again where the noise is now of one level, and in more blocks."""
    even = np.array([part.level * part.stabiliser.forward(part.tiles) for part in parts])
    spectra = spectrum.measure(even, constants.flat_range)
    powers = [part.measured for part in parts] if spectra is None else spectra.power
    done: list[Component] = []
    for part, power in zip(parts, powers, strict=True):
        colour = shared and bool(done)
        if part.verdict is Verdict.MUFFLED:
            part = _scaled_to(part, spectrum.muffled_noise(power), 1.0)
        elif part.verdict is Verdict.CORRELATED:
            noise = spectrum.correlated_noise(power, constants.growth)
            if jpeg:
                noise *= (constants.colour_gain if colour else constants.gain) ** 2
            if (
                jpeg
                and colour
                and done[0].verdict is Verdict.CORRELATED
                and np.nanstd(part.tiles) > 0.1 * done[0].level
            ):
                noise += (constants.blotches * done[0].level) ** 2 * _BLOTCHES
            part = _scaled_to(part, noise, constants.level)
        done.append(part)
    return done


def _scaled_to(part: Component, noise: Array, factor: float) -> Component:
    # The mean of a spectrum, weighted by itself, is its height where the noise is strong.
    level = factor * math.sqrt(np.average(noise, weights=noise))
    if not (level and part.level):
        return replace(part, level=0.0)
    stabiliser = replace(part.stabiliser, level=part.stabiliser.level * level / part.level)
    return replace(part, stabiliser=stabiliser, level=level, power=noise / level**2)
