"""Langer's pLATV: a weight map, with an adaptive power."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from varexp.errors import require_positive
from varexp.parameters.discrepancy.principle import WeightTrial
from varexp.parameters.discrepancy.search import WeightSearch, approach
from varexp.parameters.discrepancy.windows import LocalRule
from varexp.parameters.rule import Solve, Task
from varexp.registry import register
from varexp.result import Result, Weight


@register("parameters", "platv")
@dataclass(frozen=True)
class Platv(LocalRule):
    """A weight map from the noise level, by LATV's steps with an adaptive power p (Langer 2017, §4.2).

    A step that carries the data term H across its expected value B is taken back, and p is divided by 10. The weight
    is monotone at every pixel. With S a window's mean misfit, ν the noise's, and means over windows, `update` is

        "averaged":  α ← α·(α⁺/α)^(p/p₀), where α⁺ = mean(α·(ν/S)^p₀) is LATV's step, held to one direction;
        "printed":   α ← α·mean((ν/S)^p), as in the paper's listing.

    The printed form never smooths the map, and does worse in strong noise. The paper's tables agree with the other.

    Attributes:
        p0: The first power p.
        update: Whether each step averages the new map over the windows, or follows the paper's listing.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> result = varexp.restore(sample_image(), model="tv", sigma=0.1, parameters="platv")
        >>> result.parameters["alpha"].shape
        (14, 17)

    Source:
        Langer, J. Math. Imaging Vis. 57 (2017).
    """

    p0: float = 0.5
    update: Literal["averaged", "printed"] = "averaged"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("parameters.p0", self.p0)

    def choose(self, task: Task, solve: Solve) -> Result:
        search = WeightSearch(self, task, solve)
        start = self._start(search)
        from_above = start.too_smooth

        def step(trial: WeightTrial, power: float) -> Weight:
            if self.update == "printed":
                factor = 1 + self._mean(self._growth(search, trial, power, from_above))
            else:
                full = self._averaged(search, trial, self.p0, from_above) / trial.alpha
                factor = (np.minimum if from_above else np.maximum)(full, 1) ** (power / self.p0)
            return np.clip(trial.alpha * factor, search.smallest, search.largest)

        return approach(search, start, step, self.p0, divisor=10)
