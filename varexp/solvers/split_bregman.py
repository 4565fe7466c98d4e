"""Goldstein and Osher's split Bregman method."""

from collections.abc import Iterator
from dataclasses import dataclass

from varexp.errors import require_positive
from varexp.functionals.lengths import Lengths
from varexp.kernels import red_black
from varexp.problems.problem import Problem
from varexp.registry import register
from varexp.result import Array, State
from varexp.solvers.rof import RofSolver


@register("solver", "split_bregman")
@dataclass(frozen=True)
class SplitBregman(RofSolver):
    """Bregman iteration on the splitting d = ∇u, for TV denoising (Goldstein and Osher 2009).

        d = shrink(∇u + b, α/μ),   b ← b + ∇u − d,   Gauss–Seidel `sweeps` on (I − μΔ)u = f + μ∇*(d − b)

    The dual variable is p = μb. With z = μ∇u + p, the first two steps are p ← project(z) and μd = z − p.
    μ is `penalty`, in units of the data term's weight.

    Attributes:
        penalty: The penalty μ on d − ∇u, relative to the data term.
        sweeps: The symmetric Gauss–Seidel sweeps in each iteration.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), alpha=0.1, solver="split_bregman").status
        'converged'

    Source:
        Goldstein and Osher, SIAM J. Imaging Sci. 2 (2009).
    """

    penalty: float = 2.0
    sweeps: int = 1

    def __post_init__(self) -> None:
        require_positive("penalty", self.penalty)
        require_positive("sweeps", self.sweeps)

    def _iterate(self, problem: Problem, penalty: Lengths, u: Array, p: Array) -> Iterator[State]:
        mu, u, planes = self.penalty, u.copy(), (-1, *u.shape[-2:])
        while True:
            z = p + problem.forward(mu * u)
            p = penalty.dual_feasible(z)
            right_side = problem.f + problem.adjoint(z - 2 * p)
            for channel, side in zip(u.reshape(planes), right_side.reshape(planes), strict=True):
                red_black.sweep(channel, side, 1.0, mu, self.sweeps)
            yield State(u, p)
