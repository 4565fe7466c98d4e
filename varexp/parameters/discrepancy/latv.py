"""Langer's LATV: a weight map, with a fixed power."""

from dataclasses import dataclass

import numpy as np

from varexp.errors import require_positive
from varexp.parameters.discrepancy.search import WeightSearch
from varexp.parameters.discrepancy.windows import LocalRule
from varexp.parameters.rule import Solve, Task
from varexp.registry import register
from varexp.result import Result


@register("parameters", "latv")
@dataclass(frozen=True)
class Latv(LocalRule):
    """A weight map from the noise level, by α ← mean(α·(ν/S)^p) over windows (Langer 2017, §4.2).

    S is a window's mean misfit, and ν the noise's. The rule stops when the data term H crosses its expected value B,
    and returns the map on the side H ≤ B.

    Attributes:
        p: The power p. A larger one takes longer steps.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> result = varexp.restore(sample_image(), model="tv", sigma=0.1, parameters="latv")
        >>> result.parameters["alpha"].shape
        (14, 17)

    Source:
        Langer, J. Math. Imaging Vis. 57 (2017).
    """

    p: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("parameters.p", self.p)

    def choose(self, task: Task, solve: Solve) -> Result:
        search = WeightSearch(self, task, solve)
        trial = self._start(search)
        from_above = trial.too_smooth
        search.add(trial, self.p)
        while not search.reached(trial) and trial.result.status != "diverged":
            if search.outer_iterations >= self.max_outer:
                return search.finish(trial, "max_iter", "too many outer iterations")
            alpha = self._averaged(search, trial, self.p, from_above)
            previous, trial = trial, search.attempt(np.clip(alpha, search.smallest, search.largest), trial)
            search.add(trial, self.p)
            if trial.too_smooth != from_above:
                return search.finish(trial if from_above else previous, "converged")
            search.require_reachable(trial)
        return search.finish(trial, "converged")
