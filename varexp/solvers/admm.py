"""The alternating direction method of multipliers."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from varexp.errors import require_positive
from varexp.models.model import Case
from varexp.problems.problem import Problem
from varexp.registry import nested, register
from varexp.result import Array, State
from varexp.solvers.linear_step import Preconditioned, accurate_inverse_of
from varexp.solvers.preconditioners.base import Preconditioner, misfit
from varexp.solvers.preconditioners.red_black import RedBlack
from varexp.solvers.preconditioners.system import LinearSystem
from varexp.solvers.quadratic_form import QuadraticForm
from varexp.solvers.total_variation import L1, L2, lacks_total_variation

_SWEEPS = RedBlack(15)


@register("solver", "admm")
@dataclass(frozen=True)
class Admm(Preconditioned):
    """ADMM with Gauss–Seidel sweeps for its linear step, Bredies and Sun's baseline for L1-TV.

    It splits off z = Ku, where K is ∇ for L2 and (∇, I) for L1 fidelity. With the penalty ρ and the multiplier y:

        u ← argmin F(u) + ½ρ‖Ku − z + y/ρ‖²        z ← prox_G/ρ(Ku + y/ρ)        y ← y + ρ(Ku − z)

    The first step is one update by the preconditioner. Moreau's identity gives the other two from prox_ρG*.
    For any other problem it splits off all terms, and conjugate gradients solve the linear step.
    """

    penalty: float | None = None
    """The penalty ρ. By default it follows from the problem."""
    preconditioner: Preconditioner | None = field(default=_SWEEPS, metadata=nested("preconditioner"))
    """The update for the linear step of TV denoising. By default it is 15 red-black sweeps."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("penalty", self.penalty)

    def declines(self, case: Case) -> str | None:
        if self.preconditioner in (None, _SWEEPS):
            return None
        if reason := lacks_total_variation(case.problem, L2, L1):
            return f"with a preconditioner {reason}. Leave the preconditioner out"
        return misfit(case, "feasible", self.preconditioner, QuadraticForm(case.problem, 1.0, 1.0).system)

    def iterate(self, problem: Problem, start: State) -> Iterator[State]:
        penalty = self.penalty or 0.1 / problem.balanced_tau()
        if lacks_total_variation(problem, L2, L1):
            return _any_problem(problem, start, penalty)
        form = QuadraticForm(problem, step=penalty, data_step=penalty)
        linear_step = form.linear_step(self._preconditioner_for(form.system))

        def states(x: Array, y: Array, rho_z: Array) -> Iterator[State]:
            while True:
                x, rho_kx = linear_step(x, y - rho_z)
                shifted = y + rho_kx
                y = form.prox_g_star(shifted)
                rho_z = shifted - y
                yield form.state(x, y)

        return states(*form.start(start))


def _any_problem(problem: Problem, start: State, penalty: float) -> Iterator[State]:
    """ADMM on z = Kx and on a copy w = x, whose multiplier is s."""
    system = LinearSystem(problem, (1.0,) * len(start.x), 1.0)
    inverse = accurate_inverse_of(system)
    x, y = start.x, start.y
    w, s, rho_z = x, -problem.adjoint(y), penalty * problem.forward(x)
    while True:
        x = x + inverse(w + (problem.adjoint(rho_z - y) - s) / penalty - system.apply(x))
        w = problem.prox_f(x + s / penalty, 1 / penalty)
        s = s + penalty * (x - w)
        shifted = y + penalty * problem.forward(x)
        y = problem.prox_g_star(shifted, penalty)
        rho_z = shifted - y
        yield State(w, y)
