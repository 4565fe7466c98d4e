"""The one loop that runs every solver: it stops, times and records."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import cached_property

import numpy as np

from varexp.kernels.jit import clock
from varexp.problems.composite import Composite
from varexp.problems.problem import Problem
from varexp.result import Monitor, Reference, Result, State, Status
from varexp.solvers.driver.checkpoint import Checkpoint, require_below
from varexp.solvers.driver.precision import rounding
from varexp.solvers.driver.stepper import Solver, Stepper, start_stepper
from varexp.solvers.driver.stopping import RelativeGap, StopRule, TimeBudget

_DIVERGENCE = 1e8
"""An objective this many times the first one has diverged."""
_FIRST_IDLE_CHECK = 256


def drive(
    solver: Solver,
    problem: Problem,
    stop: StopRule,
    start: State | None = None,
    reference: Reference | None = None,
    monitor: Monitor | None = None,
) -> Result:
    """Run `solver` on `problem` until `stop` says so. Only the solver's own work is on the clock."""
    began = clock()
    stepper = start_stepper(solver, problem, start, stop.tol if type(stop) is RelativeGap else 0.0)
    setup_seconds = seconds = clock() - began
    watch = _Watch(problem, stop, reference, monitor, stepper)
    iteration, status, check_seconds = 0, None, 0.0
    with np.errstate(over="ignore", invalid="ignore"):  # Divergence is reported by the status.
        while status is None:
            began = clock()
            iteration += stepper.advance(watch.next_look(iteration) - iteration)
            paused = clock()
            seconds = (setup_seconds if stepper.starts_over else seconds) + paused - began
            point = Checkpoint(stepper, iteration, seconds)
            status = watch.look(point)
            check_seconds += clock() - paused
    if status == "diverged":
        point = Checkpoint(Stepper(problem, problem.start()), iteration, seconds)
    caveat = {"certificate": "none"} if point.gap == math.inf and status != "diverged" else {}
    result = Result(
        image=point.image,
        objective=point.objective,
        gap=point.gap,
        iterations=iteration,
        status=status,
        history={name: np.array(values) for name, values in watch.curves.items()},
        seconds=seconds,
        details={
            "setup_seconds": setup_seconds,
            "check_seconds": check_seconds,
            **watch.milestones,
            **caveat,
            **stepper.details,
        },
        states=(State(*point.state[:2]),),
    )
    if status == "converged" and not stop.needs_reference and stepper.status is None and not _built_in(problem):
        result = replace(result, states=(State(np.array(point.state.x), np.array(point.state.y)),))
        _confirm_bound(stepper, point)
    return result


def _built_in(problem: Problem) -> bool:
    return type(problem) is Composite and all(type(t.uncentred).__module__.startswith("varexp.") for t in problem.terms)


def _confirm_bound(stepper: Stepper, end: Checkpoint) -> None:
    """A lower bound that is too high passes the objective on its way, and a check may catch it just below.

    So a user's own bound must stay below the objective for some more iterations. They are not part of the result.
    """
    if math.isfinite(end.gap):
        stepper.advance(max(end.iteration // 4, 10))
        require_below(stepper.lower_bound(), min(end.objective, stepper.objective()), stepper.problem)


def next_check(checks: list[tuple[int, float]], tol: float, cost: int) -> int:
    """The iteration of the next check, given the (iteration, error) of those so far.

    If checks cost nothing worth saving (`cost` 0), they come every 5% of the count. Otherwise `cost` is their price in
    iterations. They then come where a power law through the last two errors meets `tol`, but never so often that
    they take a tenth of the time.
    """
    iteration, error = checks[-1] if checks else (0, math.inf)
    if cost == 0:
        return iteration + max(1, iteration // 20)
    earliest = iteration + max(14 * cost, iteration // 16)
    factor = 2.0
    if len(checks) >= 2 and 0 < tol < error < checks[-2][1] < math.inf:
        earlier, earlier_error = checks[-2]
        rate = math.log(earlier_error / error) / math.log(iteration / earlier)
        factor = 1.03 * math.exp(min(math.log(error / tol) / rate, math.log(factor)))
    return max(earliest, math.ceil(iteration * factor))


def next_record(iteration: int) -> int:
    """Curves keep a point every 12% of the count, which looks smooth on a logarithmic axis and on a linear one."""
    return iteration + max(1, iteration // 8)


class _Watch:
    """Decides when to look at a solve and when to end it, and keeps its curves.

    The rule is checked on a schedule of its own, so a monitor changes no result.
    """

    def __init__(
        self, problem: Problem, stop: StopRule, reference: Reference | None, monitor: Monitor | None, stepper: Stepper
    ) -> None:
        self.curves: dict[str, list[float]] = defaultdict(list)
        self.milestones: dict[str, float] = {}
        self._problem, self._stop, self._monitor = problem, stop, monitor
        self._measure = stop.measure(problem, reference)
        self._budget = stop.seconds if isinstance(stop, TimeBudget) else math.inf
        exact = stop.milestones or stop.needs_reference or stop.needs_previous or self._budget < math.inf
        self._cost = 0 if exact else stepper.check_cost
        self._checks: list[tuple[int, float]] = []
        self._stepper = stepper
        self._record_at = 1
        self._idle = not (stop.tol or exact)
        # A look at a solver that starts over would repeat its work, and make it seem slower than it is.
        self._first_idle_check = stop.max_iter if stepper.starts_over else _FIRST_IDLE_CHECK
        self._check_at = self._next_check()

    def _next_check(self) -> int:
        if self._stop.every:
            return (len(self._checks) + 1) * self._stop.every
        if self._idle:  # With nothing to reach, checks only look out for divergence.
            return self._first_idle_check << len(self._checks)
        proposed = next_check(self._checks, self._stop.tol, self._cost)
        return self._stepper.next_check(self._checks[-1][0] if self._checks else 0, proposed)

    def next_look(self, iteration: int) -> int:
        due = min(self._check_at, self._stop.max_iter)
        if self._stop.needs_previous and due > iteration + 1:
            due -= 1
        return due if self._monitor is None else min(due, self._record_at)

    def look(self, point: Checkpoint) -> Status | None:
        if point.iteration >= min(self._check_at, self._stop.max_iter):
            self._stepper.prepare_check(point.iteration, point.iteration >= self._stop.max_iter)
        error = self._measure(point)
        status = self._status(point, error)
        if point.iteration >= self._record_at or status is not None:
            self._record(point, error)
            if not math.isfinite(point.objective) or math.isnan(point.gap):
                return "diverged"
        return status

    def _status(self, point: Checkpoint, error: float) -> Status | None:
        if point.status is not None:
            return point.status
        if point.iteration < min(self._check_at, self._stop.max_iter):
            return None
        self._checks.append((point.iteration, error))
        self._check_at = self._next_check()
        self._note_milestones(point, error)
        if self._diverged(point):
            return "diverged"
        if self._stop.tol and error <= self._stop.tol:
            return "converged"
        if point.iteration >= self._stop.max_iter or point.seconds >= self._budget:
            return "max_iter"
        return "stalled" if self._stop.tol and self._stalled(point) else None

    def _note_milestones(self, point: Checkpoint, error: float) -> None:
        for milestone in self._stop.milestones:
            if error <= milestone:
                label = np.format_float_scientific(milestone, trim="-")
                self.milestones.setdefault(f"iterations_to_{label}", point.iteration)
                self.milestones.setdefault(f"seconds_to_{label}", point.seconds)

    def _diverged(self, point: Checkpoint) -> bool:
        first = next(iter(self.curves.get("objective", ())), point.objective)
        if point.objective <= _DIVERGENCE * first < math.inf:
            return False
        return not point.objective <= _DIVERGENCE * (abs(first) + self._rounding) < math.inf

    def _stalled(self, point: Checkpoint) -> bool:
        """Whether the gap is down at the level of rounding, and the last two thirds of the solve didn't lower it."""
        if point.iteration < 150 or not isinstance(self._stop, RelativeGap):
            return False
        early = [error for iteration, error in self._checks if 3 * iteration <= point.iteration]
        if not early or min(error for _, error in self._checks) < 0.8 * min(early):
            return False
        # Gaps also pause on their way down, so a short plateau must lie lower than a long one.
        return point.gap <= point.iteration / 10 * self._rounding

    @cached_property
    def _rounding(self) -> float:
        return rounding(self._problem)

    def _record(self, point: Checkpoint, error: float) -> None:
        self._record_at = next_record(point.iteration)
        values = {"iteration": point.iteration, "seconds": point.seconds, "objective": point.objective}
        values |= {"gap": point.gap, "error": error, **(self._monitor(point.image) if self._monitor else {})}
        for name, value in values.items():
            self.curves[name].append(value)
