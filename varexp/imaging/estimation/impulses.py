"""Telling impulse noise from Gaussian noise, and measuring its rates."""

import numpy as np

from varexp.imaging.estimation.level import sample_tiles
from varexp.imaging.noise import RandomImpulse, SaltAndPepper
from varexp.result import Array

_LEAST_SHARE = 0.002
_LEAST_COUNT = 8


class Neighbourhoods:
    """Pixels of an image (H, W) or (C, H, W) beside their eight neighbours, scaled to [0, 1].

    With `about`, only about that many pixels are looked at, in evenly spread rows.
    """

    def __init__(self, image: Array, about: int | None = None) -> None:
        tiles = sample_tiles(image)
        low, high = min(float(tile.min()) for tile in tiles), max(float(tile.max()) for tile in tiles)
        scaled = ((np.stack(tiles) - low) / (high - low or 1)).astype(np.float32)
        padded = np.pad(scaled, ((0, 0), (1, 1), (1, 1)), mode="reflect")
        step = max(scaled.size // about, 1) if about else 1
        windows = np.lib.stride_tricks.sliding_window_view(padded, (3, 3), axis=(1, 2))[:, ::step].reshape(-1, 9)
        self._pixels, self._around = windows[:, 4], windows[:, [0, 1, 2, 3, 5, 6, 7, 8]]

    def impulses(self) -> SaltAndPepper | RandomImpulse | None:
        """The kind of impulse noise that the image seems to have, if any.

        An impulse is far from all its neighbours but at most one, which spares thin lines. "Far" is a fifth of the
        range, well beyond what is usual in this image, which spares strong Gaussian noise, and well beyond the
        spread of those neighbours, which spares texture.
        """
        isolation = np.sort(np.abs(self._around - self._pixels[:, None]), axis=1)[:, 1]
        far = isolation > max(0.2, 8 * np.quantile(isolation, 0.7))
        around = np.sort(self._around[far], axis=1)
        outliers = self._pixels[far][isolation[far] > 4 * (around[:, 6] - around[:, 1])]
        if outliers.size < max(_LEAST_SHARE * isolation.size, _LEAST_COUNT):
            return None
        return self.salt_and_pepper() if np.mean(abs(outliers - 0.5) > 0.499) > 0.8 else self.random_impulse()

    def salt_and_pepper(self) -> SaltAndPepper:
        """Each rate is counted where the image itself is not that dark, or that bright."""
        median = np.median(self._around, axis=1)
        pepper, salt = _share(self._pixels[median > 0.1] < 0.001), _share(self._pixels[median < 0.9] > 0.999)
        return SaltAndPepper(pepper, min(salt, 1 - pepper))

    def random_impulse(self) -> RandomImpulse:
        """A uniform value misses the true one by more than 0.25 in somewhat over half of all cases."""
        median = np.median(self._around, axis=1)
        chance = float(np.mean(np.maximum(median - 0.25, 0) + np.maximum(0.75 - median, 0)))
        return RandomImpulse(min(_share(abs(self._pixels - median) > 0.25) / chance, 1.0))


def _share(mask: Array) -> float:
    return float(mask.mean()) if mask.size else 0.0
