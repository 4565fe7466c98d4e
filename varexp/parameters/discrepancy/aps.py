"""Langer's APS: a fixed-point iteration for one weight."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from varexp.parameters.discrepancy.search import DiscrepancyRule, WeightSearch
from varexp.parameters.rule import Solve, Task
from varexp.registry import register
from varexp.result import Array, Result

_SPAN = 10


@register("parameters", "aps")
@dataclass(frozen=True)
class Aps(DiscrepancyRule):
    """One weight from the noise level, by α ← α·B/H. Often quick, but it may oscillate (Langer 2017, §3.2.2).

    H is the data term and B its expected value for the noise. An oscillation that doesn't die down ends with the
    status "stalled", at the weight that came closest to H = B.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> result = varexp.restore(sample_image(), model="tv", sigma=0.1, parameters="aps")
        >>> round(result.parameters["alpha"], 2)
        0.12

    Source:
        Langer, J. Math. Imaging Vis. 57 (2017).
    """

    _power: ClassVar[float] = 1.0

    def choose(self, task: Task, solve: Solve) -> Result:
        search = WeightSearch(self, task, solve)
        best = trial = search.first_with_residual()
        search.add(trial, self._power)
        while not search.reached(trial) and trial.result.status != "diverged":
            if search.outer_iterations >= self.max_outer:
                return search.finish(best, "max_iter", "too many outer iterations")
            if _oscillates(search.curve("alpha")):
                return search.finish(best, "stalled", "oscillating")
            alpha = min(max(search.scaled(trial, self._power), search.smallest), search.largest)
            if alpha == trial.alpha:
                return search.finish(trial, "stalled", "the weight stopped moving")
            trial = search.attempt(alpha, trial)
            search.add(trial, self._power)
            best = max(best, trial, key=lambda each: min(each.H, each.B) / max(each.H, each.B))
        return search.finish(trial, "converged")


def _oscillates(weights: Array) -> bool:
    """Whether the weights keep turning, and their last steps are hardly shorter than those before."""
    steps = np.diff(np.log(weights[-2 * _SPAN - 1 :]))
    if len(steps) < 2 * _SPAN or np.count_nonzero(steps[1:] * steps[:-1] < 0) < 4:
        return False
    return bool(np.abs(steps[_SPAN:]).max() >= 0.95 * np.abs(steps[:_SPAN]).max())
