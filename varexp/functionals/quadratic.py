"""The sum of squares."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from varexp.functionals.functional import Functional, Units
from varexp.functionals.weighted import Weighted, typical, typical_entry
from varexp.operators.projections import inner, total
from varexp.registry import register
from varexp.result import Array


@register("functional", "l2")
@dataclass(frozen=True, eq=False)
class Quadratic(Weighted):
    """½ Σ weight·z², the data term for Gaussian noise.

    Its proximal map is z/(1 + step·weight), and its conjugate is ½ Σ s²/weight.

    Example:
        >>> import numpy as np
        >>> from varexp.terms import Quadratic
        >>> Quadratic().value(np.array([3.0, 4.0]))
        12.5
    """

    separable = monotone = True

    def value(self, z: Array) -> float:
        return 0.5 * (total(self.w * np.square(z)) if np.ndim(self.w) else float(self.w) * inner(z, z))

    def prox(self, z: Array, step: float) -> Array:
        return z * (1 / (1 + step * self.w))

    def conjugate(self, s: Array) -> float:
        return 0.5 * inner(s, self._over_weight(s))

    def prox_conjugate(self, s: Array, step: float) -> Array:
        return s * (self.w / (self.w + step))

    def dual_feasible(self, s: Array) -> Array:
        return s if self.dual_room is None else s * self.dual_room

    def dual_scale(self, s: Array) -> float:
        return float(self.dual_room is None or np.array_equal(s, self.dual_feasible(s)))

    def best_response(self, s: Array) -> Array:
        return self._over_weight(s)

    @property
    def strong_convexity(self) -> float:
        return self.w if isinstance(self.w, float) else float(self.w.min())

    def gradient(self, z: Array) -> Array:
        return self.w * z

    @cached_property
    def lipschitz(self) -> float:
        return float(np.max(self.w))

    def slope(self, z: Array) -> float:
        return typical(self.w) * typical_entry(z)

    def in_units(self, units: Units) -> Functional:
        return replace(self, weight=units.weight(self.w, degree=2))
