"""One look at a solve in progress."""

from functools import cached_property

import numpy as np

from varexp.result import Array, State
from varexp.solvers.stepper import Stepper


class Checkpoint:
    """Each quantity is computed when first asked for, and must be asked for before the solver moves on."""

    def __init__(self, stepper: Stepper, iteration: int, seconds: float) -> None:
        self._stepper = stepper
        self.iteration = iteration
        self.seconds = seconds

    @property
    def state(self) -> State:
        return self._stepper.state

    @cached_property
    def image(self) -> Array:
        return self._stepper.image()

    @cached_property
    def objective(self) -> float:
        return self._stepper.objective()

    @cached_property
    def lower_bound(self) -> float:
        return self._stepper.lower_bound()

    @cached_property
    def gap(self) -> float:
        """objective − lower bound, plus an allowance for the rounding of the terms in both sums."""
        allowance = 4 * float(np.finfo(self._stepper.problem.f.dtype).eps) * abs(self.objective)
        return max(self.objective - self.lower_bound, 0.0) + allowance
