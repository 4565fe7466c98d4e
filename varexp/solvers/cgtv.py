"""The conditional gradient method on the dual of TV denoising."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from varexp.errors import require_non_negative
from varexp.functionals.lengths import Lengths
from varexp.functionals.weighted import typical
from varexp.operators.projections import inner, norm
from varexp.problems.problem import Problem
from varexp.registry import register
from varexp.result import Array, State
from varexp.solvers.rof import RofSolver


@register("solver", "cgtv")
@dataclass(frozen=True)
class ConditionalGradient(RofSolver):
    """Frank–Wolfe with exact line search on the dual of TV denoising (Bentbib, Bouhamidi and Kreit 2018).

        d = s − p,   t = ⟨∇u, d⟩ / ‖∇*d‖₂² cut to [0, 1],   p ← p + t·d,   u = f − ∇*p

    The `exact` vertex s = α∇u/|∇u| maximises ⟨∇u, s⟩ over |s| ≤ α. The `printed` one, of Proposition 3.3, projects
    α√(2N)·∇u/‖∇u‖₂ onto that set. It is too short wherever ∇u is small, and the method stalls above the minimum.
    There t turns negative. The line search (3.6) forbids that, and Algorithm 2 doesn't: see `negative_steps`.

    Algorithm 1 stops at |η| < `eta_tol`, where η = −2⟨∇u, d⟩ is −2·gap for the exact vertex. Algorithm 2 stops by the
    rule `change`.

    Attributes:
        vertex: Whether it moves towards the true solution of the linear subproblem, or towards the paper's.
        negative_steps: Whether the step t may be negative, as in the paper's Algorithm 2.
        eta_tol: It stops once |η| is below this. With 0, only the stopping rule decides.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), alpha=0.1, tol=1e-2, solver="cgtv").status
        'converged'

    Source:
        Bentbib, Bouhamidi and Kreit, Electron. Trans. Numer. Anal. 48 (2018).
    """

    vertex: Literal["exact", "printed"] = "exact"
    negative_steps: bool = False
    eta_tol: float = 0.0

    exact: ClassVar[bool] = False
    """Its error falls like 1/k, too slowly for the tolerances that other solvers are held to."""

    def __post_init__(self) -> None:
        require_non_negative("eta_tol", self.eta_tol)

    def _iterate(self, problem: Problem, penalty: Lengths, u: Array, p: Array) -> Iterator[State]:
        u = problem.f - problem.adjoint(p)
        # A projection of ever longer multiples of ∇u tends to the exact vertex.
        stretch = (2 * u.size) ** 0.5 if self.vertex == "printed" else 1 / float(np.finfo(u.dtype).eps)
        length = stretch * typical(penalty.w)
        least_step = -np.inf if self.negative_steps else 0.0
        while True:
            slope = problem.forward(u)
            direction = penalty.dual_feasible(slope * (length / (norm(slope) or length)))
            direction -= p
            descent = inner(slope, direction)
            if 2 * abs(descent) < self.eta_tol:
                yield State(u, p, "converged")
            change = problem.adjoint(direction)
            step = min(max(descent / (inner(change, change) or np.inf), least_step), 1.0)
            u -= np.multiply(step, change, out=change)
            p += np.multiply(step, direction, out=direction)
            yield State(u, p)
            if step == 0 and self.vertex == "printed":
                yield State(u, p, "stalled")
