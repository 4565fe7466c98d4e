"""Condat's and Vũ's primal-dual method."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from varexp.errors import require_positive
from varexp.models.model import Case
from varexp.problems.composite import Composite
from varexp.problems.forward_backward import NOT_SMOOTH
from varexp.problems.problem import Problem
from varexp.registry import register
from varexp.result import Array, State
from varexp.solvers.driver.stepper import IteratorStepper, Solver, Stepper

_DUAL_FACTOR = 0.1
"""The default σ, as a share of Chambolle–Pock's. It comes from benchmarks/fit_condat_vu.py."""
_DATA_SHARE = 0.55
"""The default steps have 1/τ − σ‖K‖² at this multiple of L. Convergence needs more than ½."""


@register("solver", "condat_vu")
@dataclass(frozen=True)
class CondatVu(Solver):
    """Primal-dual iteration with a gradient step on a smooth data term D, for min D(x) + F(x) + G(Kx).

        x⁺ = prox_τF(x − τ∇D(x) − τK*y)        y ← prox_σG*(y + σK(2x⁺ − x))

    It converges for 1/τ − σ‖K‖² > L/2, where L is the Lipschitz constant of ∇D. K holds only the regulariser's
    operators, and F any bounds. It needs neither a linear solve nor inner iterations.

    Attributes:
        tau: The primal step τ, below 2/L. By default it follows from `sigma`, or from the problem.
        sigma: The dual step σ. By default it is nearly the longest that τ allows.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), model="tv", alpha=0.1, solver="condat_vu").status
        'converged'

    Source:
        Condat, J. Optim. Theory Appl. 158 (2013), Algorithm 3.1. Vũ, Adv. Comput. Math. 38 (2013).
    """

    tau: float | None = None
    sigma: float | None = None

    def __post_init__(self) -> None:
        require_positive("solver.tau", self.tau)
        require_positive("solver.sigma", self.sigma)

    def declines(self, case: Case) -> str | None:
        if (lipschitz := case.problem.data_lipschitz) == math.inf:
            return NOT_SMOOTH
        if not self.tau:
            return None
        size = case.problem.without_data_term().norm_squared
        if 1 / self.tau - (self.sigma or 0.0) * size <= lipschitz / 2:
            return f"it needs 1/tau − sigma·‖K‖² > L/2, and here ‖K‖² is {size:.4g} and L is {lipschitz:.4g}"
        return None

    def iterate(self, problem: Problem, start: State) -> Iterator[State | Array]:
        rest = problem.without_data_term()
        tau, sigma = self._steps(problem, rest.norm_squared)
        x, y, _ = rest.adopt(start)
        # A regulariser of u itself has a dual here, and none in the problem.
        own_duals = not isinstance(problem, Composite) or problem.forward_backward.shares_duals
        while True:
            pull = rest.adjoint(y)
            pull[0] += problem.data_gradient(x[0])
            x, previous = rest.prox_f(x - tau * pull, tau), x
            y = rest.prox_g_star(y + sigma * rest.forward(2 * x - previous), sigma)
            yield State(x, y) if own_duals else x[0]

    def stepper(self, problem: Problem, start: State | None, tol: float = 0.0) -> Stepper:
        stepper = super().stepper(problem, start, tol)
        assert isinstance(stepper, IteratorStepper)
        stepper.borrows_bound = True  # Under a blur, its own gap lags thousands of iterations behind its objective.
        return stepper

    def _steps(self, problem: Problem, norm_squared: float) -> tuple[float, float]:
        lipschitz = problem.data_lipschitz
        if self.tau:
            return self.tau, self.sigma or 0.99 * (1 / self.tau - lipschitz / 2) / norm_squared
        sigma = self.sigma or _DUAL_FACTOR / (problem.balanced_tau() * norm_squared)
        return 1 / (sigma * norm_squared + _DATA_SHARE * lipschitz), sigma
