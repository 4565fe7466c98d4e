"""A fixed number of steps of the preconditioned conjugate gradient method."""

from collections.abc import Callable

import numpy as np

from varexp.operators.projections import inner
from varexp.result import Array

_Operator = Callable[[Array], Array]


def _dot(a: Array, b: Array) -> float:
    """⟨a, b⟩, summed in float64 and without BLAS, whose threads would change the rounding."""
    return float(np.einsum("i,i", a.ravel(), b.ravel())) if a.dtype == np.float64 else inner(a, b)


def conjugate_gradients(matrix: _Operator, preconditioner: _Operator, b: Array, *, steps: int) -> Array:
    """Approximate A⁻¹b, starting from 0. Both operators return new arrays, and b is overwritten with a residual."""
    x, residual = np.zeros_like(b), b
    direction = preconditioner(residual)
    size = _dot(residual, direction)
    for remaining in reversed(range(steps)):
        product = matrix(direction)
        if (curvature := _dot(direction, product)) == 0:
            break
        x += size / curvature * direction
        if not remaining or size == 0:
            break
        residual -= size / curvature * product
        smoothed = preconditioner(residual)
        previous_size, size = size, _dot(residual, smoothed)
        direction = smoothed + size / previous_size * direction
    return x
