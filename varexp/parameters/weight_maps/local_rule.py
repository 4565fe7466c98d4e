"""What LATV and pLATV share: the comparison of each window's residual with the noise (Langer 2017, §4.2)."""

from dataclasses import dataclass

import numpy as np

from varexp.errors import require_between
from varexp.models.model import Case, Model
from varexp.operators.grid import Grid
from varexp.parameters.discrepancy.principle import Trial
from varexp.parameters.discrepancy.search import DiscrepancyRule, Search
from varexp.parameters.weight_maps.starting_weight import undersmoothed_start
from varexp.parameters.weight_maps.windows import Border, no_windows, require_window, window_mean
from varexp.result import Array, Weight

# The least S/ν that counts, by τ. An exact "l1" solution has S = 0 in whole regions, which says that the weight is too
# small and not by how much. It also reacts sharply to the weight, and a map that has grown too far never falls again.
_FLOOR = {1: 0.8, 2: 1e-12}


@dataclass(frozen=True)
class LocalRule(DiscrepancyRule):
    """The fields of the rules that adapt a weight map."""

    window: int = 11
    """The side of a window in pixels, which must be odd."""
    border: Border = "truncated"
    """Whether a window ends at the image's border, or reaches into the mirror image."""
    shrink: float | None = 0.2
    """Algorithm 1 multiplies `alpha0` by this until H ≤ B. None starts from `alpha0` as it is."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_window(self.window)
        require_between("parameters.shrink", self.shrink, 0, 1)

    def declines(self, case: Case) -> str | None:
        return super().declines(case) or no_windows(case.traits)

    def solved_model(self, model: Model, grid: Grid) -> Model:
        return model.weighted(np.ones(grid.shape))

    def _start(self, search: Search) -> Trial:
        return search.attempt(search.alpha0, None) if self.shrink is None else undersmoothed_start(search, self.shrink)

    def _mean(self, values: Weight) -> Weight:
        return window_mean(values, self.window, self.border)

    def _growth(self, search: Search, trial: Trial, power: float, from_above: bool) -> Array:
        """(ν/S)^p − 1, where the window's mean misfit S is still on the side of ν where H began, and 0 elsewhere."""
        ratio = self._mean(trial.misfit) / np.maximum(self._mean(trial.nu), 1e-30, dtype=trial.misfit.dtype)
        ratio = np.maximum(ratio, 1) if from_above else np.clip(ratio, _FLOOR[search.discrepancy.tau], 1)
        return np.expm1(np.minimum(-power * np.log(ratio), 40))  # The cap only keeps an absurd step finite.

    def _averaged(self, search: Search, trial: Trial, power: float, from_above: bool) -> Weight:
        """The window mean of α·(ν/S)^p: Langer's (4.7)."""
        return self._mean(trial.alpha * (1 + self._growth(search, trial, power, from_above)))
