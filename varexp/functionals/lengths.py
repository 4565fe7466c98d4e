"""The sum of the lengths of a field's vectors."""

from dataclasses import dataclass, field, replace

import numpy as np

from varexp.errors import InputError
from varexp.functionals.functional import Functional, Units
from varexp.functionals.weighted import Weighted, typical
from varexp.operators.expressions import Expression
from varexp.operators.operator import UNBOUND, Grid
from varexp.operators.projections import magnitude, project_pointwise, total
from varexp.registry import PYTHON_ONLY, register
from varexp.result import Array


def grid_of_field(argument: Expression) -> Grid:
    """The grid on whose pixels the vectors of `argument` sit."""
    grid = argument.grid
    if argument.shape[-len(grid.array_shape) :] != grid.array_shape:
        raise InputError(
            f"Lengths need a field on the image's grid, {grid.array_shape}, not the shape {argument.shape}."
        )
    return grid


@register("functional", "lengths")
@dataclass(frozen=True, eq=False)
class Lengths(Weighted):
    """Σ weight·|z|, where |z| is the Euclidean length of a field's vector at one pixel. Of ∇u, it is TV.

    Its proximal map shortens each vector by step·weight, and its dual domain is |s| ≤ weight.

    Attributes:
        grid: Tells which entries of z form one pixel's vector. By default it is taken from the term's expression.

    Example:
        >>> import numpy as np
        >>> from varexp.terms import Grid, Lengths
        >>> Lengths(grid=Grid((2,))).value(np.array([[3.0, 0.0], [4.0, 1.0]]))
        6.0
    """

    grid: Grid = field(default=UNBOUND, metadata=PYTHON_ONLY, kw_only=True)

    monotone = True

    def fitted_to(self, argument: Expression) -> Functional:
        return replace(self, grid=grid_of_field(argument)) if self.grid is UNBOUND else self

    def value(self, z: Array) -> float:
        lengths = magnitude(z, self.grid)
        return total(self.w * lengths) if np.ndim(self.w) else float(self.w) * total(lengths)

    def prox(self, z: Array, step: float) -> Array:
        return z - project_pointwise(z, step * self.w, self.grid)

    def conjugate(self, s: Array) -> float:
        return self._indicator(s)

    def prox_conjugate(self, s: Array, step: float) -> Array:
        return self.dual_feasible(s)

    def dual_feasible(self, s: Array) -> Array:
        return project_pointwise(s, self.w, self.grid)

    def dual_scale(self, s: Array) -> float:
        return self._scale_into(magnitude(s, self.grid))

    def slope(self, z: Array) -> float:
        return typical(self.w)

    def in_units(self, units: Units) -> Functional:
        return replace(self, weight=units.weight(self.w))
