"""The symmetrised gradient E of a vector field, and the Hessian E∇ of an image."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from varexp.kernels import fields
from varexp.operators.differences import FirstDerivative, add_difference_adjoint, difference, difference_matrix
from varexp.operators.gradient import Gradient
from varexp.operators.operator import Operator, Product, Sparse
from varexp.operators.transforms import Basis, cosine_filter, laplacian_eigenvalues
from varexp.registry import register
from varexp.result import Array

_ROOT_HALF = 0.5**0.5


@register("operator", "symmetrised")
@dataclass(frozen=True, eq=False)
class SymmetrisedGradient(FirstDerivative):
    """The symmetrised gradient Ev of a vector field: first the diagonal Dₐvₐ, then (D_b vₐ + Dₐv_b)/√2 for a < b.

    The factor makes each off-diagonal entry of the symmetric matrix count twice in a plain inner product. It is the
    second derivative in TGV (Bredies, Kunisch and Pock 2010), and `symmetrised(gradient(u))` is the Hessian.

    Example:
        >>> from varexp.terms import Grid, symmetrised
        >>> symmetrised(Grid((4, 5)).vector_field()).shape
        (3, 4, 5)
    """

    @property
    def input_shape(self) -> tuple[int, ...]:
        return (self.grid.axes, *self.grid.array_shape)

    @property
    def output_shape(self) -> tuple[int, ...]:
        return (self.grid.axes + len(self._pairs), *self.grid.array_shape)

    @cached_property
    def _pairs(self) -> list[tuple[int, int]]:
        return list(combinations(range(self.grid.axes), 2))

    def forward_into(self, x: Array, out: Array) -> None:
        if self._ran_compiled(fields.symmetrised, x, out):
            return
        for mixed, (a, b) in zip(out[self.grid.axes :], self._pairs, strict=True):
            difference(x[a], self.grid, b, mixed)
            mixed += difference(x[b], self.grid, a, out[0])
            mixed *= _ROOT_HALF
        for axis in range(self.grid.axes):
            difference(x[axis], self.grid, axis, out[axis])

    def adjoint_into(self, y: Array, out: Array) -> None:
        if self._ran_compiled(fields.symmetrised_adjoint, y, out):
            return
        out[...] = 0
        for axis in range(self.grid.axes):
            add_difference_adjoint(y[axis], self.grid, axis, out[axis])
        for mixed, (a, b) in zip(_ROOT_HALF * y[self.grid.axes :], self._pairs, strict=True):
            add_difference_adjoint(mixed, self.grid, b, out[a])
            add_difference_adjoint(mixed, self.grid, a, out[b])

    def matrix(self) -> Sparse:
        from scipy import sparse

        axes = range(self.grid.axes)
        along = [difference_matrix(self.grid, axis) for axis in axes]
        rows = [{a: along[a]} for a in axes]
        rows += [{a: _ROOT_HALF * along[b], b: _ROOT_HALF * along[a]} for a, b in self._pairs]
        return sparse.block_array([[row.get(axis) for axis in axes] for row in rows], format="csr")

    def after(self, first: Operator) -> Operator:
        if type(self) is SymmetrisedGradient and type(first) is Gradient:
            return Hessian(first, self, grid=self.grid)
        return super().after(first)


@dataclass(frozen=True, eq=False)
class Hessian(Product):
    """H = E∇. H*H is Δ², but for the second differences at the near borders, which H lacks."""

    first: Gradient

    integrable = True

    def power_bound(self, basis: Basis) -> Array:
        laplacian = laplacian_eigenvalues(self.grid, basis)
        return laplacian * (laplacian if basis == "cosine" else self.second.norm**2)

    def solve_adjoint(self, x: Array) -> Array:
        """q = Hφ with Δ²φ = x nearly does it. The missing differences are −∇φ at the near borders, and adding them to
        all others along their axis changes nothing else."""
        grid = self.grid
        slope = self.first.forward(cosine_filter(x, self.first.inverse_laplacian(x.dtype) ** 2, grid.axes))
        q = self.second.forward(slope)
        for axis, step in enumerate(grid.spacing):
            second, first = (np.moveaxis(field[axis], axis - grid.axes, 0) for field in (q, slope))
            second[:-1] -= first[0] / step
        return q


symmetrised = SymmetrisedGradient()
