"""Chambolle and Pock's primal-dual method."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from varexp.errors import require_between, require_positive
from varexp.models.model import Case
from varexp.problems.composite import Composite
from varexp.problems.problem import Problem
from varexp.registry import register
from varexp.result import State
from varexp.solvers.driver.stepper import Solver, Stepper
from varexp.solvers.fused.coverage import fused_stepper
from varexp.solvers.fused.steps import Schedule, Steps


@register("solver", "cp")
@dataclass(frozen=True)
class ChambollePock(Solver):
    """Primal-dual iteration with constant steps, for τσ‖K‖² ≤ 1 (Chambolle and Pock 2011, Algorithm 1).

        x̂ = prox_τF(x − τK*y),   ŷ = prox_σG*(y + σK(2x̂ − x)),   (x, y) += relaxation·(x̂ − x, ŷ − y)

    A step that is not given follows from the other, or from the problem. An L2 data term is part of F, if a fast
    transform diagonalises its blur. The backends compute the same iterates: "numpy" and "compiled" run the loop below,
    on NumPy or on compiled operators, and "fused" runs whole iterations in one kernel where there is one.

    Attributes:
        tau: The primal step τ. By default it follows from `sigma`, or from the problem.
        sigma: The dual step σ. By default it is 1/(τ‖K‖²).
        relaxation: The factor on each move, between 0 and 2. With 1, it is the plain method.
        backend: Which code computes the iterates. `compiled` is the one to time against other solvers.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), alpha=0.1, solver="cp").status
        'converged'

    Source:
        Chambolle and Pock, J. Math. Imaging Vis. 40 (2011), Algorithm 1.
    """

    tau: float | None = None
    sigma: float | None = None
    relaxation: float = 1.0
    backend: Literal["fused", "compiled", "numpy"] = "fused"

    def __post_init__(self) -> None:
        require_positive("tau", self.tau)
        require_positive("sigma", self.sigma)
        require_between("relaxation", self.relaxation, 0, 2)

    def iterate(self, problem: Problem, start: State) -> Iterator[State]:
        problem = self._form(problem)
        tau, sigma = self._steps(problem)
        x, y, _ = problem.adopt(start)
        while True:
            x_new = problem.prox_f(x - tau * problem.adjoint(y), tau)
            y_new = problem.prox_g_star(y + sigma * problem.forward(2 * x_new - x), sigma)
            if self.relaxation != 1:
                x_new, y_new = x + self.relaxation * (x_new - x), y + self.relaxation * (y_new - y)
            x, y = x_new, y_new
            yield State(x, y)

    def stepper(self, problem: Problem, start: State | None, tol: float = 0.0) -> Stepper:
        if self.backend == "fused":
            form = self._form(problem)
            tau, sigma = self._steps(form)
            steps = Steps(tau, tau, sigma, sigma, self.relaxation, sigma)
            if (fused := fused_stepper(form, start, Schedule(steps))) is not None:
                return fused
        return super().stepper(problem, start, tol)

    def declines(self, case: Case) -> str | None:
        bound = self._form(case.problem).norm_squared
        if self.tau and self.sigma and self.tau * self.sigma * bound > 1.001:
            return (
                f"it needs tau·sigma·‖K‖² ≤ 1, and here ‖K‖² is {bound:.4g}. "
                f"Lower sigma to {1 / (self.tau * bound):.4g} or less, or leave it out"
            )
        return None

    def _form(self, problem: Problem) -> Problem:
        problem = problem.implicit if type(problem) is Composite else problem
        return problem.with_backend("numpy") if self.backend == "numpy" else problem

    def _steps(self, problem: Problem) -> tuple[float, float]:
        tau = self.tau or (1 / (self.sigma * problem.norm_squared) if self.sigma else problem.balanced_tau())
        return tau, self.sigma or 1 / (tau * problem.norm_squared)
