"""The step sizes that a solver hands to the fused kernels."""

import sys
from typing import NamedTuple

from varexp.problems.composite import Composite
from varexp.result import Array, Weight
from varexp.solvers.driver.stepper import Stepper


class Steps(NamedTuple):
    """The steps of some iterations: numbers, or arrays with one entry for each. Each variable has its own."""

    tau_u: Weight
    tau_v: Weight
    sigma_p: Weight
    sigma_q: Weight
    relaxation: Weight
    sigma_r: Weight = 0.0


class Schedule:
    """Constant steps. A subclass may change them, and may look at how far the variables move."""

    literal = True
    """Whether the iterates must be those of plain Chambolle–Pock, and not those of a faster variant."""
    done = 0
    next_review = sys.maxsize

    def __init__(self, steps: Steps) -> None:
        self._steps = steps

    def steps(self, count: int) -> Steps:
        """The steps of the next `count` iterations, which end at `next_review` at the latest."""
        self.done += count
        return self._steps

    def review(self, spreads: Array | None, dual_moves: Array | None) -> None:
        """Hear how far things moved since the last review, or None at the first. See `auto.step_sizes`."""


class Scheduled(Stepper):
    """Chambolle–Pock in place, with steps from a `schedule` that may be exchanged at any time."""

    problem: Composite
    schedule: Schedule
    quick_bound = False
    """Whether the lower bound costs no more than a few iterations."""

    @property
    def arrays(self) -> tuple[list[Array], list[Array]]:
        """The arrays in which it keeps x, and those in which it keeps y."""
        raise NotImplementedError

    def resume(self, duals: bool = True) -> None:
        """Hear that x, and with `duals` also y, have been written from outside."""
