"""Least squares by conjugate gradients."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from varexp.models.direct.forward_model import ForwardModel
from varexp.models.direct.reconstructor import Reconstructor
from varexp.operators.projections import inner
from varexp.registry import register
from varexp.result import Array


@register("model", "cgls")
@dataclass(frozen=True)
class Cgls(Reconstructor):
    """Least squares, ½‖Au − f‖², by conjugate gradients from u = 0 (Hestenes and Stiefel 1952).

    Stopping early is all that regularises it: the image first sharpens, and then fills with noise.

    Attributes:
        steps: The number of iterations. The rule `oracle` chooses it.

    Example:
        >>> import numpy as np, varexp
        >>> matrix = np.array([[2.0, 1.0], [0.0, 1.0], [1.0, 0.0]])
        >>> print(varexp.restore(matrix @ [1, 2], operator=matrix, shape=(2,), model="cgls", steps=2).image.round(6))
        [1. 2.]
    """

    steps: int = 10

    needs_sigma = False

    def reconstruct(self, f: Array, A: ForwardModel, sigma: float) -> Iterator[Array]:
        residual = f
        direction = descent = A.adjoint(residual)
        u, size = np.zeros_like(descent), inner(descent, descent)
        rounding = (10 * float(np.finfo(f.dtype).eps)) ** 2 * size
        for _ in range(self.steps):
            if size > rounding:  # Otherwise u is the solution, and further steps would only amplify rounding.
                change = A.forward(direction)
                step = size / inner(change, change)
                u, residual = u + step * direction, residual - step * change
                descent = A.adjoint(residual)
                before, size = size, inner(descent, descent)
                direction = descent + size / before * direction
            yield u
