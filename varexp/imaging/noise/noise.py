"""What all kinds of noise share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from varexp.registry import register
from varexp.result import Array, Weight


class Noise(ABC):
    """A kind of noise, which can corrupt an image and knows its own moments.

    A noise of your own defines `apply` and `moment`. Channels come first, and values may leave the image's range.

    Attributes:
        impulsive: Whether it replaces some pixels and spares the rest, which calls for L1 fidelity.

    Example:
        >>> import numpy as np
        >>> from varexp.imaging.noise import Noise
        >>> class Uniform(Noise):
        ...     def apply(self, image, rng):
        ...         return image + rng.uniform(-0.1, 0.1, image.shape)
        ...     def moment(self, power, u):
        ...         return 0.1**power / (power + 1)
        >>> u = np.zeros((200, 200))
        >>> round(float(abs(Uniform().apply(u, np.random.default_rng(0))).mean()), 3), Uniform().moment(1, u)
        (0.05, 0.05)
    """

    impulsive: ClassVar[bool] = False

    @abstractmethod
    def apply(self, image: Array, rng: np.random.Generator) -> Array:
        """A noisy copy of `image`."""

    @abstractmethod
    def moment(self, power: int, u: Array) -> Weight:
        """The expected |f − u|^power for a pixel, if `u` is the image without noise: Langer's ν₁ and ν₂.

        It is the mean over the image, or a map if the noise itself differs from place to place.
        """

    def std(self) -> float | None:
        """The standard deviation, if it is one number that doesn't depend on the image."""
        return None

    def bound_to(self, image: Array) -> "Noise":
        """This noise as it acts on `image`, in a form that tells a method nothing else about the image."""
        return self


@register("noise", "none")
@dataclass(frozen=True)
class NoNoise(Noise):
    """Adds nothing, for an image that is noisy already.

    Example:
        >>> import numpy as np, varexp
        >>> noise = varexp.build("noise", "none")
        >>> f = noise.apply(np.full((200, 200), 0.5), np.random.default_rng(0))
        >>> float(f.std())
        0.0
    """

    def apply(self, image: Array, rng: np.random.Generator) -> Array:
        return image.copy()

    def moment(self, power: int, u: Array) -> Weight:
        return 0.0

    def std(self) -> float:
        return 0.0
