"""The Douglas–Rachford method as Komander, Lorenz and Vestweber use it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

import numpy as np

from varexp.errors import require_between, require_positive
from varexp.models.model import Case
from varexp.problems.composite import Composite
from varexp.problems.problem import Problem
from varexp.registry import nested, register
from varexp.result import Array, State
from varexp.solvers.linear_step import (
    Splitting,
    accurate_inverse_of,
    conjugate_gradients,
    start_slope,
    step_name,
    unit_system,
)
from varexp.solvers.preconditioners.base import Inverse, Preconditioner, misfit, require
from varexp.solvers.preconditioners.blocks import IncompleteCholesky
from varexp.solvers.preconditioners.classical import Exact
from varexp.solvers.preconditioners.system import LinearSystem


@register("solver", "dr")
@dataclass(frozen=True)
class DouglasRachford(Splitting):
    """Douglas–Rachford with two step sizes and a few conjugate-gradient steps (Komander et al., §4).

    With the primal step t, the dual step s and the relaxation ρ, on z = (x̄, ȳ):

        (x, y) = (prox_tF(x̄), prox_sG*(ȳ))        (x̂, ŷ) = 2(x, y) − z
        w = (I + stK*K)⁻¹(x̂ − tK*ŷ)               z ← z + ρ((w, ŷ + sKw) − (x, y))

    w takes `cg_steps` steps of conjugate gradients from the last w, with the preconditioner `ichol`, `dct`, any other
    symmetric one, or None. With `exact`, it is solved for. Only then is convergence proved. With
    `cg_start="zero"` the steps start from 0. Their error then never dies down, and the method stalls. Where
    `ichol` has no blocks to factorise, as with a blur, conjugate gradients run until the residual is 30 times smaller.

    Attributes:
        t: The primal step. By default it follows from the problem.
        s: The dual step. By default it is 60/(t‖K‖²).
        relaxation: The factor ρ on each move, between 0 and 2.
        cg_steps: The steps of conjugate gradients in each iteration.
        preconditioner: The preconditioner of those steps. None gives plain conjugate gradients.
        cg_start: Whether those steps start from the last solution, or from 0.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image(), model="ctv", sigma=0.1, solver="dr").status
        'converged'

    Source:
        Komander, Lorenz and Vestweber, J. Math. Imaging Vis. 61(1), 21–39, §4.
    """

    t: float | None = None
    s: float | None = None
    relaxation: float = 1.0
    cg_steps: int = 2
    preconditioner: Preconditioner | None = field(default=IncompleteCholesky(), metadata=nested("preconditioner"))
    cg_start: Literal["last", "zero"] = "last"

    def __post_init__(self) -> None:
        for name in ("t", "s", "cg_steps"):
            require_positive(name, getattr(self, name))
        require_between("relaxation", self.relaxation, 0, 2)
        if self.preconditioner is not None:
            require("symmetric", self.preconditioner, "The solver 'dr'")

    def declines(self, case: Case) -> str | None:
        if self.preconditioner == IncompleteCholesky():
            return None
        return misfit(case, "symmetric", self.preconditioner, unit_system(case.problem))

    def linear_step(self, problem: Problem) -> str:
        return step_name(None if self._lacks_blocks(unit_system(problem)) else self.preconditioner)

    def _lacks_blocks(self, system: LinearSystem) -> bool:
        return self.preconditioner == IncompleteCholesky() and not system.has_blocks

    def iterate(self, problem: Problem, start: State) -> Iterator[State]:
        field_alone = isinstance(problem, Composite) and problem.unknown.shape != problem.grid.array_shape
        t = self.t or (15 if field_alone else 60) * problem.balanced_tau()
        s = self.s or 60 / (t * problem.norm_squared)
        solve = self._linear_solver(unit_system(problem, s * t))

        def states(w: Array, y: Array) -> Iterator[State]:
            x, pull = w, problem.forward(s * w)
            x_bar, y_bar = x - t * problem.adjoint(y), y + s * start_slope(problem, start)
            while True:
                x, y = problem.prox_f(x_bar, t), problem.prox_g_star(y_bar, s)
                yield State(x, y)
                y_hat = 2 * y - y_bar
                if self.cg_start == "zero":
                    w, pull = np.zeros_like(w), np.zeros_like(pull)
                w = w + solve(2 * x - x_bar - w - t * problem.adjoint(y_hat + pull))
                pull = problem.forward(s * w)
                x_bar += self.relaxation * (w - x)
                y_bar += self.relaxation * (y_hat + pull - y)

        return states(start.x, start.y)

    def _linear_solver(self, system: LinearSystem) -> Inverse:
        """The residual of the last w ↦ its correction."""
        if self._lacks_blocks(system):
            return accurate_inverse_of(system)
        inverse = np.copy if self.preconditioner is None else self.preconditioner.inverse(system)
        if isinstance(self.preconditioner, Exact):
            return inverse
        return partial(conjugate_gradients, system.apply, inverse, steps=self.cg_steps)
