"""The fastest solver for each model."""

from collections.abc import Iterator
from dataclasses import dataclass

from varexp.problems.composite import Composite
from varexp.problems.problem import Problem
from varexp.problems.structure import in_slope_variables
from varexp.registry import register
from varexp.result import State
from varexp.solvers.auto.slope_variables import InSlopeVariables
from varexp.solvers.auto.solve import AutoSolve
from varexp.solvers.driver.stepper import Stepper
from varexp.solvers.primal_dual.cp import ChambollePock


@register("solver", "auto")
@dataclass(frozen=True)
class Auto:
    """Whatever reaches a given accuracy soonest. Its iterates may change from one release to the next.

    This is over-relaxed Chambolle–Pock with steps that adapt, on fused kernels where there are any. It does most of a
    float64 solve in float32, and polishes the duals so that the gap closes when the objective has settled. A problem
    that is not a sum of terms gets constant steps.
    """

    def iterate(self, problem: Problem, start: State) -> Iterator[State]:
        return iter(self.stepper(problem, start))

    def stepper(self, problem: Problem, start: State | None) -> Stepper:
        return self.stepper_to(0.0, problem, start)

    def stepper_to(self, tol: float, problem: Problem, start: State | None) -> Stepper:
        if type(problem) is not Composite:
            return ChambollePock(relaxation=1.9).stepper(problem, start)
        if (converted := in_slope_variables(problem)) is not None:
            return InSlopeVariables(problem, converted, start, tol)
        return AutoSolve(problem.implicit, start, tol)
