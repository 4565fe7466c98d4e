"""Chambolle and Pock's primal-dual method."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from varexp.errors import require_between, require_positive
from varexp.models.data_fit import DataFitProblem
from varexp.models.problem import Problem
from varexp.operators.backend import NUMPY
from varexp.registry import register
from varexp.result import State


@register("solver", "cp")
@dataclass(frozen=True)
class ChambollePock:
    """Primal-dual iteration with constant steps (Chambolle and Pock 2011, Algorithm 1)."""

    tau: float | None = None
    sigma: float | None = None
    relaxation: float = 1.0
    backend: Literal["fused", "compiled", "numpy"] = "fused"

    def __post_init__(self) -> None:
        require_positive("tau", self.tau)
        require_positive("sigma", self.sigma)
        require_between("relaxation", self.relaxation, 0, 2)

    def iterate(self, problem: Problem, start: State) -> Iterator[State]:
        if isinstance(problem, DataFitProblem):
            problem = problem.with_implicit_blur()
        if self.backend == "numpy":
            problem = problem.with_backend(NUMPY)
        tau = self.tau or problem.balanced_tau()
        sigma = self.sigma or 1 / (tau * problem.norm_squared)
        x, y, _ = problem.adopt(start)
        while True:
            x_new = problem.prox_f(x - tau * problem.adjoint(y), tau)
            y_new = problem.prox_g_star(y + sigma * problem.forward(2 * x_new - x), sigma)
            x, y = (
                (x_new, y_new)
                if self.relaxation == 1
                else (x + self.relaxation * (x_new - x), y + self.relaxation * (y_new - y))
            )
            yield State(x, y)
