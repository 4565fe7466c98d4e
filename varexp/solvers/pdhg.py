"""Zhu and Chan's primal-dual hybrid gradient method."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

from varexp.errors import require_non_negative, require_positive
from varexp.functionals.lengths import Lengths
from varexp.problems.problem import Problem
from varexp.registry import register
from varexp.result import Array, State
from varexp.solvers.rof import RofSolver


@register("solver", "pdhg")
@dataclass(frozen=True)
class PrimalDualHybridGradient(RofSolver):
    """Dual ascent and primal descent for TV denoising, with a growing dual step (Zhu and Chan 2008).

        p ← project(p + τₖ∇u),   u ← u + θₖ(f − ∇*p − u)

    The steps are τₖ = `tau` + k·`growth` and θₖ = (1/2 − 5/(15 + k)) / τₖ. There is no extrapolation.

    Attributes:
        tau: The first dual step.
        growth: What each iteration adds to the dual step.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), alpha=0.1, solver="pdhg").status
        'converged'

    Source:
        Zhu and Chan, UCLA CAM Report 08-34 (2008).
    """

    tau: float = 0.2
    growth: float = 0.08

    def __post_init__(self) -> None:
        require_positive("tau", self.tau)
        require_non_negative("growth", self.growth)

    def _iterate(self, problem: Problem, penalty: Lengths, u: Array, p: Array) -> Iterator[State]:
        for k in count():
            tau = self.tau + k * self.growth
            theta = (0.5 - 5 / (15 + k)) / tau
            p = penalty.dual_feasible(p + problem.forward(tau * u))
            u = u + theta * (problem.f - problem.adjoint(p) - u)
            yield State(u, p)
