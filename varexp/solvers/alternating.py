"""L1-TV as a sequence of L2-TV problems."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from varexp.errors import require_non_negative, require_positive
from varexp.models.model import Case
from varexp.operators.projections import norm
from varexp.problems.problem import Problem
from varexp.registry import register
from varexp.result import State
from varexp.solvers.driver.stepper import Solver
from varexp.solvers.surrogate import SurrogateStep
from varexp.solvers.total_variation import L1, lacks_total_variation


@register("solver", "alternating")
@dataclass(frozen=True)
class Alternating(Solver):
    """Alternating minimisation of a smoothed L1-TV problem (Langer 2017, §5.2).

        min ‖v‖₁ + ‖Lu − f − v‖²/(2γ) + Σ α|∇u|

    v is Lu − f, soft-thresholded by γ, and u then takes one step of `surrogate`. Minimising over v turns the L1 term
    into Huber's, so the method misses the L1 minimum by O(γ). It stops once the root mean square of a step is at most
    `tol`·γ. The objective and the gap that are reported are those of the L1 problem.

    Attributes:
        gamma: The smoothing γ. A smaller one ends nearer to the L1 minimum, and takes longer.
        tol: The root mean square of a step at which it stops, as a multiple of γ.
        inner_iterations: The steps of Chambolle–Pock for each denoising problem.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), alpha=0.7, fidelity="l1", solver="alternating").status
        'converged'

    Source:
        Langer, J. Math. Imaging Vis. 57 (2017).
    """

    gamma: float = 1e-2
    tol: float = 1e-4
    inner_iterations: int = 10

    exact: ClassVar[bool] = False

    def __post_init__(self) -> None:
        require_positive("solver.gamma", self.gamma)
        require_non_negative("solver.tol", self.tol)
        require_positive("solver.inner_iterations", self.inner_iterations)

    def declines(self, case: Case) -> str | None:
        return lacks_total_variation(case.problem, L1, blur=True)

    def iterate(self, problem: Problem, start: State) -> Iterator[State]:
        step = SurrogateStep(problem, self.inner_iterations, weight=1 / self.gamma)
        shortest = self.tol * self.gamma * problem.f.size**0.5
        state = State(start.x, start.y[:2])
        while True:
            previous = state.x.copy()
            residual = np.clip(step.blurred(previous[0]) - problem.f, -self.gamma, self.gamma)  # Lu − f − v
            state = step(state, residual)
            y = state.y if step.blur is None else np.concatenate([state.y, residual[None] / self.gamma])
            yield State(state.x, y, "converged" if norm(state.x - previous) <= shortest else None)
