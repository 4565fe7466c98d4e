"""The base class of models that are a function of a noisy image."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from varexp.errors import InputError, require_non_negative
from varexp.imaging.arrays import in_numpy
from varexp.imaging.noise import Noise
from varexp.models.direct.base import DirectModel, DirectResult, Restore, root_mean_square
from varexp.registry import name_of
from varexp.result import Array, Weight


@dataclass(frozen=True, kw_only=True)
class Denoiser(DirectModel):
    """Makes a model of any function from a noisy image to a denoised one. A subclass defines `apply`.

    It then takes grey and colour images in any units, stands in sweeps, and can be the `prior` of `pnp`. A subclass
    may set two class attributes. With `takes_colour`, `apply` gets a colour image whole, with its channels last, and
    not one channel at a time. With `needs_unit_range`, it gets the image mapped to [0, 1], and σ to match.

    Attributes:
        strength: The method removes noise of this many times the true level. The rules `oracle` and `sure` choose it.
        sigma: The standard deviation of the noise. None takes the level that is known or estimated.

    Example:
        >>> import numpy as np, varexp
        >>> from scipy.ndimage import gaussian_filter
        >>> class Smooth(varexp.Denoiser):
        ...     def apply(self, image, sigma):
        ...         return gaussian_filter(image, 20 * sigma)
        >>> f = np.random.default_rng(0).normal(0.5, 0.1, (32, 32))
        >>> print(varexp.restore(f, model=Smooth(), sigma=0.1).image.std() < 0.03)
        True
    """

    strength: float = 1.0
    sigma: float | None = None

    main_weight = "strength"
    takes_colour: ClassVar[bool] = False
    needs_unit_range: ClassVar[bool] = False

    def __post_init__(self) -> None:
        require_non_negative("strength", self.strength)
        require_non_negative("sigma", self.sigma)

    @abstractmethod
    def apply(self, image: Array, sigma: float) -> Array:
        """The denoised `image`, which is a copy in float64. `sigma` is `strength` times the noise level."""

    def with_defaults(self, f: Array, noise: Callable[[], Noise]) -> Self:
        return self if self.sigma is not None else replace(self, sigma=root_mean_square(noise(), f))

    def iterates(self, f: Array, restore: Restore) -> Iterator[DirectResult]:
        yield self.denoise(f)

    def denoise(self, f: Array) -> DirectResult:
        assert self.sigma is not None
        black, span = 0.0, 1.0
        if self.needs_unit_range:
            black, span = float(f.min()), float(f.max()) - float(f.min()) or 1.0
        image, sigma = (f.astype(np.float64) - black) / span, self.strength * self.sigma / span
        if f.ndim == 2:
            restored = self._checked(image, sigma)
        elif self.takes_colour:
            restored = np.moveaxis(self._checked(np.moveaxis(image, 0, -1), sigma), -1, 0)
        else:
            restored = np.stack([self._checked(channel, sigma) for channel in image])
        weights: dict[str, Weight] = {name: value for name, value in vars(self).items() if isinstance(value, float)}
        return DirectResult(np.ascontiguousarray(black + span * restored, f.dtype), weights, {})

    def _checked(self, image: Array, sigma: float) -> Array:
        restored = np.asarray(in_numpy(self.apply(np.ascontiguousarray(image), sigma)))
        if restored.shape != image.shape or restored.dtype.kind != "f":
            raise InputError(
                f"The model {name_of(self)!r} must return floats of the shape {image.shape} from `apply`, "
                f"and returned {restored.dtype} of the shape {restored.shape}."
            )
        if not np.isfinite(restored).all():
            raise InputError(f"The model {name_of(self)!r} returned values that are not finite, at σ = {sigma:g}.")
        return restored


def cosine_basis(length: int) -> Array:
    """Cosines of rising frequency, as rows. They are orthonormal, so white noise stays white and of one level.

    Across RGB they are the opponent colours: the brightness R + G + B, and the differences R − B and R − 2G + B.
    """
    basis = np.cos(np.pi / length * np.outer(np.arange(length), np.arange(length) + 0.5))
    return basis / np.linalg.norm(basis, axis=1, keepdims=True)
