"""Gaussian noise: of one level, at a signal-to-noise ratio, with a map of levels, or with the flaws of real files."""

import io
import math
from dataclasses import dataclass, field

import numpy as np

from varexp.errors import InputError, require_between, require_non_negative
from varexp.imaging.arrays import require_finite
from varexp.imaging.noise.noise import Noise
from varexp.registry import PYTHON_ONLY, register
from varexp.result import Array, Weight


def add_gaussian(image: Array, sigma: Weight, rng: np.random.Generator) -> Array:
    return image + sigma * rng.standard_normal(image.shape)


def gaussian_moment(power: int, sigma: Weight) -> Weight:
    return sigma**power * (1.0 if power == 2 else 2 ** (power / 2) * math.gamma((power + 1) / 2) / math.sqrt(math.pi))


@register("noise", "gaussian")
@dataclass(frozen=True)
class Gaussian(Noise):
    """White Gaussian noise with standard deviation `sigma`.

    ν₁ = σ√(2/π) and ν₂ = σ².

    Attributes:
        sigma: The standard deviation, in the image's units.
        estimated: Whether `sigma` was measured on the image. The blind methods then look for other kinds of noise as
            well.

    Example:
        >>> import numpy as np, varexp
        >>> noise = varexp.build("noise", "gaussian", sigma=0.1)
        >>> f = noise.apply(np.full((200, 200), 0.5), np.random.default_rng(0))
        >>> round(float(f.std()), 2)
        0.1
    """

    sigma: float = 0.1
    estimated: bool = field(default=False, metadata=PYTHON_ONLY, repr=False, compare=False)

    def __post_init__(self) -> None:
        require_non_negative("noise.sigma", self.sigma)

    def apply(self, image: Array, rng: np.random.Generator) -> Array:
        return add_gaussian(image, self.sigma, rng)

    def moment(self, power: int, u: Array) -> Weight:
        return gaussian_moment(power, self.sigma)

    def std(self) -> float:
        return self.sigma


@register("noise", "snr")
@dataclass(frozen=True)
class SignalToNoise(Noise):
    """White Gaussian noise at a signal-to-noise ratio of `snr` decibels.

    σ = std(u) · 10^(−snr/20), as in Bentbib, Bouhamidi and Kreit (6.1).

    Attributes:
        snr: The clean image's variance over that of the noise, in decibels.

    Example:
        >>> import numpy as np, varexp
        >>> noise = varexp.build("noise", "snr", snr=20)
        >>> f = noise.apply(np.tile([0.0, 1.0], (5000, 1)), np.random.default_rng(0))
        >>> round(float(f[:, 0].std()), 2)
        0.05
    """

    snr: float = 5.0

    def __post_init__(self) -> None:
        require_between("noise.snr", self.snr, -300, 300, closed=True)

    def bound_to(self, image: Array) -> Gaussian:
        return Gaussian(float(image.std(dtype=np.float64)) * 10 ** (-self.snr / 20))

    def apply(self, image: Array, rng: np.random.Generator) -> Array:
        return self.bound_to(image).apply(image, rng)

    def moment(self, power: int, u: Array) -> Weight:
        return self.bound_to(u).moment(power, u)


@register("noise", "gaussian_map")
@dataclass(frozen=True)
class GaussianMap(Noise):
    """Gaussian noise whose variance changes from place to place.

    The variance is `variance`, and `region_variance` inside `region`: top, left, bottom and right, as fractions of
    the image. The default variances are those of Langer §6.3.4. In Python, `variance_map` gives any other map.

    Attributes:
        variance: The variance outside `region`.
        region_variance: The variance inside `region`.
        region: A rectangle: [top, left, bottom, right], as fractions of the image.
        variance_map: The variance at each pixel, in place of the other three fields.

    Example:
        >>> import numpy as np, varexp
        >>> noise = varexp.build("noise", "gaussian_map", variance=0.01, region_variance=0.04, region=[0, 0, 0.5, 1])
        >>> f = noise.apply(np.full((200, 200), 0.5), np.random.default_rng(0))
        >>> round(float(f[:100].std()), 2), round(float(f[100:].std()), 2)
        (0.2, 0.1)
    """

    variance: float = 0.0025
    region_variance: float = 0.015
    region: tuple[float, ...] = (0.1, 0.65, 0.35, 0.9)
    variance_map: Array | None = field(default=None, metadata=PYTHON_ONLY, repr=False)

    def __post_init__(self) -> None:
        require_non_negative("noise.variance", self.variance)
        require_non_negative("noise.region_variance", self.region_variance)
        if len(self.region) != 4 or not all(0 <= self.region[k] < self.region[k + 2] <= 1 for k in (0, 1)):
            raise InputError(
                "noise.region must be [top, left, bottom, right] as fractions in [0, 1], "
                f"with top < bottom and left < right, not {list(self.region)}."
            )
        if self.variance_map is not None:
            require_finite(np.asarray(self.variance_map), "The variance map")
            require_non_negative("Each value of the variance map", float(np.min(self.variance_map)))

    def _sigmas(self, shape: tuple[int, ...]) -> Array:
        rows, columns = shape[-2:]
        if self.variance_map is None:
            variances = np.full((rows, columns), float(self.variance))
            top, left, bottom, right = np.rint(np.multiply(self.region, (rows, columns) * 2)).astype(int)
            variances[top:bottom, left:right] = self.region_variance
        else:
            variances = np.asarray(self.variance_map, dtype=np.float64)
            if variances.shape != (rows, columns):
                raise InputError(f"The variance map has shape {variances.shape}, and the image {(rows, columns)}.")
        return np.broadcast_to(np.sqrt(variances), shape)

    def apply(self, image: Array, rng: np.random.Generator) -> Array:
        return add_gaussian(image, self._sigmas(image.shape), rng)

    def moment(self, power: int, u: Array) -> Weight:
        return gaussian_moment(power, self._sigmas(u.shape))


@register("noise", "flawed_gaussian")
@dataclass(frozen=True)
class FlawedGaussian(Noise):
    """White Gaussian noise of `sigma`, and then the flaws of real files, for testing blind methods on images in [0, 1].

    A method that is told this noise learns only `sigma`, and the moments are those before the flaws.

    Attributes:
        sigma: The standard deviation of the noise, before the flaws.
        hot: The share of pixels that are stuck at 1.
        clipped: Whether values outside [0, 1] are cut off.
        jpeg: The quality, from 1 to 100, with which the image is saved as JPEG.

    Example:
        >>> import numpy as np, varexp
        >>> noise = varexp.build("noise", "flawed_gaussian", hot=0.02)
        >>> f = noise.apply(np.full((200, 200), 0.5), np.random.default_rng(0))
        >>> round(float(np.mean(f == 1)), 2)
        0.02
    """

    sigma: float = 0.04
    hot: float = 0.0
    clipped: bool = False
    jpeg: int | None = None

    def __post_init__(self) -> None:
        require_non_negative("noise.sigma", self.sigma)
        require_between("noise.hot", self.hot, 0, 1, closed=True)
        require_between("noise.jpeg", self.jpeg, 1, 100, closed=True)

    def bound_to(self, image: Array) -> Gaussian:
        return Gaussian(self.sigma)

    def apply(self, image: Array, rng: np.random.Generator) -> Array:
        noisy = add_gaussian(image, self.sigma, rng)
        noisy[rng.random(image.shape) < self.hot] = 1
        if self.jpeg is not None:
            return _through_jpeg(noisy, self.jpeg)
        return noisy.clip(0, 1) if self.clipped else noisy

    def moment(self, power: int, u: Array) -> Weight:
        return gaussian_moment(power, self.sigma)


def _through_jpeg(image: Array, quality: int) -> Array:
    from PIL import Image

    if image.ndim != 2 and (image.ndim, len(image)) != (3, 3):
        raise InputError(f"noise.jpeg needs a grey or an RGB image, not an array of the shape {image.shape}.")
    file, samples = io.BytesIO(), np.rint(255 * image.clip(0, 1)).astype(np.uint8)
    Image.fromarray(samples if image.ndim == 2 else np.moveaxis(samples, 0, -1)).save(file, "JPEG", quality=quality)
    decoded = np.asarray(Image.open(file)) / 255
    return decoded if image.ndim == 2 else np.ascontiguousarray(np.moveaxis(decoded, -1, 0))
