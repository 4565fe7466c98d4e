"""A bound on the sum of the lengths of a field's vectors."""

from dataclasses import dataclass, field, replace

from varexp.functionals.functional import Functional, Units
from varexp.functionals.lengths import grid_of_field
from varexp.operators.expressions import Expression
from varexp.operators.operator import UNBOUND, Grid
from varexp.operators.projections import magnitude, project_pointwise, simplex_threshold
from varexp.registry import PYTHON_ONLY, register
from varexp.result import Array


@register("functional", "length_budget")
@dataclass(frozen=True, eq=False)
class LengthBudget(Functional):
    """The constraint Σ|z| ≤ budget, where |z| is the length of a field's vector at one pixel.

    Its proximal map shortens all vectors by one common length, and its conjugate is budget·max|s|.

    Attributes:
        budget: The largest sum that the lengths may have.
        grid: Tells which entries of z form one pixel's vector. It is taken from the term's expression.

    Example:
        >>> import numpy as np
        >>> from varexp.terms import Grid, LengthBudget
        >>> LengthBudget(2.0, grid=Grid((2,))).feasible(np.array([[3.0, 1.0]]))
        array([[2., 0.]])

    Source:
        Komander, Lorenz and Vestweber, J. Math. Imaging Vis. 61(1), 21–39, A.3.
    """

    budget: float = 1.0
    grid: Grid = field(default=UNBOUND, metadata=PYTHON_ONLY, kw_only=True)

    constraint = True

    def fitted_to(self, argument: Expression) -> Functional:
        return replace(self, grid=grid_of_field(argument))

    def value(self, z: Array) -> float:
        return 0.0

    def prox(self, z: Array, step: float) -> Array:
        return self.feasible(z)

    def conjugate(self, s: Array) -> float:
        return self.budget * float(magnitude(s, self.grid).max())

    def prox_conjugate(self, s: Array, step: float) -> Array:
        return project_pointwise(s, simplex_threshold(magnitude(s, self.grid), step * self.budget), self.grid)

    def feasible(self, z: Array) -> Array:
        """Every vector is shortened by one common length."""
        return z - self.prox_conjugate(z, 1.0)

    def dual_feasible(self, s: Array) -> Array:
        return s

    def dual_scale(self, s: Array) -> float:
        return 1.0

    def slope(self, z: Array) -> float:
        """A guess at the multiplier, beside a term of weight 1."""
        return 0.5

    def in_units(self, units: Units) -> Functional:
        return replace(self, budget=self.budget / units.argument)
