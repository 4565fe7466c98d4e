"""Noise from counting photons, whose variance grows with the brightness."""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Self

import numpy as np

from varexp.errors import InputError, require_non_negative, require_positive
from varexp.imaging.noise.gaussian import add_gaussian, gaussian_moment
from varexp.imaging.noise.noise import Noise
from varexp.messages import Setting
from varexp.registry import PYTHON_ONLY, register
from varexp.result import Array, Weight

_BLUR_ROUNDING = 1e-6
"""A blur by FFT leaves values of about this relative size, of either sign, where the image is 0."""
_MOST_PHOTONS = 1e18
"""NumPy draws counts as 64-bit integers."""
_FEW_PHOTONS = np.r_[0:1:32j, 1.125:8:56j, 8.5:50:84j]
"""The mean counts at which moments are tabulated. Beyond them, the Gaussian formula for ν₁ is right within 0.2%."""


@dataclass(frozen=True)
class PhotonNoise(Noise):
    """Poisson(peak·u)/peak, plus Gaussian noise of `read_sigma`. The variance at a pixel is u/peak + read_sigma².

    Attributes:
        peak: The mean number of photons in a pixel of value 1.
        brightness: The mean of the image that the noise is bound to.
    """

    peak: float = 30.0
    brightness: float | None = field(default=None, kw_only=True, metadata=PYTHON_ONLY, repr=False)

    def __post_init__(self) -> None:
        require_positive("noise.peak", self.peak)

    @property
    def read_sigma(self) -> float:
        return 0.0

    def apply(self, image: Array, rng: np.random.Generator) -> Array:
        low, high = float(image.min()), float(image.max())
        if low < -_BLUR_ROUNDING * high:
            raise InputError(
                f"Poisson noise counts photons, so it needs an image without negative values, and this one goes down "
                f"to {low:.3g}. Shift or clip the image, or use ",
                Setting("noise", "gaussian"),
                ".",
            )
        if high * self.peak > _MOST_PHOTONS:
            raise InputError(f"noise.peak={self.peak:g} asks for {high * self.peak:.3g} photons in a pixel. Lower it.")
        counted = rng.poisson(self.peak * np.maximum(image, 0, dtype=np.float64)) / self.peak
        return add_gaussian(counted, self.read_sigma, rng) if self.read_sigma else counted

    def moment(self, power: int, u: Array) -> Weight:
        photons, read = self.peak * np.maximum(u, 0, dtype=np.float64), self.peak * self.read_sigma
        moments = gaussian_moment(power, np.sqrt(photons + read**2))
        if power != 2:
            exact = np.interp(photons, _FEW_PHOTONS, _photon_moments(power, read))
            moments = np.where(photons < _FEW_PHOTONS[-1], exact, moments)
        return moments / self.peak**power

    def std(self) -> float | None:
        """The root of the mean variance, once the noise is bound to an image."""
        return None if self.brightness is None else math.sqrt(self.brightness / self.peak + self.read_sigma**2)

    def bound_to(self, image: Array) -> Self:
        """The image may be the noisy one, since the noise doesn't change the mean."""
        return replace(self, brightness=max(float(np.mean(np.real(image), dtype=np.float64)), 0.0))


@lru_cache(maxsize=8)
def _photon_moments(power: int, read: float) -> Array:
    """E|k − λ + read·z|^power for each λ in `_FEW_PHOTONS`, where k is Poisson(λ) and z is standard normal."""
    from scipy.special import gammaln, hyp1f1, xlogy

    counts, means = np.arange(110), _FEW_PHOTONS[:, None]
    chances = np.exp(xlogy(counts, means) - means - gammaln(counts + 1))
    if read < 1e-6:
        return np.sum(chances * abs(counts - means) ** power, axis=1)
    shifted = hyp1f1(-power / 2, 0.5, -0.5 * ((counts - means) / read) ** 2)
    return gaussian_moment(power, read) * np.sum(chances * shifted, axis=1)


@register("noise", "poisson")
@dataclass(frozen=True)
class Poisson(PhotonNoise):
    """Photon noise: Poisson(peak·u)/peak, so that a pixel of value 1 has `peak` photons on average.

    ν₂ = u/peak. The data term that suits it is `kl`.

    Example:
        >>> import numpy as np, varexp
        >>> noise = varexp.build("noise", "poisson", peak=50)
        >>> f = noise.apply(np.full((200, 200), 0.5), np.random.default_rng(0))
        >>> round(float(f.std()), 2)
        0.1
    """


@register("noise", "poisson_gaussian")
@dataclass(frozen=True)
class PoissonGaussian(PhotonNoise):
    """Photon noise as in `poisson`, plus white Gaussian noise of `sigma`, which can make a pixel negative.

    ν₂ = u/peak + σ².

    Attributes:
        sigma: The standard deviation of the Gaussian part, in the image's units.

    Example:
        >>> import numpy as np, varexp
        >>> noise = varexp.build("noise", "poisson_gaussian", peak=50, sigma=0.1)
        >>> f = noise.apply(np.full((200, 200), 0.5), np.random.default_rng(0))
        >>> round(float(f.std()), 2)
        0.14
    """

    sigma: float = 0.02

    def __post_init__(self) -> None:
        super().__post_init__()
        require_non_negative("noise.sigma", self.sigma)

    @property
    def read_sigma(self) -> float:
        return self.sigma
