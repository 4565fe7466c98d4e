"""Bredies and Sun's preconditioned Douglas–Rachford iteration for a quadratic F."""

from collections.abc import Iterator
from dataclasses import dataclass

from varexp.errors import require_positive
from varexp.models.data_fit import DataFitProblem
from varexp.models.model import Traits
from varexp.models.problem import Problem
from varexp.registry import register
from varexp.result import Array, State
from varexp.solvers.preconditioned import Preconditioned
from varexp.solvers.quadratic_form import QuadraticForm


@register("solver", "pdrq")
@dataclass(frozen=True)
class QuadraticDouglasRachford(Preconditioned):
    """Preconditioned Douglas–Rachford with a quadratic F in the linear step (Bredies and Sun, Tables 2, 5, 7–10).

    For F(x) = ½⟨Qx, x⟩ − ⟨f₀, x⟩ and T = Q + K*SK:

        x ← x + M⁻¹(f₀ − K*ȳ − Tx)        y = ȳ + SKx        ȳ ← ȳ + prox_SG*(2y − ȳ) − y

    The paper scales the regulariser's K by τ. With y in its own units, S is then στ² for the regulariser's dual, and
    σ for that of an L1 data term. It converges for all positive σ and τ. If only σ is given, τ is 1.
    """

    sigma: float | None = None
    tau: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("sigma", self.sigma)
        require_positive("tau", self.tau)

    def _takes(self, traits: Traits) -> bool:
        return super()._takes(traits) or (traits.model == "tv" and not traits.mirrored)

    def iterate(self, problem: Problem, start: State) -> Iterator[State]:
        assert isinstance(problem, DataFitProblem)
        tau = self.tau or (1.0 if problem.blur is None or self.sigma else 0.4)
        sigma = self.sigma or (0.1 if problem.blur is None else 0.04) / (problem.balanced_tau() * tau**2)
        form = QuadraticForm(problem, step=sigma * tau**2, data_step=sigma)
        linear_step = form.linear_step(self._preconditioner_for(problem), len(start.x))

        def states(x: Array, y_bar: Array) -> Iterator[State]:
            while True:
                x, pull = linear_step(x, y_bar)  # pull = y − ȳ
                y_test = form.prox_g_star(y_bar + 2 * pull)
                y_bar = y_test - pull
                yield form.state(x, y_test)

        x, y, pull = form.start(start)
        return states(x, y - pull)
