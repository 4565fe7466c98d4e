"""The fastest solver for each model."""

from collections.abc import Iterator
from dataclasses import dataclass

from varexp.models.problem import Problem
from varexp.registry import register
from varexp.result import State
from varexp.solvers.cp import ChambollePock
from varexp.solvers.stepper import Stepper


@register("solver", "auto")
@dataclass(frozen=True)
class Auto:
    """Whatever reaches a given accuracy soonest."""

    def iterate(self, problem: Problem, start: State) -> Iterator[State]:
        return iter(self.stepper(problem, start))

    def stepper(self, problem: Problem, start: State | None) -> Stepper:
        return ChambollePock(relaxation=1.9).stepper(problem, start)
