"""What the solvers for plain TV denoising share.

They minimise ½‖u − f‖₂² + Σ α|∇u| by way of its dual, min ½‖f − ∇*p‖₂² over |p| ≤ α, with u = f − ∇*p.
Papers that weight the data term by λ = 1/α write ω for p/α.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from varexp.models.model import Traits
from varexp.models.problem import Problem
from varexp.models.tv_problem import TvProblem
from varexp.result import Array, State


class RofSolver(ABC):
    def accepts(self, traits: Traits) -> bool:
        return traits.model == "tv" and traits.fidelity == "l2" and not (traits.blur or traits.data_weight)

    def iterate(self, problem: Problem, start: State) -> Iterator[State]:
        assert isinstance(problem, TvProblem)
        return self._iterate(problem, start.x, project(problem, start.y))

    @abstractmethod
    def _iterate(self, problem: TvProblem, u: Array, p: Array) -> Iterator[State]:
        """The iterates from a feasible p. As in a `State`, u has a leading axis of length 1."""


def project(problem: TvProblem, p: Array) -> Array:
    """The projection onto |p| ≤ α."""
    return problem.prox_g_star(p, 1.0)
