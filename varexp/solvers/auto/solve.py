"""One solve by `auto`: it chooses the kernels and the precision, and works for a tight gap once the end is near."""

import math
from contextlib import closing
from dataclasses import replace

import numpy as np

from varexp.functionals.ball import Ball
from varexp.problems.composite import Composite
from varexp.result import Array, State
from varexp.solvers.auto import polish
from varexp.solvers.auto.general import Balanced
from varexp.solvers.auto.precision import Version, double_precision, single_precision
from varexp.solvers.auto.step_sizes import Balance
from varexp.solvers.driver.precision import rounding
from varexp.solvers.driver.stepper import Stepper
from varexp.solvers.fused.coverage import fused_stepper
from varexp.solvers.fused.denoising import Denoising
from varexp.solvers.fused.field import FieldDenoising
from varexp.solvers.fused.steps import Scheduled

_DIGIT = float(np.finfo(np.float32).eps)
_DECAY = 2.5
"""The objective's error falls about like iteration^−2.5, or faster."""


class AutoSolve(Stepper):
    """With a tolerance of 0 it only iterates, in the data's own precision."""

    problem: Composite

    def __init__(self, problem: Composite, start: State | None, tol: float) -> None:
        self.problem, self._tol, self._own = problem, tol, Version(problem)
        self._version = (tol > 0 and problem.f.dtype == np.float64 and single_precision(problem)) or self._own
        self._balance = Balance(self._version.problem, warm=start is not None, patient=tol > 0)
        self._inner = self._stepper(start if self._version is self._own else None)
        if start is not None and self._version is not self._own:
            self._own.copy_to(self._version, self._like_inner(problem.adopt(start)), self._inner.arrays)
        self.check_cost = self._inner.check_cost
        self._best, self._gap, self._known = -math.inf, math.inf, dict[str, float]()
        self._objectives: list[tuple[int, float]] = []
        self._bounded_at = self._polished_at = self._polishes = self._polish_iterations = 0

    def _stepper(self, start: State | None) -> Scheduled:
        problem = self._version.problem
        return fused_stepper(problem, start, self._balance) or Balanced(problem, start, self._balance)

    def _like_inner(self, state: State) -> tuple[list[Array], list[Array]]:
        """The state, cut into arrays like those of the inner stepper."""
        duals = self._inner.arrays[1]
        parts = np.split(state.y.reshape(-1), np.cumsum([each.size for each in duals])[:-1])
        return [state.x], [part.reshape(each.shape) for part, each in zip(parts, duals, strict=True)]

    @property
    def state(self) -> State:  # type: ignore[override]
        if self._version is self._own:
            return self._inner.state
        problem = self.problem
        state = State(np.empty(problem.primal.shape, problem.f.dtype), np.empty(problem.dual.shape, problem.f.dtype))
        self._version.copy_to(self._own, self._inner.arrays, self._like_inner(state))
        return state

    @property
    def status(self) -> None:
        return None

    @property
    def details(self) -> dict[str, float]:
        return {"polish_iterations": self._polish_iterations} if self._tol else {}

    def advance(self, count: int) -> int:
        self._known.clear()
        return self._inner.advance(count)

    def image(self) -> Array:
        version, image = self._version, self._inner.image()
        if version is self._own or self.problem.unknown.shape != image.shape:
            return image.astype(self.problem.f.dtype, copy=False)
        image = (version.offset + version.argument * image.astype(np.float64)).astype(self.problem.f.dtype, copy=False)
        return image if self.problem.box is None else self.problem.box.feasible(image)

    def objective(self) -> float:
        if "objective" not in self._known:
            objective = self._version.value * self._inner.objective()
            self._known["objective"] = objective + self._allowance(objective)
        return self._known["objective"]

    def lower_bound(self) -> float:
        if "bound" not in self._known:
            self._known["bound"] = max(self._best, self._plain_bound())
        return self._known["bound"]

    def _plain_bound(self, thorough: bool = False) -> float:
        version, inner = self._version, self._inner
        if thorough and not version.problem.bound.direct:
            bound = version.problem.bound.at(version.problem.plain.with_duals(inner.state), thorough=True)
        else:
            bound = inner.lower_bound()
        bound *= version.value
        return max(bound - self._allowance(bound), 0.0) if bound > 0 else bound

    def _allowance(self, value: float) -> float:
        """In float32 the data are rounded too, so a value is that of a slightly other problem."""
        if not self._narrowed:
            return 0.0
        return 4 * _DIGIT * abs(value) + self._version.value * rounding(self._version.problem, min) / 4

    @property
    def _narrowed(self) -> bool:
        return self._version.problem.f.itemsize < self.problem.f.itemsize

    def next_check(self, iteration: int, proposed: int) -> int:
        if not self._tol:
            return proposed
        return min(proposed, iteration + max(iteration // 3, 25) if iteration else 60)

    def prepare_check(self, iteration: int, last: bool) -> None:
        if not self._tol:
            return
        if self._version.problem.f.itemsize > self.problem.f.itemsize:  # Judge the image that will be returned.
            x = self._inner.arrays[0][0]
            x[...] = x.astype(self.problem.f.dtype)
        objective = self.objective()
        if not math.isfinite(objective):
            return
        allowed, error = self._tol * abs(objective), self._estimated_error(iteration, objective)
        if self._inner.quick_bound or last or error <= 10 * allowed or iteration >= 3 * self._bounded_at:
            self._best, self._bounded_at = self.lower_bound(), iteration
        gap, closing_fast = objective - self._best, objective - self._best < min(4 * allowed, 0.7 * self._gap)
        # Only if the bound is what holds the gap up, and plain iterations won't soon close it.
        if error <= allowed < gap - error / 2 < math.inf and not closing_fast and iteration >= 1.3 * self._polished_at:
            self._polished_at = iteration
            self._polish(error, budget=max(iteration, 400))
        self._gap = objective - self._best
        done = last or objective - self._best <= allowed
        if self._version.problem.f.dtype == np.float32:
            exhausted = error <= self._version.value * rounding(self._version.problem)
            if (done or exhausted) if self._narrowed else (exhausted and not done and self._polishes >= 2):
                self._widen()
        self._known["bound"] = self._best

    def _estimated_error(self, iteration: int, objective: float) -> float:
        """objective − minimum, as the last fall of the objective suggests."""
        earlier = [seen for seen in self._objectives if 0 < seen[0] <= 0.85 * iteration]
        self._objectives.append((iteration, objective))
        return abs(earlier[-1][1] - objective) / ((iteration / earlier[-1][0]) ** _DECAY - 1) if earlier else math.inf

    def _plan(self) -> polish.Plan:
        data = self.problem.data.uncentred
        if not isinstance(self._inner, Denoising | FieldDenoising):
            return polish.COSTLY
        damped = type(data) is Ball or data.strong_convexity > 0
        # A mean would take a float32 solve far beyond its usual memory.
        thrifty = self.problem.f.dtype == np.float32 and self.problem.f.nbytes > 2**19
        return polish.DAMPED if damped and self._polishes < (3 if thrifty else 2) else polish.CIRCLING

    def _polish(self, error: float, budget: int, first: int = 0) -> None:
        """Until the bound is high enough, or so close to the minimum that only the objective can close the gap."""
        self._polishes += 1
        objective, slow = self.objective(), not self._version.problem.bound.direct
        allowed = self._tol * abs(objective)
        look_at = first + (4 if slow else 2 if objective - self._best > 50 * allowed else 1)
        highest, spent, idle, stuck = -math.inf, 0, 0, False
        image_kernels = isinstance(self._inner, Denoising) and self._inner.quick_bound
        with closing(polish.polish(self._inner, self._balance, self._plan(), first)) as stages:
            for stage, iterations in enumerate(stages, first):
                spent += iterations
                if stage < look_at:
                    continue
                bound = self._plain_bound(thorough=True)
                idle = 0 if bound > highest + 0.1 * allowed else idle + 1
                highest, self._best = max(highest, bound), max(self._best, bound)
                if (gap := objective - highest) <= 0.97 * allowed:
                    break
                look_at = stage + 1 + (slow or (gap > 30 * allowed and not self._inner.quick_bound))
                # The worst pixel makes the bound jump about, so where stages are cheap one idle stage means little.
                settled = idle > (image_kernels and gap > allowed + error / 2) and gap < 10 * allowed
                stuck = settled and self._narrowed and not image_kernels and gap > allowed + error / 2
                if settled or spent >= budget:
                    break
        self._polish_iterations += spent
        if stuck:  # The bound has come down to the rounding of the duals, which their correction magnifies.
            polished_at = self._polished_at
            self._widen()
            self._polished_at = polished_at
            self._polish(error, budget, max(stage - 2, 0))

    def _widen(self) -> None:
        if (wide := double_precision(self.problem)) is None:
            return
        # Only x and y outlive the narrow version, so that the two are never in memory at once.
        narrow = replace(self._version, problem=wide.problem)
        primal, dual = ([array.copy() for array in arrays] for arrays in self._inner.arrays)
        self._version = self._own if wide.problem is self.problem else wide
        del self._inner
        self._balance.convert(narrow.argument, narrow.value)
        self._inner = self._stepper(None)
        narrow.copy_to(self._version, (primal, dual), self._inner.arrays)
        self._polished_at = self._polishes = 0
        self._known.clear()
