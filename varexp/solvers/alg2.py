"""Chambolle and Pock's accelerated primal-dual method."""

from collections.abc import Iterator
from dataclasses import dataclass

from varexp.errors import require_between, require_positive
from varexp.models.model import Case
from varexp.problems.problem import Problem
from varexp.registry import register
from varexp.result import State
from varexp.solvers.driver.stepper import Solver


@register("solver", "alg2")
@dataclass(frozen=True)
class AcceleratedPrimalDual(Solver):
    """Primal-dual iteration with shrinking primal steps, for L2 denoising (Chambolle and Pock 2011, Algorithm 2).

        y ← prox_σG*(y + σKx̄)        x⁺ = prox_τF(x − τK*y)        θ = 1/√(1 + 2γτ)
        τ ← θτ                       σ = 1/(τ‖K‖²)                 x̄ = x⁺ + θ(x⁺ − x)

    `tau` is the first step, 1/‖K‖ by default. `gamma` may not exceed 1, the data term's modulus of strong convexity.

    Attributes:
        tau: The first primal step. By default it is 1/‖K‖.
        gamma: How fast the primal step shrinks, from 0 to 1. With 0, the steps are constant.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), alpha=0.1, solver="alg2").status
        'converged'

    Source:
        Chambolle and Pock, J. Math. Imaging Vis. 40 (2011), Algorithm 2.
    """

    tau: float | None = None
    gamma: float = 0.7

    def __post_init__(self) -> None:
        require_positive("tau", self.tau)
        require_between("gamma", self.gamma, 0, 1, closed=True)

    def declines(self, case: Case) -> str | None:
        if case.problem.strong_convexity >= self.gamma and case.problem.strong_convexity > 0:
            return None
        return (
            f"it needs a data term that is strongly convex in all variables, with a modulus of gamma = {self.gamma:g}"
        )

    def iterate(self, problem: Problem, start: State) -> Iterator[State]:
        tau = self.tau or problem.norm_squared**-0.5
        x_bar = x = start.x
        y = start.y
        while True:
            sigma = 1 / (tau * problem.norm_squared)
            y = problem.prox_g_star(y + sigma * problem.forward(x_bar), sigma)
            previous, x = x, problem.prox_f(x - tau * problem.adjoint(y), tau)
            theta = (1 + 2 * self.gamma * tau) ** -0.5
            tau, x_bar = theta * tau, x + theta * (x - previous)
            yield State(x, y)
