"""The fastest solver for each model."""

from collections.abc import Iterator
from dataclasses import dataclass

from varexp.models.data_fit import DataFitProblem
from varexp.models.gradient_problem import GradientProblem
from varexp.models.problem import Problem
from varexp.models.tgv_problem import ResidualProblem, TgvProblem
from varexp.models.tv_problem import TvProblem
from varexp.registry import register
from varexp.result import State
from varexp.solvers.cp import ChambollePock
from varexp.solvers.fused import fused_stepper
from varexp.solvers.paces import schedule_for
from varexp.solvers.stepper import Stepper


@register("solver", "auto")
@dataclass(frozen=True)
class Auto:
    """Whatever reaches a given accuracy soonest. Its iterates may change from one release to the next.

    This is over-relaxed Chambolle–Pock on the fused kernels, with a step for each variable and primal steps that
    shrink. Where there is no kernel, as for `ctgv` or a plug-in's model, the steps are constant.
    """

    def iterate(self, problem: Problem, start: State) -> Iterator[State]:
        return iter(self.stepper(problem, start))

    def stepper(self, problem: Problem, start: State | None) -> Stepper:
        if isinstance(problem, ResidualProblem):
            inner = self.stepper(problem.original, start and problem.original_state(problem.adopt(start)))
            return _InOriginalVariables(problem, inner)
        if isinstance(problem, DataFitProblem):
            problem = problem.with_implicit_blur()
        if isinstance(problem, TvProblem | TgvProblem | GradientProblem):
            fused = fused_stepper(problem, start, schedule_for(problem, warm=start is not None), precondition=True)
            if fused is not None:
                return fused
        return ChambollePock(relaxation=1.9).stepper(problem, start)


class _InOriginalVariables(Stepper):
    """Solves the (u, w) form in the variables (u, v), where K is far better conditioned."""

    problem: ResidualProblem

    def __init__(self, problem: ResidualProblem, inner: Stepper) -> None:
        super().__init__(problem, problem.start())
        self._inner, self.check_cost = inner, 4 * inner.check_cost
        self.advance(0)

    def advance(self, count: int) -> int:
        done = self._inner.advance(count)
        self.state = State(self.problem.exchange(self._inner.state.x), self._inner.state.y[2:])
        return done
