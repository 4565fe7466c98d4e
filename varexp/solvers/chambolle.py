"""Chambolle's projection algorithm."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from varexp.errors import require_positive
from varexp.functionals.lengths import Lengths
from varexp.operators.projections import magnitude
from varexp.problems.problem import Problem
from varexp.registry import register
from varexp.result import Array, State
from varexp.solvers.rof import RofSolver


@register("solver", "chambolle")
@dataclass(frozen=True)
class Chambolle(RofSolver):
    """Semi-implicit gradient descent on the dual of TV denoising (Chambolle 2004).

        p ← (p + τ∇u) / (1 + τ|∇u|/α),   u = f − ∇*p

    Chambolle proves convergence for τ ≤ 1/8. In practice it holds, and is fastest, just below 1/4.

    Attributes:
        tau: The step τ.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), alpha=0.1, solver="chambolle").status
        'converged'

    Source:
        Chambolle, J. Math. Imaging Vis. 20 (2004).
    """

    tau: float = 0.245

    def __post_init__(self) -> None:
        require_positive("tau", self.tau)

    def _iterate(self, problem: Problem, penalty: Lengths, u: Array, p: Array) -> Iterator[State]:
        divisor = np.maximum(penalty.w, np.finfo(u.dtype).tiny, dtype=u.dtype)  # α may be 0.
        u = problem.f - problem.adjoint(p)
        while True:
            ascent = problem.forward(self.tau * u)
            p += ascent
            p *= penalty.w / (divisor + magnitude(ascent, penalty.grid))
            u = problem.f - problem.adjoint(p)
            yield State(u, p)
