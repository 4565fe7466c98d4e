"""Noise that is correlated between pixels, as a denoiser may want to know it."""

from dataclasses import dataclass

import numpy as np

from varexp.result import Array


@dataclass(frozen=True, eq=False)
class Grain:
    """Independent components, each with its own spectrum, which `mix` turns into the channels."""

    power: Array
    """The variance of each coefficient of a block's DCT, (components, side, side). White noise of level 1 has 1."""
    mix: Array
    """An orthogonal matrix, (channels, components)."""

    def colour(self, white: Array) -> Array:
        """A draw of this noise, from white noise of level 1 with the shape (H, W) or (C, H, W)."""
        from scipy.fft import dctn, idctn

        shaped = dctn(white.reshape(-1, *white.shape[-2:]), axes=(1, 2), norm="ortho")
        shaped *= self._amplitudes(*(np.arange(side) / side for side in white.shape[-2:]))
        components = idctn(shaped, axes=(1, 2), norm="ortho", overwrite_x=True)
        return np.tensordot(self.mix.astype(white.dtype), components, 1).reshape(white.shape)

    def _amplitudes(self, down: Array, across: Array) -> Array:
        side = self.power.shape[-1]
        rows, columns = (
            np.array([np.interp(side * at, np.arange(side), unit) for unit in np.eye(side)]) for at in (down, across)
        )
        return rows.T @ np.sqrt(self.power) @ columns
