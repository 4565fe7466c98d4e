"""The fastest solver for each model."""

from dataclasses import dataclass

import numpy as np

from varexp.operators.gradient import gradient
from varexp.operators.symmetrised import symmetrised
from varexp.problems.composite import Composite
from varexp.problems.problem import Problem
from varexp.problems.structure import in_slope_variables
from varexp.registry import register
from varexp.result import Array, State
from varexp.solvers.auto.nested import nests
from varexp.solvers.auto.solve import AutoSolve
from varexp.solvers.cp import ChambollePock
from varexp.solvers.driver.stepper import Solver, Stepper


@register("solver", "auto")
@dataclass(frozen=True)
class Auto(Solver):
    """Whatever reaches a given accuracy soonest. Its iterates may change from one release to the next.

    This is over-relaxed Chambolle–Pock with steps that adapt, on fused kernels where there are any. It does most of a
    float64 solve in float32, and polishes the duals so that the gap closes when the objective has settled. A problem
    that is not a sum of terms gets constant steps.

    The iteration is Algorithm 1 of Chambolle and Pock (2011), and the steps follow the primal weight of Applegate et
    al. (2021).

    Example:
        >>> import varexp
        >>> varexp.restore([[0.0, 0.1, 1.0, 0.9]], alpha=0.1, solver="auto").status
        'converged'
    """

    def stepper(self, problem: Problem, start: State | None, tol: float = 0.0) -> Stepper:
        if type(problem) is not Composite:
            return ChambollePock(relaxation=1.9).stepper(problem, start)
        if (converted := in_slope_variables(problem)) is not None:
            return InSlopeVariables(problem, converted, start, tol)
        return AutoSolve(problem if nests(problem) else problem.implicit, start, tol)


class InSlopeVariables(AutoSolve):
    """Solves TGV's (u, w) form in the variables (u, v), with v = ∇u − w. Its states are those of the (u, w) form."""

    def __init__(self, given: Composite, converted: Composite, start: State | None, tol: float) -> None:
        self._grid = given.grid
        if start is not None:
            x, q, _ = given.adopt(start)
            start = State(self._exchanged(x), np.concatenate([symmetrised.on(given.grid).adjoint(q), q]))
        super().__init__(converted, start, tol)

    def _exchanged(self, x: Array) -> Array:
        """(u, w) ↦ (u, v), and also the other way round."""
        return np.concatenate([x[:1], gradient.on(self._grid).forward(x[0]) - x[1:]])

    @property
    def state(self) -> State:  # type: ignore[override]
        x, y, _ = super().state
        return State(self._exchanged(self.problem.feasible(x)), y[self._grid.axes :])
