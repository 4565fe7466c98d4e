"""Langer's pLATV: a weight map, with an adaptive power."""

from dataclasses import dataclass

import numpy as np

from varexp.errors import require_positive
from varexp.parameters.discrepancy import Search, Trial
from varexp.parameters.local import LocalRule
from varexp.parameters.monotone import approach
from varexp.parameters.rule import Solve, Task
from varexp.registry import register
from varexp.result import Result, Weight


@register("parameters", "platv")
@dataclass(frozen=True)
class Platv(LocalRule):
    """A weight map from the noise level, by α ← α·mean((ν/S)^p) with an adaptive p (Langer 2017, §4.2).

    S is a window's mean misfit, and ν the noise's. A step that carries the data term H across its expected value B
    is taken back, and p is divided by 10. The weight is monotone at every pixel.
    """

    tol: float = 1e-4
    p0: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("parameters.p0", self.p0)

    def choose(self, task: Task, solve: Solve) -> Result:
        search = Search(self, task, solve)
        start = self._start(search)

        def update(trial: Trial, power: float) -> Weight:
            alpha = trial.alpha * (1 + self._mean(self._growth(search, trial, power, start.too_smooth)))
            return np.clip(alpha, search.smallest, search.largest)

        return approach(search, start, update, self.p0, divisor=10)
