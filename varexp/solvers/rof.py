"""What the solvers for plain TV denoising share.

They minimise ½‖u − f‖₂² + Σ α|∇u| by way of its dual, min ½‖f − ∇*p‖₂² over |p| ≤ α, with u = f − ∇*p.
Papers that weight the data term by λ = 1/α write ω for p/α.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from varexp.functionals.lengths import Lengths
from varexp.models.model import Case
from varexp.problems.problem import Problem
from varexp.result import Array, State
from varexp.solvers.driver.stepper import Solver
from varexp.solvers.total_variation import L2, TotalVariation, lacks_total_variation


class RofSolver(Solver, ABC):
    def declines(self, case: Case) -> str | None:
        return lacks_total_variation(case.problem, L2)

    def iterate(self, problem: Problem, start: State) -> Iterator[State]:
        tv = TotalVariation.of(problem)
        return self._iterate(problem, tv.penalty, start.x, tv.penalty.dual_feasible(start.y))

    @abstractmethod
    def _iterate(self, problem: Problem, penalty: Lengths, u: Array, p: Array) -> Iterator[State]:
        """The iterates from a feasible p. As in a `State`, u has a leading axis of length 1."""
