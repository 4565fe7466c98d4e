"""Signs that the noise is not what its profile says."""

import numpy as np

from varexp.imaging.estimation.blocks import band, cosines, cut, lowest
from varexp.imaging.estimation.impulses import Neighbourhoods
from varexp.imaging.estimation.spectrum import Verdict, has_stripes
from varexp.result import Array

_CELL = 64
_UNEVEN = 1.6
"""Noise that is this many times stronger in some places than in others is not of one level."""


def doubts_about(white: Array, verdict: Verdict, power: Array, photons: bool) -> tuple[str, ...]:
    """For whitened tiles (n, h, w), and the spectrum that led to the verdict."""
    if verdict is Verdict.DOUBTFUL:
        return (
            "No part of the image is flat, so its fine detail could be texture or correlated noise. It was kept as "
            "texture. If noise remains, give sigma.",
        )
    if verdict is not Verdict.WHITE:
        return ()
    cells = _cells(np.nan_to_num(white))
    # Single photons in the dark look like impulses.
    kind = None if photons else Neighbourhoods(cells[:: len(cells) // 4 | 1]).impulses()
    if kind and float(np.mean(kind.moment(1, np.full(1, 0.5)))) > 0.005:
        return (
            "The noise doesn't fit the blind method: many single pixels are far off. Name it, as the noise "
            "salt_and_pepper or random_impulse.",
        )
    if has_stripes(power):
        return ("The noise doesn't fit the blind method: it has stripes along rows or columns, which will remain.",)
    levels = _levels_where_flat(cells)
    if len(levels) >= 4 and levels[-2] > _UNEVEN * levels[1]:
        return (
            f"The noise doesn't fit the blind method: it is {levels[-2] / levels[1]:.1f} times as strong in some "
            "places as in others of the same brightness, and some of it will remain. Restore such parts separately.",
        )
    return ()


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
