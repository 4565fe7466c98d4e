"""Total variation with a constraint."""

from dataclasses import dataclass, field

import numpy as np

from varexp.errors import InputError
from varexp.models.constrained import Constrained
from varexp.models.model import Presolve
from varexp.problems.problem import Problem
from varexp.registry import PYTHON_ONLY, register
from varexp.result import Array, Weight


@register("model", "ctv")
@dataclass(frozen=True)
class CTV(Constrained):
    """Constrained TV: ‖∇u − g‖₁ with ‖u − f‖₂ ≤ σ√N (Komander, Lorenz and Vestweber, (2)).

    `gradient` is g, of shape (2, H, W): the differences down, then those to the right. It is 0 if not given.

    Attributes:
        gradient: The field g that the gradient of the result should be close to.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), model="ctv", sigma=0.1).status
        'converged'

    Source:
        Komander, Lorenz and Vestweber, J. Math. Imaging Vis. 61(1), 21–39.
    """

    gradient: Array | None = field(default=None, metadata=PYTHON_ONLY)

    def problem(self, f: Array, presolve: Presolve) -> Problem:
        target = None if self.gradient is None else np.ascontiguousarray(self.gradient, f.dtype)
        if target is not None and target.shape != (shape := (self.grid_for(f).axes, *f.shape)):
            raise InputError(f"gradient must have the shape {shape}, not {target.shape}.")
        if target is not None and not np.isfinite(target).all():
            raise InputError("gradient holds NaN or infinite values.")
        return self._total_variation(f, target)

    def weights(self, problem: Problem) -> dict[str, Weight]:
        return {name: value for name, value in super().weights(problem).items() if name != "gradient"}
