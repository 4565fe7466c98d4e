"""The fastest solver for each model."""

from collections.abc import Iterator
from dataclasses import dataclass

from varexp.models.problem import Problem
from varexp.registry import register
from varexp.result import State
from varexp.solvers.cp import ChambollePock


@register("solver", "auto")
@dataclass(frozen=True)
class Auto:
    """Whatever reaches a given accuracy soonest."""

    def iterate(self, problem: Problem, start: State) -> Iterator[State]:
        return ChambollePock(relaxation=1.9).iterate(problem, start)
