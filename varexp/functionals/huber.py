"""Huber's function h, which is t²/(2ε) up to ε and t − ε/2 beyond. Its conjugate is εs²/2 for |s| ≤ 1."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from varexp.errors import InputError, require_positive
from varexp.functionals.absolute import Absolute
from varexp.functionals.functional import Functional, Units
from varexp.functionals.lengths import Lengths
from varexp.functionals.weighted import Weighted, typical, typical_entry
from varexp.operators.projections import inner, magnitude, total
from varexp.registry import register
from varexp.result import Array


@dataclass(frozen=True, eq=False)
class _Rounded(Weighted):
    """A norm with its kink rounded off. It has that norm's dual domain.

    Attributes:
        epsilon: The size ε up to which the function is quadratic. Beyond it, the function is linear.
    """

    epsilon: float | None = 0.01

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.epsilon is None:
            raise InputError("Huber's function needs a value for epsilon.")
        require_positive("epsilon", self.epsilon)

    @property
    def width(self) -> float:
        """`epsilon`, which is never None here."""
        assert self.epsilon is not None
        return self.epsilon

    def _sizes(self, z: Array) -> Array:
        return np.abs(z)

    def value(self, z: Array) -> float:
        sizes = self._sizes(z)
        within = np.minimum(sizes, self.width)
        return total(self.w * (within * within / (2 * self.width) + (sizes - within)))

    def prox(self, z: Array, step: float) -> Array:
        return z - step * self.prox_conjugate(z / step, 1 / step)

    def conjugate(self, s: Array) -> float:
        return self._indicator(s) + self.width / 2 * inner(s, self._over_weight(s))

    def prox_conjugate(self, s: Array, step: float) -> Array:
        return self.dual_feasible(s * (self.w / (self.w + step * self.width)))

    def gradient(self, z: Array) -> Array:
        return self.w * z / np.maximum(self._sizes(z), self.width)

    @cached_property
    def lipschitz(self) -> float:
        return float(np.max(self.w)) / self.width

    def slope(self, z: Array) -> float:
        size = typical_entry(z)
        return typical(self.w) * size / float(np.hypot(size, self.width))

    def in_units(self, units: Units) -> Functional:
        return replace(self, weight=units.weight(self.w), epsilon=self.width / units.argument)


@register("functional", "huber")
@dataclass(frozen=True, eq=False)
class Huber(_Rounded, Absolute):
    """Σ weight·h(|z|) over all entries: a data term that is quadratic for small errors, and linear for outliers.

    h(t) is t²/(2ε) up to ε, and t − ε/2 beyond.

    Example:
        >>> import numpy as np
        >>> from varexp.terms import Huber
        >>> Huber(epsilon=1.0).value(np.array([0.5, -3.0]))
        2.625

    Source:
        Huber, Ann. Math. Statist. 35 (1964).
    """

    def best_response(self, s: Array) -> Array:
        return np.where(np.abs(s) > self.w, np.copysign(np.inf, s), self.width * self._over_weight(s))


@register("functional", "huber_lengths")
@dataclass(frozen=True, eq=False)
class HuberLengths(_Rounded, Lengths):
    """Σ weight·h(|z|), where |z| is the length of a field's vector at one pixel.

    h(t) is t²/(2ε) up to ε, and t − ε/2 beyond.

    Example:
        >>> import numpy as np
        >>> from varexp.terms import Grid, HuberLengths
        >>> HuberLengths(epsilon=1.0, grid=Grid((1,))).value(np.array([[3.0], [4.0]]))
        4.5

    Source:
        Huber, Ann. Math. Statist. 35 (1964).
    """

    def _sizes(self, z: Array) -> Array:
        return magnitude(z, self.grid)
