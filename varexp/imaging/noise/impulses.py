"""Noise that replaces some pixels, and spares the rest."""

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from varexp.errors import require_between
from varexp.imaging.noise.noise import Noise
from varexp.registry import PYTHON_ONLY, register
from varexp.result import Array, Weight


@dataclass(frozen=True)
class ImpulseNoise(Noise):
    """Replaces some pixels by values between black and white. Those are 0 and 1 until it is bound to a noisy image.

    Attributes:
        black: The value of the darkest impulse. It is read from the noisy image.
        white: The value of the brightest impulse. It is read from the noisy image.
    """

    impulsive: ClassVar[bool] = True
    black: float = field(default=0.0, kw_only=True, metadata=PYTHON_ONLY, repr=False, compare=False)
    white: float = field(default=1.0, kw_only=True, metadata=PYTHON_ONLY, repr=False, compare=False)

    @abstractmethod
    def _unit_moment(self, power: int, u: Array) -> float:
        """`moment`, for black at 0 and white at 1."""

    def moment(self, power: int, u: Array) -> Weight:
        span = self.white - self.black
        return span**power * self._unit_moment(power, np.clip((u - self.black) / span, 0, 1))

    def _bound_to_extremes(self, image: Array, dark: float, bright: float) -> Self:
        """Impulses are the image's extremes. The shares `dark` and `bright` are skipped, as they may be strays."""
        black, white = map(float, np.quantile(image.real, [dark, 1 - bright], method="nearest"))
        return replace(self, black=black, white=white) if black < white else self


@register("noise", "salt_and_pepper")
@dataclass(frozen=True)
class SaltAndPepper(ImpulseNoise):
    """Sets a pixel to 0 with probability `pepper`, and to 1 with probability `salt`.

    With r₁ = `pepper` and r₂ = `salt`, ν₁ = r₂ − (r₂ − r₁)·mean(u) (Langer (3.1)).

    Attributes:
        pepper: The probability that a pixel turns black.
        salt: The probability that a pixel turns white.

    Example:
        >>> import numpy as np, varexp
        >>> noise = varexp.build("noise", "salt_and_pepper", pepper=0.1, salt=0.2)
        >>> f = noise.apply(np.full((200, 200), 0.5), np.random.default_rng(0))
        >>> round(float(np.mean(f == 0)), 2), round(float(np.mean(f == 1)), 2)
        (0.1, 0.2)
    """

    pepper: float = 0.05
    salt: float = 0.05

    def __post_init__(self) -> None:
        require_between("noise.pepper", self.pepper, 0, 1, closed=True)
        require_between("noise.salt", self.salt, 0, 1, closed=True)
        require_between("noise.pepper + noise.salt", self.pepper + self.salt, 0, 1, closed=True)

    def apply(self, image: Array, rng: np.random.Generator) -> Array:
        draw = rng.random(image.shape)
        return np.where(draw < self.pepper, 0.0, np.where(draw >= 1 - self.salt, 1.0, image))

    def bound_to(self, image: Array) -> Self:
        return self._bound_to_extremes(image, self.pepper / 20, self.salt / 20)

    def _unit_moment(self, power: int, u: Array) -> float:
        if power == 1 and self.pepper == self.salt:
            return self.salt
        return float(np.mean(self.pepper * u**power + self.salt * (1 - u) ** power, dtype=np.float64))


@register("noise", "random_impulse")
@dataclass(frozen=True)
class RandomImpulse(ImpulseNoise):
    """Replaces a pixel by a uniform value in [0, 1] with probability `rate`.

    With r = `rate`, ν₁ = r·mean(u² − u + ½) (Langer (3.2)).

    Attributes:
        rate: The probability that a pixel is replaced.

    Example:
        >>> import numpy as np, varexp
        >>> noise = varexp.build("noise", "random_impulse", rate=0.3)
        >>> f = noise.apply(np.full((200, 200), 0.5), np.random.default_rng(0))
        >>> round(float(np.mean(f != 0.5)), 2)
        0.3
    """

    rate: float = 0.1

    def __post_init__(self) -> None:
        require_between("noise.rate", self.rate, 0, 1, closed=True)

    def apply(self, image: Array, rng: np.random.Generator) -> Array:
        return np.where(rng.random(image.shape) < self.rate, rng.random(image.shape), image)

    def bound_to(self, image: Array) -> Self:
        return self._bound_to_extremes(image, self.rate / 5000, self.rate / 5000)

    def _unit_moment(self, power: int, u: Array) -> float:
        return self.rate * float(np.mean(u ** (power + 1) + (1 - u) ** (power + 1), dtype=np.float64)) / (power + 1)
