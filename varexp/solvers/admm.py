"""The alternating direction method of multipliers."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from varexp.errors import require_positive
from varexp.models.model import Traits
from varexp.models.problem import Problem
from varexp.registry import nested, register
from varexp.result import Array, State
from varexp.solvers.preconditioned import Preconditioned
from varexp.solvers.preconditioners.base import Preconditioner
from varexp.solvers.preconditioners.red_black import RedBlack
from varexp.solvers.quadratic_form import QuadraticForm


@register("solver", "admm")
@dataclass(frozen=True)
class Admm(Preconditioned):
    """ADMM with Gauss–Seidel sweeps for its linear step, Bredies and Sun's baseline for L1-TV.

    It splits off z = Ku, where K is ∇ for L2 and (∇, I) for L1 fidelity. With the penalty ρ and the multiplier y:

        u ← argmin F(u) + ½ρ‖Ku − z + y/ρ‖²        z ← prox_G/ρ(Ku + y/ρ)        y ← y + ρ(Ku − z)

    The first step is one update by the preconditioner. Moreau's identity gives the other two from prox_ρG*.
    """

    penalty: float | None = None
    preconditioner: Preconditioner | None = field(default=RedBlack(15), metadata=nested("preconditioner"))

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("penalty", self.penalty)

    def _takes(self, traits: Traits) -> bool:
        return traits.model == "tv" and not traits.blur

    def iterate(self, problem: Problem, start: State) -> Iterator[State]:
        penalty = self.penalty or 0.1 / problem.balanced_tau()
        form = QuadraticForm(problem, step=penalty, data_step=penalty)
        linear_step = form.linear_step(self._preconditioner_for(problem), len(start.x))

        def states(x: Array, y: Array, rho_z: Array) -> Iterator[State]:
            while True:
                x, rho_kx = linear_step(x, y - rho_z)
                shifted = y + rho_kx
                y = form.prox_g_star(shifted)
                rho_z = shifted - y
                yield form.state(x, y)

        return states(*form.start(start))
