"""Bredies and Sun's preconditioned Douglas–Rachford iteration."""

from collections.abc import Iterator
from dataclasses import dataclass

from varexp.errors import require_positive
from varexp.models.model import Case
from varexp.problems.problem import Problem
from varexp.registry import register
from varexp.result import Array, State
from varexp.solvers.linear_step import Preconditioned, start_slope, step_name, unit_system
from varexp.solvers.preconditioners.base import misfit


@register("solver", "pdr")
@dataclass(frozen=True)
class PreconditionedDouglasRachford(Preconditioned):
    """Douglas–Rachford with one preconditioned update for its linear step (Bredies and Sun, Tables 1, 6 and 11).

    The paper scales K by τ. With y in its own units, that is the dual step s = στ², and T = I + σsK*K:

        x ← x + M⁻¹(x̄ − σK*ȳ − Tx)                  y = ȳ + sKx
        x̄ ← x̄ + prox_σF(2x − x̄) − x                 ȳ ← ȳ + prox_sG*(2y − ȳ) − y

    It converges for all positive σ and τ. The two proximal points are the iterates.

    Attributes:
        sigma: The primal step σ. By default it follows from the problem.
        tau: The paper's scaling τ of K, which makes the dual step στ². By default it is 1.7/σ.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), alpha=0.7, fidelity="l1", solver="pdr").status
        'converged'

    Source:
        Bredies and Sun, J. Math. Imaging Vis. 52 (2015).
    """

    sigma: float | None = None
    tau: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("sigma", self.sigma)
        require_positive("tau", self.tau)

    def declines(self, case: Case) -> str | None:
        return misfit(case, "feasible", self.preconditioner, unit_system(case.problem))

    def linear_step(self, problem: Problem) -> str:
        return step_name(self._preconditioner_for(unit_system(problem)))

    def iterate(self, problem: Problem, start: State) -> Iterator[State]:
        sigma = self.sigma or 30 * problem.balanced_tau()
        s = sigma * (self.tau or 1.7 / sigma) ** 2
        update = self._update(unit_system(problem, sigma * s))

        def states(x: Array, x_bar: Array, y_bar: Array) -> Iterator[State]:
            while True:
                x = update(x, x_bar - sigma * problem.adjoint(y_bar))
                pull = problem.forward(s * x)  # y − ȳ
                excess = x - x_bar
                x_test = problem.prox_f(x + excess, sigma)
                y_test = problem.prox_g_star(y_bar + 2 * pull, s)
                x_bar, y_bar = x_test - excess, y_test - pull
                yield State(x_test, y_test)

        x, y, _ = start
        return states(x.copy(), x + sigma * problem.adjoint(y), y - s * start_slope(problem, start))
