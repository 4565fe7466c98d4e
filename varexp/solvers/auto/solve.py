"""One solve by `auto`: when to look at the gap, when to polish the duals, and when to leave float32."""

import math
from typing import NamedTuple

from varexp.problems.composite import Composite
from varexp.result import Array, State
from varexp.solvers.auto.nested import Nested
from varexp.solvers.auto.polish import Polisher
from varexp.solvers.auto.precision import MixedPrecision
from varexp.solvers.driver.stepper import Stepper


class _Pace(NamedTuple):
    """The counts that depend on how much an iteration does."""

    first_check: int
    least_pause: int
    pause_divisor: int
    """Checks are at most count/divisor apart, or the least pause, so that a solve ends soon after it could."""
    first_bound: int
    """A costly lower bound is not computed before this iteration, unless the end is near."""
    decay: float
    """The objective's error falls about like iteration^−decay, or faster."""
    least_budget: int
    """A polish may take as many iterations as the solve so far, or this many."""
    margin: float
    """A polish begins once the estimated error is below the allowed gap by this factor."""


_PLAIN, _NESTED = _Pace(60, 25, 3, 0, 2.5, 400, 1.0), _Pace(16, 5, 5, 100, 3.5, 60, 1.8)
_EARLIER = 0.85
"""That error is estimated from an objective at no more than this share of the count. A later one is too alike."""
_NEAR_THE_END, _BOUND_GROWTH = 10, 3
"""A costly bound is computed once the error is within 10 allowed gaps, and before that when the count has tripled."""
_ALMOST, _FAST_FALL = 4, 0.7
"""A gap within 4 allowed ones that fell to 0.7 of itself since the last check will close without a polish."""
_POLISH_GROWTH = 1.3
"""The count grows by this factor between polishes."""
_ATTEMPTS_IN_FLOAT32 = 2
"""float32 data go on in float64 only after so many polishes, since that doubles the memory."""


class AutoSolve(Stepper):
    """With a tolerance of 0 it only iterates, in the data's own precision."""

    problem: Composite

    def __init__(self, problem: Composite, start: State | None, tol: float) -> None:
        self.problem, self._tol = problem, tol
        self._solve = MixedPrecision(problem, start, narrow=tol > 0)
        self._polisher = Polisher(self._solve, tol)
        self.check_cost = self._solve.stepper.check_cost
        self._pace = _NESTED if isinstance(self._solve.stepper, Nested) else _PLAIN
        self._best, self._gap = -math.inf, math.inf
        if self._pace is _NESTED and problem.bound.exists:  # So that the gap is finite before the first bound.
            self._best = problem.bound.trivial
        self._objective: float | None = None
        self._bound: float | None = None
        self._objectives: list[tuple[int, float]] = []
        self._bound_due, self._polished_at = self._pace.first_bound, 0

    @property
    def state(self) -> State:  # type: ignore[override]
        return self._solve.state

    @property
    def status(self) -> None:
        return None

    @property
    def details(self) -> dict[str, float]:
        return {"polish_iterations": self._polisher.iterations} if self._tol else {}

    def advance(self, count: int) -> int:
        self._objective = self._bound = None
        return self._solve.stepper.advance(count)

    def image(self) -> Array:
        return self._solve.image()

    def objective(self) -> float:
        if self._objective is None:
            self._objective = self._solve.objective()
        return self._objective

    def lower_bound(self) -> float:
        if self._bound is None:
            self._bound = max(self._best, self._solve.lower_bound())
        return self._bound

    def next_check(self, iteration: int, proposed: int) -> int:
        if not self._tol:
            return proposed
        pace = self._pace
        return min(
            proposed,
            iteration + max(iteration // pace.pause_divisor, pace.least_pause) if iteration else pace.first_check,
        )

    def prepare_check(self, iteration: int, last: bool) -> None:
        if not self._tol:
            return
        solve, version = self._solve, self._solve.version
        solve.round_to_data()
        if not math.isfinite(objective := self.objective()):
            return
        allowed, error = self._tol * abs(objective), self._estimated_error(iteration, objective)
        due = last or iteration >= self._bound_due or (self._pace is _PLAIN and error <= _NEAR_THE_END * allowed)
        if due or solve.stepper.quick_bound:
            self._best, self._bound_due = self.lower_bound(), _BOUND_GROWTH * iteration
        if self._needs_polish(iteration, objective - self._best, allowed, error):
            self._polished_at = iteration
            self._best = self._polisher.raised(
                self._best, objective, error, budget=max(iteration, self._pace.least_budget)
            )
        self._gap = objective - self._best
        if self._needs_float64(error, done=last or self._gap <= allowed) and solve.widen():
            self._polished_at = self._polisher.attempts = 0
        self._objective, self._bound = objective if solve.version is version else None, self._best

    def _estimated_error(self, iteration: int, objective: float) -> float:
        """objective − minimum, as the last fall of the objective suggests."""
        earlier = [seen for seen in self._objectives if 0 < seen[0] <= _EARLIER * iteration]
        self._objectives.append((iteration, objective))
        return (
            abs(earlier[-1][1] - objective) / ((iteration / earlier[-1][0]) ** self._pace.decay - 1)
            if earlier
            else math.inf
        )

    def _needs_polish(self, iteration: int, gap: float, allowed: float, error: float) -> bool:
        """Only if the bound is what holds the gap up, and plain iterations won't soon close it."""
        closing = gap < min(_ALMOST * allowed, _FAST_FALL * self._gap)
        rested = iteration >= _POLISH_GROWTH * self._polished_at
        return error * self._pace.margin <= allowed < gap - error / 2 < math.inf and rested and not closing

    def _needs_float64(self, error: float, done: bool) -> bool:
        solve = self._solve
        if not solve.single:
            return False
        if solve.narrowed:  # The result is reported in float64 in any case.
            return done or error <= solve.resolution
        return not done and self._polisher.attempts >= _ATTEMPTS_IN_FLOAT32 and error <= solve.resolution
