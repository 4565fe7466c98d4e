"""The alternating direction method of multipliers."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from varexp.errors import require_positive
from varexp.models.model import Case
from varexp.problems.problem import Problem
from varexp.registry import nested, register
from varexp.result import Array, State
from varexp.solvers.linear_step import Preconditioned, step_name, unit_system, usual_preconditioner
from varexp.solvers.preconditioners.base import Preconditioner, Update, misfit
from varexp.solvers.preconditioners.red_black import RedBlack
from varexp.solvers.preconditioners.system import LinearSystem
from varexp.solvers.quadratic_form import QuadraticForm, lacks_quadratic_form
from varexp.solvers.total_variation import L1, L2, lacks_total_variation

_SWEEPS = RedBlack(15)


@register("solver", "admm")
@dataclass(frozen=True)
class Admm(Preconditioned):
    """The alternating direction method of multipliers, with Gauss–Seidel sweeps or an FFT for its linear step.

    For TV it splits off z = Ku, where K is ∇ for the data term `l2`, and (∇, A) for `l1`.
    With the penalty ρ and the multiplier y:

        u ← argmin F(u) + ½ρ‖Ku − z + y/ρ‖²        z ← prox_G/ρ(Ku + y/ρ)        y ← y + ρ(Ku − z)

    The first step is one update by the preconditioner. Moreau's identity gives the other two from prox_ρG*.
    For any other problem than TV it splits off all terms. `details["linear_step"]` names the update that ran.

    Attributes:
        penalty: The penalty ρ. By default it follows from the problem.
        preconditioner: The update for the linear step. The default, 15 red-black sweeps, needs K to be the gradient.
            Under a periodic blur `fft` takes its place, and elsewhere conjugate gradients.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), alpha=0.1, solver="admm").details["linear_step"]
        'red_black'

    Source:
        Bredies and Sun, J. Math. Imaging Vis. 52 (2015), §6.1.2.
    """

    penalty: float | None = None
    preconditioner: Preconditioner | None = field(default=_SWEEPS, metadata=nested("preconditioner"))

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("penalty", self.penalty)

    def declines(self, case: Case) -> str | None:
        if self.preconditioner in (None, _SWEEPS):
            return None
        return misfit(case, "feasible", self.preconditioner, _system(case.problem))

    def linear_step(self, problem: Problem) -> str:
        return step_name(self._preconditioner_for(_system(problem)))

    def _preconditioner_for(self, system: LinearSystem) -> Preconditioner | None:
        if self.preconditioner == _SWEEPS and _SWEEPS.declines(Case(system=system)):
            return usual_preconditioner(system) if system.blur or system.blur_in_k else None
        return super()._preconditioner_for(system)

    def iterate(self, problem: Problem, start: State) -> Iterator[State]:
        penalty = self.penalty or 0.1 / problem.balanced_tau()
        if not _is_plain_tv(problem):
            return _any_problem(problem, start, penalty, self._update(unit_system(problem)))
        form = QuadraticForm(problem, step=penalty, data_step=penalty)
        update = form.update(self._preconditioner_for(form.system))

        def states(x: Array, y: Array, rho_z: Array) -> Iterator[State]:
            while True:
                x, rho_kx = update(x, y - rho_z)
                shifted = y + rho_kx
                y = form.prox_g_star(shifted)
                rho_z = shifted - y
                yield form.state(x, y)

        return states(*form.start(start))


def _is_plain_tv(problem: Problem) -> bool:
    return not (lacks_total_variation(problem, L2, L1, blur=True) or lacks_quadratic_form(problem))


def _system(problem: Problem) -> LinearSystem:
    return QuadraticForm(problem, 1.0, 1.0).system if _is_plain_tv(problem) else unit_system(problem)


def _any_problem(problem: Problem, start: State, penalty: float, update: Update) -> Iterator[State]:
    """ADMM on z = Kx and on a copy w = x, whose multiplier is s."""
    x, y = start.x.copy(), start.y
    w, s, rho_z = start.x, -problem.adjoint(y), penalty * problem.forward(x)
    while True:
        x = update(x, w + (problem.adjoint(rho_z - y) - s) / penalty)
        w = problem.prox_f(x + s / penalty, 1 / penalty)
        s = s + penalty * (x - w)
        shifted = y + penalty * problem.forward(x)
        y = problem.prox_g_star(shifted, penalty)
        rho_z = shifted - y
        yield State(w, y)
