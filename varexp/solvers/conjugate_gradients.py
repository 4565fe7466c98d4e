"""A fixed number of steps of the preconditioned conjugate gradient method."""

from collections.abc import Callable

import numpy as np

from varexp.operators.projections import inner
from varexp.result import Array

_Operator = Callable[[Array], Array]


def conjugate_gradients(matrix: _Operator, preconditioner: _Operator, b: Array, *, steps: int) -> Array:
    """Approximate A⁻¹b, starting from 0. Both operators return new arrays, and b is overwritten with a residual."""
    x, residual = np.zeros_like(b), b
    direction = preconditioner(residual)
    size = inner(residual, direction)
    for remaining in reversed(range(steps)):
        product = matrix(direction)
        if (curvature := inner(direction, product)) == 0:
            break
        x += size / curvature * direction
        if not remaining or size == 0:
            break
        residual -= size / curvature * product
        smoothed = preconditioner(residual)
        previous_size, size = size, inner(residual, smoothed)
        direction = smoothed + size / previous_size * direction
    return x
