"""A bound on the Euclidean norm."""

from dataclasses import dataclass, replace

from varexp.functionals.functional import Functional, Units
from varexp.operators.projections import norm
from varexp.registry import register
from varexp.result import Array


@register("functional", "ball")
@dataclass(frozen=True, eq=False)
class Ball(Functional):
    """The constraint ‖z‖₂ ≤ radius.

    Its proximal map is the projection, and its conjugate is radius·‖s‖₂.

    Attributes:
        radius: The largest Euclidean norm that z may have.

    Example:
        >>> import numpy as np
        >>> from varexp.terms import Ball
        >>> Ball(2.5).feasible(np.array([3.0, 4.0]))
        array([1.5, 2. ])
    """

    radius: float = 1.0

    constraint = True

    def value(self, z: Array) -> float:
        return 0.0

    def prox(self, z: Array, step: float) -> Array:
        return self.feasible(z)

    def conjugate(self, s: Array) -> float:
        return self.radius * norm(s)

    def feasible(self, z: Array) -> Array:
        length = norm(z)
        return z * (self.radius / length) if length > self.radius else z

    def dual_feasible(self, s: Array) -> Array:
        return s

    def dual_scale(self, s: Array) -> float:
        return 1.0

    def in_units(self, units: Units) -> Functional:
        return replace(self, radius=self.radius / units.argument)
