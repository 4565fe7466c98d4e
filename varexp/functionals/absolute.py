"""The sum of absolute values."""

from dataclasses import dataclass, replace

import numpy as np

from varexp.functionals.functional import Functional, Units
from varexp.functionals.weighted import Weighted, typical
from varexp.operators.projections import total
from varexp.registry import register
from varexp.result import Array


@register("functional", "l1")
@dataclass(frozen=True, eq=False)
class Absolute(Weighted):
    """Σ weight·|z| over all entries, the data term for impulse noise.

    Its proximal map is soft thresholding, and its dual domain is |s| ≤ weight.

    Example:
        >>> import numpy as np
        >>> from varexp.terms import Absolute
        >>> Absolute(2.0).prox(np.array([-3.0, 0.5, 4.0]), step=1.0)
        array([-1.,  0.,  2.])
    """

    separable = monotone = True

    def value(self, z: Array) -> float:
        return total(self.w * np.abs(z))

    def prox(self, z: Array, step: float) -> Array:
        return z - np.clip(z, -step * self.w, step * self.w)

    def conjugate(self, s: Array) -> float:
        return self._indicator(s)

    def prox_conjugate(self, s: Array, step: float) -> Array:
        return self.dual_feasible(s)

    def dual_feasible(self, s: Array) -> Array:
        return np.clip(s, -self.w, self.w)

    def dual_scale(self, s: Array) -> float:
        return self._scale_into(np.abs(s))

    def best_response(self, s: Array) -> Array:
        return np.where(np.abs(s) > self.w, np.copysign(np.inf, s), 0)

    def slope(self, z: Array) -> float:
        return typical(self.w)

    def in_units(self, units: Units) -> Functional:
        return replace(self, weight=units.weight(self.w))
