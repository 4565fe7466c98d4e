"""The gradient ∇."""

from dataclasses import dataclass

import numpy as np

from varexp.kernels import fields
from varexp.operators.differences import FirstDerivative, add_difference_adjoint, difference, difference_matrix
from varexp.operators.operator import Sparse
from varexp.operators.transforms import cosine_filter, laplacian_eigenvalues
from varexp.registry import register
from varexp.result import Array


@register("operator", "gradient")
@dataclass(frozen=True, eq=False)
class Gradient(FirstDerivative):
    """The gradient ∇u = (D₁u, D₂u, …): the forward difference along each axis. Its adjoint is −div.

    (Dₐu)ᵢ = (uᵢ₊₁ − uᵢ)/spacing, and 0 at the far border, as in Chambolle (2004). In a model, `gradient(u)` is an
    expression with one component for each axis.

    Example:
        >>> import numpy as np
        >>> from varexp.terms import Grid, gradient
        >>> gradient.on(Grid((3,))).forward(np.array([1.0, 4.0, 9.0]))
        array([[3., 5., 0.]])
    """

    integrable = True

    @property
    def output_shape(self) -> tuple[int, ...]:
        return (self.grid.axes, *self.grid.array_shape)

    def forward_into(self, x: Array, out: Array) -> None:
        if not self._ran_compiled(fields.gradient, x, out):
            for axis in range(self.grid.axes):
                difference(x, self.grid, axis, out[axis])

    def adjoint_into(self, y: Array, out: Array) -> None:
        if not self._ran_compiled(fields.gradient_adjoint, y, out):
            out[...] = 0
            for axis in range(self.grid.axes):
                add_difference_adjoint(y[axis], self.grid, axis, out)

    def matrix(self) -> Sparse:
        from scipy import sparse

        return sparse.vstack([difference_matrix(self.grid, axis) for axis in range(self.grid.axes)], "csr")

    def inverse_laplacian(self, dtype: np.dtype) -> Array:
        """The eigenvalues of the pseudo-inverse of ∇*∇, which the cosine transform diagonalises."""
        eigenvalues = laplacian_eigenvalues(self.grid).astype(dtype, copy=False)
        eigenvalues.flat[0] = np.inf
        return np.reciprocal(eigenvalues, out=eigenvalues)

    def solve_adjoint(self, x: Array) -> Array:
        return self.forward(cosine_filter(x, self.inverse_laplacian(x.dtype), self.grid.axes))


gradient = Gradient()
