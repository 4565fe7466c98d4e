"""Applying a denoiser for white Gaussian noise to an image with any noise that a profile describes."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from varexp.imaging.estimation.profile import MISFIT, NAME_THE_IMPULSES, Grain, NoiseProfile
from varexp.imaging.estimation.tiles import Tile, tiles
from varexp.messages import Setting, tracked, warn
from varexp.result import Array

_WIDEST_FOR_FLOAT32 = 2000
"""In units of the noise. Beyond that, rounding in single precision is no longer small beside it."""
_NEXT_TO_NOTHING = 0.2
"""A change of less than this share of the noise."""
_MOST_HOT_PIXELS = 0.03
_HUGE_BYTES, _TILE_FOR_HUGE = 400e6, 640
"""The copies of such an image leave little memory for the work on a tile."""


class Piece(NamedTuple):
    """One tile of an image, as a denoiser gets it."""

    image: Array
    """(h, w) or (C, h, w), with the mean 0, and with noise of level 1 that is independent between the channels."""
    grain: Grain | None
    """How that noise is correlated between pixels, if it is. A denoiser may ignore this."""
    tile: Tile


class Denoised(NamedTuple):
    image: Array
    details: dict[str, float | int | str | bool]
    """What was found, for `Result.details`."""


def denoise(f: Array, profile: NoiseProfile, denoiser: Callable[[Piece], Array], tile: int = 1024) -> Denoised:
    """Denoise an image (H, W) or (C, H, W) in tiles of at most `tile` pixels a side, and warn of any misfit."""
    # With channels last in memory, the usual caller needs no further copy, which is 0.6 GB at 24 megapixels.
    image = np.moveaxis(np.moveaxis(f, 0, -1).copy(), -1, 0) if f.ndim == 3 else f.copy()
    tile = min(tile, _TILE_FOR_HUGE) if f.nbytes > _HUGE_BYTES else tile
    pieces = tiles(f.shape, tile) if profile.level else []
    replaced = squares = 0.0
    for each in tracked(pieces):
        observed, fade = each.of(f), each.fade()
        change, hot = _change(observed.reshape(-1, *fade.shape), profile, denoiser, each)
        replaced += float(fade[hot.any(axis=0)].sum(dtype=np.float64))
        squares += float(np.einsum("cij,cij,ij->", change, change, fade))
        _add(each.of(image), observed, (fade * change).reshape(observed.shape), hot.reshape(observed.shape), profile)
    removed = profile.units.size * math.sqrt(squares / f.size)
    count = round(replaced)
    words = ", ".join(profile.findings) + (f"; {count} hot pixel{'s' * (count > 1)} replaced" if count else "")
    _warn_of_misfit(profile, removed, count / (f.shape[-2] * f.shape[-1]) / len(profile.units.centre))
    details: dict[str, float | int | str | bool] = {
        "noise": words,
        "hot_pixels": count,
        "removed": removed,
        "tiles": len(pieces),
    }
    return Denoised(image, {**details, **dict(profile.figures)})


def _change(
    observed: Array, profile: NoiseProfile, denoiser: Callable[[Piece], Array], tile: Tile
) -> tuple[Array, Array]:
    """What denoising adds to a tile (C, h, w), in the profile's units, and a mask of the hot pixels."""
    scaled = profile.units.of(observed)
    mended, hot = scaled.copy() if profile.hot_pixels else scaled, np.zeros(scaled.shape, bool)
    for channel, finder in profile.hot_pixels:
        hot[channel][finder.replace(mended[channel])] = True
    white = profile.whitened(mended)
    means = white.mean(axis=(1, 2), keepdims=True)
    white -= means
    single = max(white.max(), -white.min()) < _WIDEST_FOR_FLOAT32
    piece = np.ascontiguousarray(white[0] if len(white) == 1 else white, np.float32 if single else np.float64)
    del white
    denoised = denoiser(Piece(piece, profile.grain, tile)).reshape(-1, *scaled.shape[1:]) + means
    return profile.restored(denoised, mended) - scaled, hot


def _add(target: Array, observed: Array, change: Array, hot: Array, profile: NoiseProfile) -> None:
    """Add a change. It is relative to the tamed values, so a wild value stays as it is, unless it is a hot pixel."""
    low, high = profile.units.tame
    wild = (observed < low) | (observed > high)
    change *= profile.units.size
    if wild.any():
        change[wild & ~hot] = 0
        first = wild & hot & (target == observed)
        target[first] = np.clip(observed[first], low, high)
    target += change


def _warn_of_misfit(profile: NoiseProfile, removed: float, hot_share: float) -> None:
    if profile.estimated and not profile.level:
        warn("No noise was found, so the image is returned as it is. If it has noise, give ", Setting("sigma"), ".")
    elif hot_share > _MOST_HOT_PIXELS:
        warn(MISFIT, f"{hot_share:.0%} of the pixels were replaced as hot or dead. ", *NAME_THE_IMPULSES)
    elif profile.misfit:
        warn(*profile.misfit.args)
    elif profile.estimated and removed < _NEXT_TO_NOTHING * profile.sigma:
        warn(
            f"Next to nothing was removed: the image changed by {removed:.2g}, and its noise was measured as "
            f"{profile.sigma:.2g}. If noise remains, give a higher ",
            Setting("sigma"),
            ".",
        )
