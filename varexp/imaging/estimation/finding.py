"""Finding out what an image's noise is. White Gaussian noise is assumed until the image shows something else."""

import math
from dataclasses import replace

import numpy as np

from varexp.errors import InputError
from varexp.imaging.estimation.blocks import band, cosines, cut, lowest, sample
from varexp.imaging.estimation.components import Component, find_components, value_range
from varexp.imaging.estimation.constants import FITTED, NoiseConstants
from varexp.imaging.estimation.hot_pixels import HotPixels
from varexp.imaging.estimation.impulses import Neighbourhoods
from varexp.imaging.estimation.level import Liu, tame_range
from varexp.imaging.estimation.profile import MISFIT, NAME_THE_IMPULSES, Grain, NoiseProfile, ProfileUnits, mix_of
from varexp.imaging.estimation.spectrum import SIDE, Verdict, has_stripes, is_flat
from varexp.imaging.estimation.stabiliser import Stabiliser
from varexp.imaging.estimation.variance import VarianceCurve, fit_variance
from varexp.imaging.noise import Gaussian, Noise, PhotonNoise
from varexp.messages import InputWarning, Setting
from varexp.registry import name_of
from varexp.result import Array

_SMALLEST_SIDE, _FEWEST_PIXELS = 16, 48**2
"""In a smaller image, there is too little to go on."""
_WILD = 1e4
"""Values this many times the usual spread away are set aside. A bright star is nearer."""
_UNEQUAL, _UNEQUAL_WITH_TEXTURE = 1.25, 3.0
"""Levels that differ by less than this factor count as one."""
_CELL = 64
_UNEVEN = 1.6
"""Noise that is this many times stronger in some places than in others is not of one level."""
_ASSUMED = "taken to be white Gaussian"


def noise_profile(
    f: Array, noise: Noise | None = None, *, hot_pixels: bool = True, constants: NoiseConstants = FITTED
) -> NoiseProfile:
    """The noise of an image (H, W) or (C, H, W). A `noise` that is given, and not marked as estimated, is believed."""
    image = f.reshape(-1, *f.shape[-2:])
    noise = Gaussian(Liu()(f), estimated=True) if noise is None else noise.bound_to(f)
    if not isinstance(noise, Gaussian | PhotonNoise) and noise.std() != 0:
        raise InputError(
            f"This method needs Gaussian noise of one level, or Poisson noise, not {name_of(noise)!r}. Use ",
            Setting("model", "tv"),
            " with ",
            Setting("parameters", "platv"),
            " or ",
            Setting("parameters", "default"),
            ".",
        )
    tiles, sigma = sample(image), noise.std() or 0.0
    tame = tame_range(tiles, _WILD)
    middle = np.median(np.clip(tiles.reshape(len(tiles), -1)[:, :: tiles[0].size // 4096 | 1], *tame), axis=1)
    usual = np.clip(middle.astype(np.float64), *tame_range(tiles, 0))
    units = ProfileUnits(usual, sigma or 1.0, tame)
    extremes = units.of(np.stack([image.min(axis=(1, 2)), image.max(axis=(1, 2))], axis=1))
    estimated = isinstance(noise, Gaussian) and noise.estimated
    white = NoiseProfile(sigma, sigma, units, np.eye(len(image)), (Stabiliser(1.0),) * len(image), estimated=estimated)
    if sigma <= np.finfo(f.dtype).eps * np.abs(usual).max() or not np.ptp(extremes, axis=1).any():
        return replace(white, level=0.0, findings=("none",))
    if not estimated:
        return _as_given(white, noise, tiles, extremes)
    if min(image.shape[1:]) < _SMALLEST_SIDE or image[0].size < _FEWEST_PIXELS:
        return replace(_as_given(white, noise, tiles, extremes), findings=(_ASSUMED,))
    scaled = units.of(tiles)
    finders = _replace_hot_pixels(scaled, extremes) if hot_pixels else ()
    scaled[(tiles < tame[0]) | (tiles > tame[1])] = np.nan
    return _estimated(replace(white, hot_pixels=finders), scaled, extremes, constants)


def _as_given(white: NoiseProfile, noise: Noise, tiles: Array, extremes: Array) -> NoiseProfile:
    units, components = white.units, white.components
    if len(tiles) > 1 and np.mean(tiles[1:] == tiles[:1]) > 0.99:  # Grey, stored as colour.
        components = np.full((1, len(tiles)), len(tiles) ** -0.5)
    copies = len(tiles) // len(components)
    curves = [VarianceCurve(copies)] * len(components)
    if isinstance(noise, PhotonNoise):
        at_centre = copies * (units.centre / noise.peak + noise.read_sigma**2) / units.size / units.size
        curves = [VarianceCurve(each, copies**0.5 / (noise.peak * units.size)) for each in at_centre[: len(curves)]]
    stabilisers = tuple(
        Stabiliser.of(curve, *value_range(row, extremes)) for curve, row in zip(curves, components, strict=True)
    )
    findings = (
        "Poisson" if isinstance(noise, PhotonNoise) else "white Gaussian",
        *["shared by the channels"] * (copies > 1),
    )
    level = white.level * copies**0.5
    return replace(white, level=level, components=components, stabilisers=stabilisers, findings=findings)


def _replace_hot_pixels(scaled: Array, extremes: Array) -> tuple[tuple[int, HotPixels], ...]:
    finders = []
    for channel, tiles in enumerate(scaled):
        curve = fit_variance(tiles) or VarianceCurve(1.0)
        stabiliser = Stabiliser.of(replace(curve, low=-math.inf, high=math.inf), *extremes[channel])
        for sign in (1, -1):
            finder = HotPixels.learnt_from(tiles, stabiliser, sign)
            finder.replace(tiles)
            finders.append((channel, finder))
    return tuple(finders)


def _estimated(white: NoiseProfile, scaled: Array, extremes: Array, constants: NoiseConstants) -> NoiseProfile:
    # Many hot pixels raise the first estimate of the level.
    level_holds = not any(finder.common for _, finder in white.hot_pixels)
    parts, shared = find_components(scaled, extremes, constants, 1.0 if level_holds and len(scaled) == 1 else None)
    if not parts:
        return replace(white, findings=(_ASSUMED,))
    first, levels = parts[0], np.array([part.level for part in parts])
    misfit = _misfit(first.stabiliser.forward(first.tiles), first.verdict, first.measured, first.curve.slope > 0)
    # Texture, too, is stronger in the brightness than in the colours. Unlike white noise, it has no flat spectrum.
    tolerance = _UNEQUAL_WITH_TEXTURE if shared and not is_flat(first.measured) else _UNEQUAL
    unequal = len(parts) < len(scaled) or levels.max() > tolerance * levels.min()
    correlated = any(part.correlated for part in parts)
    if level_holds and not (unequal or correlated or any(part.curve.varies or part.curve.clipped for part in parts)):
        return replace(white, findings=("white Gaussian",), misfit=misfit)
    components, size = np.array([part.row for part in parts]), white.units.size
    power = np.array([part.power for part in parts]).reshape(-1, SIDE, SIDE)
    findings, figures = _findings(parts, white.units, shared, unequal)
    return replace(
        white,
        sigma=size * math.sqrt(levels**2 @ power.mean(axis=(1, 2)) / len(scaled)),
        level=size * math.sqrt(np.mean(levels**2)),
        components=components,
        stabilisers=tuple(part.stabiliser for part in parts),
        grain=Grain(power, mix_of(components)) if correlated else None,
        findings=findings,
        figures=figures,
        misfit=misfit,
    )


def _findings(
    parts: list[Component], units: ProfileUnits, shared: bool, unequal: bool
) -> tuple[tuple[str, ...], tuple[tuple[str, float], ...]]:
    first, figures = parts[0], {}
    phrases = ["correlated between pixels" if any(part.correlated for part in parts) else "white"]
    if len(parts) == 1 and first.curve.slope and first.verdict is not Verdict.CORRELATED:
        # The component is `weight` times a channel, less its centre.
        weight, centre = float(first.row.sum()), float(first.row @ units.centre)
        slope = first.curve.slope * units.size / weight
        intercept = first.curve.intercept * units.size * units.size / weight**2 - slope * centre / weight
        intercept *= abs(intercept) > 1e-9 * abs(slope * centre)  # For plain counts, the two parts cancel.
        figures = {"noise_slope": slope, "noise_intercept": intercept}
        phrases.append(f"with the variance {slope:.3g}·value {'−' if intercept < 0 else '+'} {abs(intercept):.3g}")
    elif any(part.curve.varies for part in parts):
        phrases.append("with a variance that depends on the value")
    elif not any(part.correlated for part in parts):
        phrases = ["white Gaussian"]
    if unequal or shared:
        phrases.append("shared by the channels" if shared else "of another level in each channel")
    if any(part.curve.clipped for part in parts):
        phrases.append("clipped")
    return tuple(phrases), tuple(figures.items())


def _misfit(white: Array, verdict: Verdict, power: Array, photons: bool) -> InputWarning | None:
    """A sign that the noise is not what its profile says, in whitened tiles (n, h, w) and their spectrum."""
    if verdict is Verdict.DOUBTFUL:
        return InputWarning(
            "No part of the image is flat, so its fine detail could be texture or correlated noise. It was kept as "
            "texture. If noise remains, give ",
            Setting("sigma"),
            ".",
        )
    if verdict is not Verdict.WHITE:
        return None
    cells = _cells(np.nan_to_num(white))
    # Single photons in the dark look like impulses.
    kind = None if photons else Neighbourhoods(cells[:: len(cells) // 4 | 1]).impulses()
    if kind and float(np.mean(kind.moment(1, np.full(1, 0.5)))) > 0.005:
        return InputWarning(MISFIT, "many single pixels are far off. ", *NAME_THE_IMPULSES)
    if has_stripes(power):
        return InputWarning(MISFIT, "it has stripes along rows or columns, which will remain.")
    levels = _levels_where_flat(cells)
    if len(levels) >= 4 and levels[-2] > _UNEVEN * levels[1]:
        return InputWarning(
            MISFIT,
            f"it is {levels[-2] / levels[1]:.1f} times as strong in some places as in others of the same "
            "brightness, and some of it will remain. Restore such parts separately.",
        )
    return None


def _cells(tiles: Array) -> Array:
    """At most 64 evenly spread squares."""
    side = min(_CELL if tiles.size > 2**16 else _CELL // 2, *tiles.shape[1:])
    rows, columns = (length // side for length in tiles.shape[1:])
    cells = tiles[:, : rows * side, : columns * side].reshape(-1, rows, side, columns, side).swapaxes(2, 3)
    return cells.reshape(-1, side, side)[:: len(tiles) * rows * columns // 65 + 1]


def _levels_where_flat(cells: Array) -> Array:
    """The sorted levels of those cells whose flatter blocks hold white noise and nothing else."""
    energy = cosines(cut(cells[:, None], 8, 36)) ** 2
    coarse, fine = (energy[..., mask].mean(axis=2) for mask in (band(8, 0.15, 0.625), band(8, 0.625)))
    levels = []
    for low, high in zip(coarse, fine, strict=True):
        flat = lowest(low, 0.5, 4)
        variance = high[flat].mean()
        if variance > 0.5 and 0.6 < low[flat].mean() / variance < 1.05 and high[flat].std() < 0.3 * variance:
            levels.append(variance**0.5)
    return np.sort(levels)
