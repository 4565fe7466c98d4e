"""Single pixels that are far too bright, or too dark, and how they are told from stars.

Light passes through optics, so a star also brightens the four pixels next to it. That is its halo. A hot pixel has
none.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from varexp.imaging.estimation.stabiliser import Stabiliser
from varexp.result import Array

_DISTANCE = np.hypot(*np.indices((5, 5)) - 2).ravel()
_SIDES, _NEIGHBOURS, _RING = _DISTANCE == 1, (_DISTANCE > 0) & (_DISTANCE < 2), _DISTANCE >= 2
_COMMON_SHARE, _COMMON_COUNT = 1e-4, 6


class _Peaks(NamedTuple):
    """Pixels above their neighbours. Sizes are in units of the noise."""

    where: tuple[Array, ...]
    value: Array
    height: Array
    """Above the median of the eight neighbours."""
    halo: Array
    """How far the four nearest pixels are above the ring two pixels away, in the image's units and over the height."""
    spread: Array
    """Of the neighbours. It is at least 1, and more on edges and texture."""
    runner_up: Array
    """The height of the third highest of the 24 pixels around it."""
    lead: Array
    """Above the second highest neighbour."""
    roughness: Array
    """The usual step between adjacent pixels around it, which is 1 for noise and isn't raised by one edge."""
    replacement: Array

    def beyond_doubt(self) -> Array:
        alone = self.height > np.maximum(7 * self.spread, 4 * self.runner_up)
        return alone & (self.halo + self.spread / self.height < 0.12)

    def likely(self) -> Array:
        stands_out = (self.height > 3.5) & (self.lead > 2.9 * self.roughness**0.65)
        return stands_out & (self.halo < 0.15 + 0.35 * self.spread / self.height)


@dataclass(frozen=True, eq=False)
class HotPixels:
    """Finds the hot pixels (`sign` 1) or the dead ones (−1) of one channel."""

    stabiliser: Stabiliser
    sign: int
    common: bool = False
    """Whether the image has so many that a doubtful pixel is more likely to be one of them than a detail."""
    stuck_at: float | None = None
    """The one value that nearly all of them have, if there is one."""

    @classmethod
    def learnt_from(cls, tiles: Array, stabiliser: Stabiliser, sign: int) -> Self:
        peaks = cls(stabiliser, sign)._peaks(tiles)
        values = peaks.value[peaks.beyond_doubt()]
        stars = np.count_nonzero(peaks.height > 7 * peaks.spread) - len(values)
        if len(values) < max(_COMMON_SHARE * tiles.size, _COMMON_COUNT, 0.1 * stars):
            return cls(stabiliser, sign)
        usual = float(np.sort(values)[len(values) // 2])
        return cls(stabiliser, sign, True, usual if np.mean(values == usual) > 0.9 else None)

    def replace(self, tiles: Array) -> tuple[Array, ...]:
        """Give each the median of its neighbours, in an array (…, H, W). Returns their indices."""
        peaks = self._peaks(tiles)
        hot = peaks.beyond_doubt()
        if not self.common:  # A rare spark among other details is more likely a glint.
            hot &= (peaks.runner_up < 3) | (peaks.height > 30 * peaks.runner_up)
        elif self.stuck_at is not None:
            hot |= (
                (peaks.value == self.stuck_at) & (peaks.height > 3) & (peaks.halo < 0.2 + peaks.spread / peaks.height)
            )
        else:
            hot |= peaks.likely()
        where = tuple(index[hot] for index in peaks.where)
        tiles[where] = peaks.replacement[hot]
        return where

    def _peaks(self, tiles: Array) -> _Peaks:
        padding = [(0, 0)] * (tiles.ndim - 2) + [(2, 2)] * 2
        padded = np.pad(tiles, padding, mode="reflect")
        z = (self.sign * self.stabiliser.forward(padded)).astype(np.float32)
        # One of each pair of opposite neighbours may be as bright, since hot pixels can touch.
        across, down = (
            np.minimum(z[..., 2:-2, 1:-3], z[..., 2:-2, 3:-1]),
            np.minimum(z[..., 1:-3, 2:-2], z[..., 3:-1, 2:-2]),
        )
        where = np.nonzero(z[..., 2:-2, 2:-2] - np.maximum(across, down) > (2.5 if self.common else 5))
        values, stable = (
            sliding_window_view(each, (5, 5), axis=(-2, -1))[where].reshape(-1, 25) for each in (padded, z)
        )
        around = np.sort(stable[:, _NEIGHBOURS], axis=1)
        # The second lowest and second highest of eight draws of unit noise are 1.7 apart.
        spread = np.maximum((around[:, 6] - around[:, 1]) / 1.7, 1)
        replacement, background = np.median(values[:, _NEIGHBOURS], axis=1), np.median(values[:, _RING], axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            halo = (np.median(values[:, _SIDES], axis=1) - background) / (values[:, 12] - replacement)
        square = stable.reshape(-1, 5, 5)
        steps = np.hstack([np.abs(np.diff(square, axis=axis)).reshape(-1, 20) for axis in (1, 2)])
        roughness = np.maximum(np.median(steps, axis=1), 1)
        ground = around[:, 3:5].mean(axis=1)
        height, runner_up = np.maximum(stable[:, 12] - ground, 1e-9), np.sort(stable, axis=1)[:, -4] - ground
        return _Peaks(
            where, values[:, 12], height, halo, spread, runner_up, stable[:, 12] - around[:, 6], roughness, replacement
        )
