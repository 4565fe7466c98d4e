"""What is known about an image's noise, and the change of variables that makes it white."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from varexp.imaging.estimation.hot_pixels import HotPixels
from varexp.imaging.estimation.stabiliser import Stabiliser
from varexp.messages import InputWarning, Setting
from varexp.result import Array

MISFIT = "The noise doesn't fit the blind method: "
NAME_THE_IMPULSES = (
    "Name it, as ",
    Setting("noise", "salt_and_pepper"),
    " or ",
    Setting("noise", "random_impulse"),
    ".",
)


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


class ProfileUnits(NamedTuple):
    """The profile's own units, in which neither the image's scale nor its offset matters."""

    centre: Array
    """One value for each channel."""
    size: float
    tame: tuple[float, float]
    """Values beyond these limits are wild, such as 1e20 for "no data"."""

    def of(self, image: Array) -> Array:
        """A float64 copy of an array with channels first, in these units, with wild values moved to the limits."""
        scaled = image.astype(np.float64)
        np.clip(scaled, *self.tame, out=scaled)
        scaled -= self.centre.reshape(-1, *[1] * (image.ndim - 1))
        scaled /= self.size
        return scaled


@dataclass(frozen=True, eq=False)
class NoiseProfile:
    """Noise as independent components, which are the channels themselves or mixtures such as the brightness."""

    sigma: float
    """The root mean square of the noise, in the image's units."""
    level: float
    """The typical size, in the image's units, of what is 1 in a whitened image."""
    units: ProfileUnits
    components: Array
    """Orthonormal rows, (components, channels). What they don't span has no noise."""
    stabilisers: tuple[Stabiliser, ...]
    """One for each component."""
    grain: Grain | None = None
    """The correlation that is left in a whitened image."""
    hot_pixels: tuple[tuple[int, HotPixels], ...] = ()
    """Channels, and what finds their hot or dead pixels."""
    findings: tuple[str, ...] = ()
    """Phrases that describe the noise."""
    figures: tuple[tuple[str, float], ...] = ()
    misfit: InputWarning | None = None
    """Says how the noise differs from this description."""
    estimated: bool = False

    def whitened(self, scaled: Array) -> Array:
        """An image (C, H, W) in the profile's units, with independent noise of level 1 in each channel."""
        parts = _mixed(self.components, scaled)
        white = np.array([each.forward(part) for each, part in zip(self.stabilisers, parts, strict=True)])
        return _mixed(mix_of(self.components), white)

    def restored(self, denoised: Array, scaled: Array) -> Array:
        """The inverse of `whitened(scaled)` for its denoised form. What has no noise is taken from `scaled`."""
        white = _mixed(mix_of(self.components).T, denoised)
        parts = np.array([each.inverse(part) for each, part in zip(self.stabilisers, white, strict=True)])
        return scaled + _mixed(self.components.T, parts - _mixed(self.components, scaled))


def mix_of(components: Array) -> Array:
    """From components to the channels of a whitened image. If all are there, red is red again, as denoisers expect."""
    return components.T if len(components) == components.shape[1] else np.eye(len(components))


def _mixed(matrix: Array, image: Array) -> Array:
    return image if np.array_equal(matrix, np.eye(len(image))) else np.tensordot(matrix, image, 1)
