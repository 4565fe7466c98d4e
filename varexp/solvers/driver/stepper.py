"""How the driver moves a solver forward and looks at where it stands."""

from collections.abc import Iterator

import numpy as np

from varexp import compat
from varexp.models.model import Case
from varexp.problems.problem import Problem
from varexp.result import Array, State, Status


class Solver(compat.OlderSolverHooks):
    """An algorithm for min F(x) + G(Kx). It knows nothing of stopping, timing or logging.

    A subclass defines `iterate`. A plug-in needs only that method, and not this base class.
    """

    def iterate(self, problem: Problem, start: State) -> Iterator[State]:
        """One state after another, without end. What happens before the iterator is returned is timed as set-up."""
        if type(self).stepper is Solver.stepper:
            raise NotImplementedError(f"{type(self).__name__} must define iterate(problem, start).")
        return iter(self.stepper(problem, start))

    def declines(self, case: Case) -> str | None:
        """Why the solver can't take `case.problem`, as a clause such as "it can't undo a blur", or None if it can."""
        return None

    def stepper(self, problem: Problem, start: State | None, tol: float = 0.0) -> "Stepper":
        """Begin a solve. A solver overrides this if it does many iterations in one call, or has details to report.

        A `start` of None is the problem's own. `tol` is the relative gap that will end the solve, or 0.
        """
        first = problem.start() if start is None else problem.adopt(start)
        first = State(np.array(first.x, order="C"), np.array(first.y, order="C"))
        return IteratorStepper(problem, first, self.iterate(problem, first))


class Stepper:
    """A solve in progress."""

    check_cost = 0
    """About how many iterations a look at the gap costs, if checks are to be rationed by that."""
    starts_over = False
    """Whether `advance` does all earlier iterations again, so that its time replaces theirs."""

    def __init__(self, problem: Problem, state: State) -> None:
        self.problem = problem
        self.state = state

    @property
    def status(self) -> Status | None:
        """Set by a solver that stops by a rule of its own."""
        return self.state.status

    def advance(self, count: int) -> int:
        """Do `count` iterations, or fewer if the solver ends by itself. Returns how many were done."""
        raise NotImplementedError

    def objective(self) -> float:
        return self.problem.objective(self.state.x)

    def lower_bound(self) -> float:
        return self.problem.lower_bound(self.state)

    def prepare_check(self, iteration: int, last: bool) -> None:
        """The stopping rule is about to look. `last` says that the solve ends in any case."""

    def next_check(self, iteration: int, proposed: int) -> int:
        """When the stopping rule should look next."""
        return proposed

    @property
    def details(self) -> dict[str, float]:
        return {}

    def image(self) -> Array:
        """A copy of the current image."""
        return np.array(self.problem.image(self.state.x), self.problem.f.dtype, order="C")

    def __iter__(self) -> Iterator[State]:
        while True:
            self.advance(1)
            yield self.state


class IteratorStepper(Stepper):
    def __init__(self, problem: Problem, start: State, states: Iterator[State]) -> None:
        super().__init__(problem, start)
        self._states = states

    def advance(self, count: int) -> int:
        for done in range(count):
            if (state := next(self._states, None)) is None:
                self.state = self.state._replace(status="stalled")
                return done
            self.state = state
            if state.status is not None:
                return done + 1
        return count


def start_stepper(solver: Solver, problem: Problem, start: State | None, tol: float = 0.0) -> Stepper:
    """`solver.stepper(…)`, also for a solver without the base class."""
    cls = type(solver) if isinstance(solver, Solver) else Solver
    return cls.stepper(solver, problem, start, tol)
