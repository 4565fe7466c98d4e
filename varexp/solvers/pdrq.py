"""Bredies and Sun's preconditioned Douglas–Rachford iteration for a quadratic F."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from varexp.errors import require_positive
from varexp.models.model import Case
from varexp.problems.problem import Problem
from varexp.registry import register
from varexp.result import Array, State
from varexp.solvers.linear_step import Preconditioned, step_name
from varexp.solvers.preconditioners.base import misfit
from varexp.solvers.quadratic_form import QuadraticForm, lacks_quadratic_form
from varexp.solvers.total_variation import TotalVariation


@register("solver", "pdrq")
@dataclass(frozen=True)
class QuadraticDouglasRachford(Preconditioned):
    """Preconditioned Douglas–Rachford with a quadratic F in the linear step (Bredies and Sun, Tables 2, 5, 7–10).

    For F(x) = ½⟨Qx, x⟩ − ⟨f₀, x⟩ and T = Q + K*SK:

        x ← x + M⁻¹(f₀ − K*ȳ − Tx)        y = ȳ + SKx        ȳ ← ȳ + prox_SG*(2y − ȳ) − y

    The paper scales the regulariser's K by τ. With y in its own units, S is then στ² for the regulariser's dual, and
    σ for that of an L1 data term. It converges for all positive σ and τ. If only σ is given, τ is 1.

    Attributes:
        sigma: The step σ. By default it follows from the problem.
        tau: The paper's scaling τ of K. By default it is 1, or 0.4 with a blur if `sigma` isn't given either.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), alpha=0.1, solver="pdrq").status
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
        if reason := lacks_quadratic_form(case.problem):
            return f"{reason}. 'pdr' takes any problem"
        return misfit(case, "feasible", self.preconditioner, QuadraticForm(case.problem, 1.0, 1.0).system)

    def linear_step(self, problem: Problem) -> str:
        return step_name(self._preconditioner_for(QuadraticForm(problem, 1.0, 1.0).system))

    def iterate(self, problem: Problem, start: State) -> Iterator[State]:
        blurred = TotalVariation.of(problem).blur is not None
        tau = self.tau or (0.4 if blurred and not self.sigma else 1.0)
        sigma = self.sigma or (0.04 if blurred else 0.1) / (problem.balanced_tau() * tau**2)
        form = QuadraticForm(problem, step=sigma * tau**2, data_step=sigma)
        update = form.update(self._preconditioner_for(form.system))

        def states(x: Array, y_bar: Array) -> Iterator[State]:
            while True:
                x, pull = update(x, y_bar)  # pull = y − ȳ
                # ȳ is the largest array, and is updated in place: a new one would cost as much as the arithmetic.
                y_bar += pull
                y_bar += pull
                y_test = form.prox_g_star(y_bar)
                np.subtract(y_test, pull, out=y_bar)
                yield form.state(x, y_test)

        x, y, pull = form.start(start)
        return states(x, y - pull)
