"""How the driver moves a solver forward and looks at where it stands."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from varexp import compat
from varexp.errors import InputError
from varexp.models.model import Case
from varexp.problems.composite import Composite
from varexp.problems.problem import Problem
from varexp.registry import build
from varexp.result import Array, State, Status

_FIRST_SLOW_BOUND, _SLOW_BOUND_GROWTH = 20, 1.3
"""A bound that costs tens of iterations is first sought at this iteration, and then whenever the count has grown so."""
_USUAL_TOL, _MOST_ITERATIONS_FOR_A_BOUND = 1e-4, 10_000
"""The defaults of the stopping rules."""


class Solver(compat.OlderSolverHooks):
    """An algorithm for min F(x) + G(Kx). It knows nothing of stopping, timing or logging.

    A subclass defines `iterate`. A plug-in needs only that method, and not this base class.

    Example:
        >>> from dataclasses import dataclass
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> @dataclass(frozen=True)
        ... class Ista(varexp.Solver):
        ...     def iterate(self, problem, start):
        ...         u, step = start.x[0], 1 / problem.data_lipschitz
        ...         while True:
        ...             u = problem.prox_regulariser(u - step * problem.data_gradient(u), step)
        ...             yield u
        >>> varexp.restore(sample_image(), alpha=0.1, solver=Ista()).status
        'converged'
    """

    def iterate(self, problem: Problem, start: State) -> Iterator[State | Array]:
        """One state after another, without end, or just their images, with the shape of `start.x[0]`.

        What happens before the iterator is returned is timed as set-up.
        """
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
        if isinstance(problem, Composite):
            problem.forward_backward.begin_at(first)
        return IteratorStepper(problem, first, iter(self.iterate(problem, first)), tol)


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
    """Draws states from a solver's `iterate`. An image alone becomes a state when it is looked at, off the clock."""

    def __init__(self, problem: Problem, start: State, iterates: Iterator[State | Array], tol: float) -> None:
        self.problem, self._iterates, self._tol = problem, iterates, tol
        self._latest: State | Array = start
        self._bound, self._bounded_at = -math.inf, _FIRST_SLOW_BOUND / _SLOW_BOUND_GROWTH
        self._objective = math.inf
        self._solution: State | None = None
        self.borrows_bound = False
        """Whether `auto` may supply the lower bound. The papers' solvers stop on their own, as in the papers."""
        self.notes: dict[str, Any] = {}
        """What the solver wants in the result's `details`."""

    def advance(self, count: int) -> int:
        for done in range(count):
            if (latest := next(self._iterates, None)) is None:
                self._latest = self.state._replace(status="stalled")
                return done
            self._latest = latest
            if self.status is not None:
                return done + 1
        return count

    @property
    def status(self) -> Status | None:
        return getattr(self._latest, "status", None)

    @property
    def state(self) -> State:  # type: ignore[override]
        if not hasattr(self._latest, "y"):
            self._latest, self.borrows_bound = self._completed(np.asarray(self._latest)), True
        return self._latest  # type: ignore[return-value]

    def _completed(self, image: Array) -> State:
        """The image, with the other variables and the duals of its last proximal map, or else of a solve by `auto`."""
        inner = self.problem.forward_backward.inner_state() if isinstance(self.problem, Composite) else None
        x, y, _ = inner or self._solve_by_auto()
        if image.shape not in (x.shape[1:], (1, *x.shape[1:])):
            raise InputError(
                f"A solver must yield a State, or an image with the shape of start.x[0], {x.shape[1:]}. "
                f"This one yields the shape {image.shape}."
            )
        x = np.array(x, self.problem.f.dtype)
        x[0] = image.reshape(x.shape[1:])
        return State(x, y)

    def _solve_by_auto(self) -> State:
        """Solve the problem once more, for its lower bound. Any duals give a true one, whichever solver found them."""
        if self._solution is None:
            tol = (self._tol or _USUAL_TOL) / 10
            solve, done = build("solver", "auto").stepper(self.problem, None, tol), 0
            while done < _MOST_ITERATIONS_FOR_A_BOUND:
                done += solve.advance(max(done // 2, 50))
                solve.prepare_check(done, done >= _MOST_ITERATIONS_FOR_A_BOUND)
                objective, self._bound = solve.objective(), max(self._bound, solve.lower_bound())
                if objective - self._bound <= tol * abs(objective):
                    break
            self._solution, self.notes["lower_bound_by"] = self.problem.adopt(solve.state), "auto"
        return self._solution

    def prepare_check(self, iteration: int, last: bool) -> None:
        """Bounds that cost tens of iterations are sought only now and then."""
        if not (self._tol and (last or iteration >= _SLOW_BOUND_GROWTH * self._bounded_at)):
            return
        self._bounded_at, state = iteration, self.state
        if isinstance(problem := self.problem, Composite) and not problem.bound.direct:
            self._bound = max(self._bound, problem.bound.at(problem.plain.with_duals(state), thorough=True))
        if self.borrows_bound and math.isfinite(objective := self.objective()):
            allowed = self._tol * abs(objective)
            if abs(self._objective - objective) <= allowed < objective - self.lower_bound() < math.inf:
                self._solve_by_auto()  # The objective has settled, and the solver's own duals can't prove it.
            self._objective = objective

    def lower_bound(self) -> float:
        return max(super().lower_bound(), self._bound)

    @property
    def details(self) -> dict[str, Any]:
        return self.notes


def start_stepper(solver: Solver, problem: Problem, start: State | None, tol: float = 0.0) -> Stepper:
    """`solver.stepper(…)`, also for a solver without the base class."""
    cls = type(solver) if isinstance(solver, Solver) else Solver
    return cls.stepper(solver, problem, start, tol)
