"""Beck and Teboulle's accelerated proximal gradient method."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from varexp.errors import require_positive
from varexp.models.model import Case
from varexp.operators.projections import inner
from varexp.problems.forward_backward import NOT_SMOOTH
from varexp.problems.problem import Problem
from varexp.registry import register
from varexp.result import Array, State
from varexp.solvers.driver.stepper import Solver


@register("solver", "fista")
@dataclass(frozen=True)
class Fista(Solver):
    """Proximal gradient steps with momentum, for a smooth data term D and any regulariser R (FISTA).

        u⁺ = prox_sR(w − s∇D(w))        t⁺ = (1 + √(1 + 4t²))/2        w = u⁺ + (t − 1)/t⁺·(u⁺ − u)

    Where R's proximal map has no closed form, inner iterations find it, each time from where they last ended. They
    count in `seconds`, and not in `iterations`.

    Attributes:
        step: The step s, at most 1/L for the Lipschitz constant L of ∇D. By default it is 1/L.
        restart: Whether t goes back to 1 when the momentum points uphill, ⟨w − u⁺, u⁺ − u⟩ > 0.
        inner_iterations: A fixed number of inner iterations. By default there are more as the iterates settle.

    Example:
        >>> import numpy as np, varexp
        >>> from varexp.checks import sample_image
        >>> blur = {"kernel": np.ones((3, 3)) / 9, "boundary": "mirror"}
        >>> varexp.restore(sample_image(), model="wavelet_l1", alpha=0.05, solver="fista", **blur).status
        'converged'

    Source:
        Beck and Teboulle, SIAM J. Imaging Sci. 2 (2009), and IEEE Trans. Image Process. 18 (2009) for the inner
        iteration. The restart is from O'Donoghue and Candès, Found. Comput. Math. 15 (2015).
    """

    step: float | None = None
    restart: bool = False
    inner_iterations: int | None = None

    def __post_init__(self) -> None:
        require_positive("solver.step", self.step)
        require_positive("solver.inner_iterations", self.inner_iterations)

    def declines(self, case: Case) -> str | None:
        return None if case.problem.data_lipschitz < math.inf else NOT_SMOOTH

    def iterate(self, problem: Problem, start: State) -> Iterator[Array]:
        step = self.step or 1 / problem.data_lipschitz
        u = w = start.x[0]
        t = 1.0
        while True:
            u, previous = problem.prox_regulariser(w - step * problem.data_gradient(w), step, self.inner_iterations), u
            if self.restart and inner(w - u, u - previous) > 0:
                t = 1.0
            t, t_old = (1 + math.sqrt(1 + 4 * t * t)) / 2, t
            w = u + (t_old - 1) / t * (u - previous)
            yield u
