"""Tightens the gap by improving the duals alone.

The duals miss their equations K*y ∈ −∂F(x) by (the last move of x)/τ. To make them feasible, all are scaled by the one
factor that the worst pixel needs, so the lower bound lags far behind the objective. With much longer primal steps that
error vanishes quickly, while x itself gets worse. So x is put aside, the iteration goes on with ever longer primal
steps, and x is put back. Each stage starts from the mean of the last one's iterates, which cancels the circling of
primal-dual methods.
"""

import math
from collections.abc import Generator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from varexp.functionals.ball import Ball
from varexp.solvers.auto.nested import Nested
from varexp.solvers.auto.precision import MixedPrecision
from varexp.solvers.fused.denoising import Denoising, FieldDenoising

_STAGES, _FIRST_FACTOR = 14, 48.0
"""Stage k lengthens the primal steps by 48·growthᵏ."""
_NESTED_STAGES, _STAGES_BACK = 11, 3
"""Nested stages grow faster. A second polish of theirs begins a few stages before the one at which the first ended."""
_SLOW_GAIN = 0.3
"""A nested polish ends if a stage closes less than this share of what the gap has in excess. The objective holds it."""
_PROGRESS = 0.1
"""A stage is idle if it raises the bound by less than this share of the allowed gap."""
_ENOUGH = 0.97
"""The share of the allowed gap at which to stop. The rest is for the rounding of a change of precision."""
_NEAR, _FAR, _VERY_FAR = 10, 30, 50
"""Multiples of the allowed gap. Idle stages end a polish only if it is near. Far off, looks at the bound are saved."""
_LARGE_BYTES = 2**19
"""From this size on, the memory of a float32 solve matters more than a few iterations."""


class Stage(NamedTuple):
    """A stage does `samples` times `spacing` iterations, and takes the mean of the iterates between them."""

    samples: int
    spacing: int
    """It is odd, which cancels the part of the error that over-relaxation makes change its sign."""
    image_factor: float
    """How much less the image's step is lengthened than those of other variables, after the first stage."""
    relaxation: float
    growth: float = 3.0
    sweeps: int = 0
    """The fewest that a nested iteration does."""


_DAMPED = Stage(1, 19, 0.05, 1.5)
"""A quadratic data term damps the circling by itself. Without a mean, this needs only the memory for x."""
_CIRCLING = Stage(6, 5, 0.3, 1.9)
_COSTLY = Stage(12, 1, 1.0, 1.9)
"""For iterations that cost far more than adding up their iterates."""
_NESTED = Stage(4, 1, 0.3, 1.5, 4.0, 8)
_FILTERED, _FILTERED_SECOND_ORDER = Stage(1, 2, 0.2, 1.0, 4.0, 12), Stage(1, 2, 0.2, 1.0, 4.0, 30)
"""A filtered step settles r almost at once, so the sweeps do most of the work."""
_ITERATIONS_PER_SAMPLE, _ITERATIONS_PER_SPACING = 10, 40
"""An operator that made the solve slow does the same to the polish, so nested stages grow with the count."""


class Polisher:
    """Polishes the duals of one solve, as often as it is asked to."""

    def __init__(self, solve: MixedPrecision, tol: float) -> None:
        self._solve, self._tol = solve, tol
        self.iterations = self._reached = 0
        self.attempts = 0
        """In the present precision."""

    def raised(self, bound: float, objective: float, error: float, budget: int, first: int = 0) -> float:
        """A bound that is high enough, or so close to the minimum that only the objective can close the gap.

        `error` estimates objective − minimum, `budget` limits the iterations, and `first` is the stage to begin at.
        """
        solve = self._solve
        self.attempts += 1
        allowed, slow, quick = self._tol * abs(objective), not solve.problem.bound.direct, solve.stepper.quick_bound
        if nested := isinstance(solve.stepper, Nested):
            first = max(self._reached - _STAGES_BACK, 0)
            look_at = first + (3 if slow else 1 if self._stage().sweeps == _FILTERED.sweeps else 2)
        else:
            look_at = first + (4 if slow else 2 if objective - bound > _VERY_FAR * allowed else 1)
        highest, spent, idle, stuck = -math.inf, 0, 0, False
        cheap = isinstance(solve.stepper, Denoising) and quick
        with closing(self._stages(first)) as stages:
            for stage, iterations in enumerate(stages, first):
                spent += iterations
                if stage < look_at:
                    continue
                latest = solve.lower_bound(thorough=True)
                idle = 0 if latest > highest + _PROGRESS * allowed else idle + 1
                gain, highest = latest - highest, max(highest, latest)
                if (gap := objective - highest) <= _ENOUGH * allowed:
                    break
                look_at = stage + 1 + (slow or (gap > _FAR * allowed and not quick))
                # The worst pixel makes the bound jump about, so where stages are cheap one idle stage means little.
                bound_is_low = gap > allowed + error / 2
                settled = idle > (cheap and bound_is_low) and gap < _NEAR * allowed
                if nested:
                    settled = gap < _NEAR * allowed and gain < _SLOW_GAIN * (gap - allowed)
                stuck = settled and solve.narrowed and not cheap and bound_is_low and self.attempts > 2 * nested
                if settled or spent >= budget:
                    break
        self.iterations += spent
        self._reached = stage
        bound = max(bound, highest)
        # The bound has come down to the rounding of the duals, which their correction magnifies.
        if stuck and solve.widen():
            self.attempts = 0
            return self.raised(bound, solve.objective(), error, budget, max(stage - 2, 0))
        return bound

    def _stage(self) -> Stage:
        problem, stepper, done = self._solve.problem, self._solve.stepper, self._solve.balance.done
        if isinstance(stepper, Nested):
            if not stepper.data.filtered:
                return _NESTED._replace(samples=max(_NESTED.samples, done // _ITERATIONS_PER_SAMPLE))
            stage = _FILTERED if len(problem.variables) == 1 else _FILTERED_SECOND_ORDER
            return stage._replace(spacing=max(stage.spacing, done // _ITERATIONS_PER_SPACING))
        if not isinstance(stepper, Denoising | FieldDenoising):
            return _COSTLY
        damped = type(problem.data.uncentred) is Ball or problem.data.uncentred.strong_convexity > 0
        thrifty = problem.f.dtype == np.float32 and problem.f.nbytes > _LARGE_BYTES
        return _DAMPED if damped and self.attempts < (3 if thrifty else 2) else _CIRCLING

    def _stages(self, first: int) -> Generator[int, None, None]:
        """After each stage, its number of iterations. The stepper then holds the new duals. Close it to get x back."""
        stepper, balance, plan = self._solve.stepper, self._solve.balance, self._stage()
        primal, dual = stepper.arrays
        kept, arrays = [array.copy() for array in primal], primal + dual
        if nested := stepper if isinstance(stepper, Nested) else None:
            sweeps, nested.sweeps = nested.sweeps, max(nested.sweeps, plan.sweeps)
            arrays.append(nested.anchor)
        sums = [np.empty(array.shape, array.dtype) for array in arrays] if plan.samples > 1 else []
        try:
            for stage in range(first, _NESTED_STAGES if nested else _STAGES):
                factor, spacing = _FIRST_FACTOR * plan.growth**stage, plan.spacing + (0 if nested else 2 * (stage // 4))
                stepper.schedule = balance.lengthened(factor, plan.image_factor if stage else 1.0, plan.relaxation)
                for sample in range(plan.samples):
                    stepper.advance(spacing)
                    for total, array in zip(sums, arrays, strict=False):
                        np.add(total, array, out=total) if sample else np.copyto(total, array)
                for total, array in zip(sums, arrays, strict=False):
                    np.multiply(total, 1 / plan.samples, out=array)
                yield plan.samples * spacing
        finally:
            stepper.schedule = balance
            for array, saved in zip(primal, kept, strict=True):
                array[...] = saved
            if nested:
                nested.sweeps = sweeps
                nested.resume(duals=False)
